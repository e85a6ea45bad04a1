/**
 * Has the flushes of one unit of work take turns. MikroORM's own queue never answers those that wait when the
 * running flush fails, and as that ends, MikroORM forgets what other code has persisted or removed meanwhile.
 */
export class FlushQueue {
  #running: { ended: Promise<void>; repeats: (() => unknown)[] } | undefined;
  /** Those who wait share one flush, since it writes the changes of them all. */
  #next: Promise<void> | undefined;

  /** Calls `flush` in its turn, which lasts until it calls `end`. */
  run(flush: (end: () => void) => Promise<void>): Promise<void> {
    if (this.#next) return this.#next;
    if (this.#running) {
      return (this.#next = this.#running.ended.then(() => {
        this.#next = undefined;
        return this.run(flush);
      }));
    }
    const { promise: ended, resolve } = Promise.withResolvers<void>();
    const { repeats } = (this.#running = { ended, repeats: [] as (() => unknown)[] });
    return flush(() => {
      this.#running = undefined;
      resolve();
      for (const repeat of repeats) repeat();
    });
  }

  get isBusy(): boolean {
    return this.#running !== undefined;
  }

  /** Calls `change` again when the running flush has ended. */
  repeatAfterwards(change: () => unknown): void {
    this.#running?.repeats.push(change);
  }
}
