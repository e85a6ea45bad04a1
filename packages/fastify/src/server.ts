import type { Socket } from 'node:net';
import type { Application } from '@purvey/application';
import Fastify, { type FastifyInstance, LogController } from 'fastify';
import { cutConnections, drainOnClose, openRoutes, trackConnections } from './drain.js';
import { healthHandler, healthRoutes } from './health.js';
import { Lifecycle } from './lifecycle.js';
import { OpenRequests } from './open-requests.js';
import { ConfiguredPlugins } from './plugins.js';
import { answerFor, sendProblem } from './problem.js';
import { addRoute, addRoutes } from './routes.js';

const attached = new WeakMap<FastifyInstance, Server>();
const serving = new WeakMap<Application, Server>();

/** Takes one Fastify instance from its first hook to its last connection. */
class Server {
  readonly plugins: ConfiguredPlugins;
  readonly #requests = new OpenRequests();
  readonly #connections: ReadonlySet<Socket>;
  readonly #lifecycle: Lifecycle;
  #state: 'starting' | 'open' | 'unready' | 'closed' = 'starting';

  constructor(
    private readonly fastify: FastifyInstance,
    private readonly app: Application,
  ) {
    this.#connections = trackConnections(fastify);
    this.#lifecycle = new Lifecycle(fastify, app, this.#requests);
    this.plugins = new ConfiguredPlugins(fastify, app);
    attached.set(fastify, this);
  }

  /** Loads the plugins and adds the routes, once every module has had its turn, and listens. */
  async open(): Promise<void> {
    const { fastify, app } = this;
    const { host = '127.0.0.1', port = 3000, listen = true, health } = app.config.http ?? {};
    await fastify.after();
    this.#lifecycle.complete();
    drainOnClose(fastify, this.#requests);
    await addRoutes(fastify, app);
    const isClosing = (): boolean => this.#state === 'unready' || this.#state === 'closed';
    for (const route of healthRoutes(app)) {
      addRoute(fastify, route, health?.options, healthHandler(app, route, isClosing));
    }
    await fastify.ready();
    if (listen) await listenOn(fastify, host, port);
    if (this.#state === 'starting') this.#state = 'open';
  }

  /** Turns readiness false, and gives the milliseconds to go on serving for. */
  turnUnready(): number {
    const wasOpen = this.#state === 'open';
    this.#state = 'unready';
    return wasOpen ? (this.app.config.http?.health?.shutdownDelay ?? 0) : 0;
  }

  /** Stops accepting, and waits for the requests in flight. */
  async close(): Promise<void> {
    this.#state = 'closed';
    this.plugins.cancel();
    // The action that began the closing may be waiting for it.
    const { currentScope } = this.app.services;
    this.#requests
      .list()
      .find(({ scope }) => scope === currentScope)
      ?.releaseHandlers();
    await this.fastify.close();
  }

  /** What {@link close} is waiting for. */
  pending(): string[] {
    const routes = openRoutes(this.#requests);
    const { size } = this.#connections;
    if (routes.length > 0 || size === 0) return routes;
    return [`${size} ${size === 1 ? 'connection' : 'connections'} outside any route`];
  }

  async dispose(): Promise<void> {
    cutConnections(this.#connections, this.#requests);
    if (this.#state !== 'closed') await this.close();
  }
}

/** The factory of the service `fastify`. */
export function createFastify(app: Application): FastifyInstance {
  const { logger, logRequests = false, options = {}, errorStatus } = app.config.http ?? {};
  const fastify = Fastify({
    logger: logger ?? !options.loggerInstance,
    logController: new LogController({ disableRequestLogging: !logRequests }),
    frameworkErrors: (error, _request, reply) => sendProblem(reply, answerFor(error, { errorStatus })),
    ...options,
  });
  new Server(fastify, app);
  return fastify;
}

/** The disposer of the service `fastify`. */
export function disposeFastify(fastify: FastifyInstance): Promise<void> {
  return attached.get(fastify)?.dispose() ?? fastify.close();
}

/** An application may replace the service `fastify` with an instance of its own, which gets the same hooks here. */
export async function prepareServer(app: Application): Promise<void> {
  if (app.mode === 'command') return;
  await app.services.getAsync('logger');
  const fastify = app.services.get('fastify');
  const server = attached.get(fastify) ?? new Server(fastify, app);
  serving.set(app, server);
  await server.plugins.resolve();
}

/** Undefined for a command, which serves nothing. */
export function serverOf(app: Application): Server | undefined {
  return serving.get(app);
}

async function listenOn(fastify: FastifyInstance, host: string, port: number): Promise<void> {
  try {
    await fastify.listen({ host, port });
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'another program is using that port' : message;
    const text = `Cannot listen on ${host}:${port}: ${reason}.\n  Fix: free the address, or change http.port or http.host.`;
    throw Object.assign(new Error(text, { cause }), { code });
  }
}
