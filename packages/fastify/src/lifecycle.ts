import type { Application } from '@purvey/application';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { scopeHandlers } from './handlers.js';
import { HttpError } from './http-error.js';
import { scopeLateHooks } from './late-hooks.js';
import { logError } from './logger.js';
import type { OpenRequests } from './open-requests.js';
import { answerFor, sendProblem, UNKNOWN_ERROR } from './problem.js';
import { RequestScope, scopeOf } from './request-scope.js';
import { routeOf } from './routes.js';

/** A request's way through one Fastify instance: its scope, the three events and errors. */
export class Lifecycle {
  /** The last disposal seen to succeed. Scopes with nothing to close share one, which need not be awaited again. */
  #fulfilled: Promise<void> | undefined;

  /** Adds the hooks that must come before any plugin's. */
  constructor(
    private readonly fastify: FastifyInstance,
    private readonly app: Application,
    private readonly open: OpenRequests,
  ) {
    const { services } = app;
    const finish = (request: RequestScope): void => this.#finish(request);

    fastify.addHook('onRequest', (request, reply, done) => {
      if (request.method === 'DELETE') ignoreEmptyBody(request);
      // A Map, since looking for an object's symbol keys is a call out of JavaScript for every request.
      const scope = services.createScope(
        new Map<string, unknown>().set('request', request).set('reply', reply),
      );
      this.open.add(new RequestScope(scope, request, reply, finish));
      scope.run(done);
    });
    scopeHandlers(fastify, services);
    scopeLateHooks(fastify);
    fastify.setErrorHandler((error, request, reply) => {
      this.#within(request, () => this.#answerError(error, request, reply));
    });
  }

  /** Adds the hooks that must come after every plugin's. */
  complete(): void {
    const { fastify, app } = this;
    fastify.addHook('preValidation', (request, reply, done) => {
      if (!app.events.hasListeners('route') || request.is404) return done();
      this.#within(request, () =>
        this.#offer('route', { request, reply }).then(
          (answered) => answered || done(),
          // Fastify would take a falsy reason for consent.
          (error: unknown) => done((error || new Error('A route listener threw an empty value.')) as Error),
        ),
      );
    });

    try {
      fastify.setNotFoundHandler((request) => {
        const [path] = request.url.split('?');
        throw new HttpError(404, `No route matches ${request.method} ${path}.`, { code: 'ROUTE_NOT_FOUND' });
      });
    } catch {
      // Fastify refuses a second handler, and the application's own is the one to keep.
    }
  }

  /** Runs async work in the request's scope, and keeps the scope open for it. */
  #within(request: FastifyRequest, work: () => Promise<unknown>): void {
    const current = scopeOf(request);
    current?.hold();
    void (current ? current.run(work) : work())
      .catch((error: unknown) => this.#log(request, error, 'Could not answer the request'))
      .finally(() => current?.release());
  }

  /** Triggers an event until a listener answers the request, and tells whether one did. */
  async #offer(name: string, params: { request: FastifyRequest; reply: FastifyReply }): Promise<boolean> {
    const { request, reply } = params;
    const { send } = reply;
    // `reply.sent` stays false while a stream or an async hook is at work, which would let the action run.
    let sending = false;
    reply.send = function (...args) {
      sending = true;
      return send.apply(this, args);
    };
    const answered = (): boolean => sending || reply.sent;
    try {
      await this.app.events.triggerUntilAsync(answered, name, this.app, {
        ...params,
        route: routeOf(request),
      });
    } catch (error) {
      if (!answered()) throw error;
      this.#log(request, error, `A ${name} listener failed after answering`);
    } finally {
      reply.send = send;
    }
    return answered();
  }

  async #answerError(error: unknown, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    let answer = UNKNOWN_ERROR;
    try {
      answer = answerFor(error, this.app.config.http);
    } catch (failure) {
      this.#log(request, failure, 'An error translator failed');
    }
    const { status } = answer.problem;
    if (status >= 500) this.#log(request, error, 'The request failed');

    if (this.app.events.hasListeners('dispatch.error')) {
      const params = { request, reply: reply.code(status), error, status };
      try {
        if (await this.#offer('dispatch.error', params)) return;
      } catch (failure) {
        this.#log(request, failure, 'A dispatch.error listener failed');
      }
    }
    if (reply.raw.headersSent) return void reply.raw.destroy();
    try {
      sendProblem(reply, answer);
    } catch (failure) {
      this.#log(request, failure, 'Could not write the problem response');
      sendProblem(reply, UNKNOWN_ERROR);
    }
  }

  #finish(current: RequestScope): void {
    if (!this.app.events.hasListeners('finish')) return this.#dispose(current);
    const { request, reply, aborted } = current;
    const params = { request, reply, route: routeOf(request), aborted };
    void current
      .run(() => this.app.events.triggerAsync('finish', this.app, params))
      .catch((error: unknown) => this.#log(request, error, 'A finish listener failed'))
      .then(() => this.#dispose(current));
  }

  #dispose(current: RequestScope): void {
    const disposal = current.scope.dispose();
    if (disposal === this.#fulfilled) return this.open.delete(current);
    disposal.then(
      () => {
        this.#fulfilled = disposal;
        this.open.delete(current);
      },
      (error: unknown) => {
        this.open.delete(current);
        this.#log(current.request, error, "Could not dispose the request's scope");
      },
    );
  }

  #log(request: FastifyRequest, err: unknown, message: string): void {
    logError(this.app, request, { err, method: request.method, route: routeOf(request)?.name }, message);
  }
}

/** Many clients label every request as JSON, and Fastify would refuse their DELETE for its empty body. */
function ignoreEmptyBody({ raw: { headers, httpVersionMajor } }: FastifyRequest): void {
  // Only in HTTP/1 do the headers tell that there is no body.
  const empty =
    httpVersionMajor === 1 && !headers['transfer-encoding'] && (headers['content-length'] ?? '0') === '0';
  if (empty) delete headers['content-type'];
}
