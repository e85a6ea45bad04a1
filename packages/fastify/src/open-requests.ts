import type { Socket } from 'node:net';
import { isUpgrade, type RequestScope } from './request-scope.js';

/** The requests whose scopes are open. They link to each other, which costs less than a Set that never rests. */
export class OpenRequests {
  readonly #watched = new WeakSet<Socket>();
  #newest: RequestScope | undefined;
  #onEmpty: (() => void) | undefined;

  add(current: RequestScope): void {
    current.older = this.#newest;
    if (this.#newest) this.#newest.newer = current;
    this.#newest = current;
    // A pipelined response has no socket until its turn, and never closes if the client leaves before then.
    // Nor does one whose socket was taken from it for an upgrade.
    const { request, reply } = current;
    if (reply.raw.socket === null || isUpgrade(request)) this.#watch(request.raw.socket);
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
  async emptied(): Promise<void> {
    if (this.#newest) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
  }

  #watch(socket: Socket | undefined): void {
    if (!socket || this.#watched.has(socket)) return;
    this.#watched.add(socket);
    socket.once('close', () => {
      for (const current of this.list()) {
        if (current.request.raw.socket === socket) current.responseClosed();
      }
    });
  }

  /** Newest first. */
  list(): RequestScope[] {
    const all: RequestScope[] = [];
    for (let current = this.#newest; current; current = current.older) all.push(current);
    return all;
  }
}
