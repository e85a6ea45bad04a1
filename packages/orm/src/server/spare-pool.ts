import type { ServiceManager } from '@purvey/service-manager';
import type { ServerConnection } from './driver.js';

/**
 * A shared service is made outside its callers' transactions. If those hold the whole pool as they wait for it, its
 * factory would never get a connection. This sends such a factory's queries through a second pool, opened at need.
 */
export function addSparePool(
  connection: ServerConnection,
  services: ServiceManager,
  isInTransaction: () => boolean,
): void {
  const begin = connection.begin.bind(connection);
  const execute = connection.execute.bind(connection);
  const close = connection.close.bind(connection);
  let spare: ServerConnection | undefined;

  /** The spare pool, for a factory that a transaction waits for or, with the pool used up, may come to wait for. */
  async function choose(): Promise<ServerConnection | undefined> {
    // Awaited first, since a factory has no waiting callers until it has returned its promise.
    const pool = await connection.getNativeClient().catch(() => undefined);
    const callers = services.inWaitingCallers(isInTransaction);
    if (!pool || callers.length === 0) return undefined;
    const isUsedUp = pool.totalCount - pool.idleCount + pool.waitingCount >= pool.options.max;
    if (!callers.includes(true) && (services.currentScope || !isUsedUp)) return undefined;
    return (spare ??= connection.sibling(connection.settings.database!));
  }

  connection.begin = async (options) => {
    const other = options?.ctx ? undefined : await choose();
    return other ? other.begin(options) : begin(options);
  };
  connection.execute = (async (...args) => {
    const other = args[3] ? undefined : await choose();
    return other ? other.execute(...args) : execute(...args);
  }) as typeof execute;
  connection.close = async (force) => {
    await Promise.all([close(force), spare?.close(force)]);
    spare = undefined;
  };
}
