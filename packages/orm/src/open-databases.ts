import type { Database } from './database.js';

/** The name of the service below. */
export const OPEN_DATABASES = 'orm:openDatabases';

/**
 * Closes an application's databases. It is the first service to be made and so the last to close, and any other
 * disposer may still write, whether or not its service declares that it needs a database.
 */
export class OpenDatabases implements AsyncDisposable {
  readonly #databases = new Set<Database>();

  add(database: Database): void {
    this.#databases.add(database);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const closings = [...this.#databases].map((database) => database.close());
    await Promise.allSettled(closings);
    await Promise.all(closings);
  }
}
