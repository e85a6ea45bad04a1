import type { Socket } from 'node:net';
import type { RequestScope } from './request-scope.js';

/** The requests whose scopes are open. They link to each other, which costs less than a Set that never rests. */
export class OpenRequests {
  readonly #pipelining = new WeakSet<Socket>();
  #newest: RequestScope | undefined;
  #onEmpty: (() => void) | undefined;

  add(current: RequestScope): void {
    current.older = this.#newest;
    if (this.#newest) this.#newest.newer = current;
    this.#newest = current;
    // A pipelined response has no socket until its turn, and never closes if the client leaves before then.
    if (current.reply.raw.socket === null) this.#watch(current.request.raw.socket);
  }

  delete(current: RequestScope): void {
    const { older, newer } = current;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    current.older = current.newer = undefined;
    if (this.#newest === undefined) this.#onEmpty?.();
  }

  /** Resolves once every request is over. */
  async drain(): Promise<void> {
    const answering = new Set<Socket>();
    for (const { request, reply } of this.#newestFirst()) {
      // The last response on each connection tells the client not to send another request down it.
      if (!answering.has(request.raw.socket) && !reply.raw.headersSent) reply.raw.shouldKeepAlive = false;
      answering.add(request.raw.socket);
    }
    if (this.#newest) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
  }

  #watch(socket: Socket): void {
    if (this.#pipelining.has(socket)) return;
    this.#pipelining.add(socket);
    socket.once('close', () => {
      for (const current of this.#newestFirst()) {
        if (current.request.raw.socket === socket) current.responseClosed();
      }
    });
  }

  #newestFirst(): RequestScope[] {
    const all: RequestScope[] = [];
    for (let current = this.#newest; current; current = current.older) all.push(current);
    return all;
  }
}
