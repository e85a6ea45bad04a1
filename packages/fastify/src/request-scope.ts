import type { Scope } from '@purvey/service-manager';
import type { FastifyReply, FastifyRequest } from 'fastify';

/** How long an abandoned request's scope waits for a hook or callback that may never answer. */
const ABANDONED_GRACE_MS = 5000;

/** Not a Fastify decorator, since the first of those makes every request dearer to construct. */
const SCOPE = Symbol('purvey.scope');
const REQUEST_ID = Symbol('purvey.requestId');

/** Undefined for a request that Fastify refused before routing it, such as one with a malformed URL. */
export function scopeOf(request: FastifyRequest): RequestScope | undefined {
  return (request as { [SCOPE]?: RequestScope })[SCOPE];
}

/** Whether Node has handed the request's socket over, as for a WebSocket. */
export function isUpgrade(request: FastifyRequest): boolean {
  // `injectWS` makes up a request that has no socket.
  return (request.raw as { upgrade?: boolean }).upgrade ?? request.raw.socket === undefined;
}

/** The id of the request that a scope was opened for. It asks no container, so it is safe wherever a log is written. */
export function requestIdOf(scope: Scope | undefined): string | undefined {
  return (scope as { [REQUEST_ID]?: string } | undefined)?.[REQUEST_ID];
}

/**
 * Decides when a request is over: its response has closed and none of its code is still running.
 * A client that goes away ends only the first, and the action must not lose its services halfway.
 */
export class RequestScope {
  /** Whether the response closed before it was complete. */
  aborted = false;
  /** Its neighbours among the open requests. */
  older: RequestScope | undefined;
  newer: RequestScope | undefined;
  /** The open response is the first hold. */
  #holds = 1;
  #closed = false;
  #over = false;
  #handled = false;
  /** How many of the holds are async handlers'. One handler may call another. */
  #handlerHolds = 0;
  #stopWaiting: (() => void) | undefined;

  constructor(
    readonly scope: Scope,
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
    private readonly onOver: (request: RequestScope) => void,
  ) {
    (request as { [SCOPE]?: RequestScope })[SCOPE] = this;
    (scope as { [REQUEST_ID]?: string })[REQUEST_ID] = request.id;
    reply.raw.on('close', () => this.responseClosed());
  }

  /** Calls `fn` in the scope, or outside any once the request is over. */
  run<T>(fn: () => T): T {
    return this.scope.disposed ? fn() : this.scope.run(fn);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds > 0 || this.#over) return;
    this.#over = true;
    this.onOver(this);
  }

  /** Keeps the scope open until an async handler settles. */
  holdForHandler(result: Promise<unknown>): void {
    this.#holds++;
    this.#handlerHolds++;
    result.then(
      (payload) => {
        // Fastify sends nothing for such a handler once the client has gone, so there is no answer to wait for.
        if (payload === undefined) {
          this.#handled = true;
          this.#stopWaiting?.();
        }
        this.#releaseHandler();
      },
      () => this.#releaseHandler(),
    );
  }

  /** Lets the request end with its response, whether or not its handlers have settled. */
  releaseHandlers(): void {
    while (this.#handlerHolds > 0) this.#releaseHandler();
  }

  #releaseHandler(): void {
    if (this.#handlerHolds === 0) return;
    this.#handlerHolds--;
    this.release();
  }

  /** Keeps the scope open for an async WebSocket handler, which may be waiting for a message that never comes. */
  holdForSocketHandler(result: Promise<unknown>): void {
    this.#holds++;
    let timer: NodeJS.Timeout | undefined;
    let held = true;
    const release = (): void => {
      clearTimeout(timer);
      if (held) this.release();
      held = false;
    };
    this.reply.raw.once('close', () => {
      if (held) timer = setTimeout(release, ABANDONED_GRACE_MS);
    });
    result.then(release, release);
  }

  responseClosed(): void {
    if (this.#closed) return;
    this.#closed = true;
    const { raw } = this.reply;
    if (raw.writableEnded) return this.release();
    // The response has not ended, so `sent` means hijacked: Fastify will send nothing.
    const hijacked = this.reply.sent;
    this.aborted = !(hijacked && isUpgrade(this.request));
    if (hijacked || raw.headersSent || this.#handled) setImmediate(() => this.release());
    else this.#waitForAnswer();
  }

  /** Fastify carries on with an abandoned request, and has no hook for the moment that it is done. */
  #waitForAnswer(): void {
    const { reply } = this;
    const { raw } = reply;
    const stop = (): void => {
      if (this.#stopWaiting === undefined) return;
      this.#stopWaiting = undefined;
      clearTimeout(timer);
      setImmediate(() => this.release());
    };
    const timer = setTimeout(stop, ABANDONED_GRACE_MS);
    this.#stopWaiting = stop;
    const end = raw.end.bind(raw) as (...args: unknown[]) => typeof raw;
    raw.end = (...args: unknown[]) => {
      stop();
      return end(...args);
    };
    raw.once('pipe', stop);
    const hijack = reply.hijack.bind(reply);
    reply.hijack = () => {
      stop();
      return hijack();
    };
  }
}
