import { CompiledQuery } from 'kysely';
import type { DatabaseConnection, Dialect, Driver, QueryResult } from 'kysely';
import { OrmError } from './errors.js';

/** A Kysely dialect like `base`, whose driver `change` has adjusted. */
export function withDriver(base: Dialect, change: (driver: Driver) => void): Dialect {
  return {
    createAdapter: () => base.createAdapter(),
    createIntrospector: (database) => base.createIntrospector(database),
    createQueryCompiler: () => base.createQueryCompiler(),
    createDriver() {
      const driver = base.createDriver();
      change(driver);
      return driver;
    },
  };
}

/**
 * Closes two gaps in Kysely's transactions. A connection that dies during BEGIN or ROLLBACK is never given back,
 * so a few server restarts would use up the pool. And PostgreSQL answers COMMIT after a failed statement with
 * a silent rollback, so a caller who caught that failure would take lost writes for saved ones.
 */
export function guardTransactions(driver: Driver): void {
  const begin = driver.beginTransaction.bind(driver);
  const commit = driver.commitTransaction.bind(driver);
  const rollback = driver.rollbackTransaction.bind(driver);
  const watched = new WeakSet<DatabaseConnection>();
  const firstFailure = new WeakMap<DatabaseConnection, unknown>();

  function watch(connection: DatabaseConnection): void {
    if (watched.has(connection)) return;
    watched.add(connection);
    const execute = connection.executeQuery.bind(connection);
    connection.executeQuery = async <Row>(...args: Parameters<typeof execute>): Promise<QueryResult<Row>> => {
      try {
        const result = await execute<Row>(...args);
        // Only a rollback to a savepoint succeeds after a failure, and that repairs the transaction.
        firstFailure.delete(connection);
        return result;
      } catch (error) {
        if (!firstFailure.has(connection)) firstFailure.set(connection, error);
        throw error;
      }
    };
  }

  driver.beginTransaction = async (connection, settings) => {
    watch(connection);
    firstFailure.delete(connection);
    try {
      await begin(connection, settings);
    } catch (error) {
      await driver.rollbackTransaction(connection);
      await driver.releaseConnection(connection);
      throw error;
    }
  };

  driver.commitTransaction = async (connection) => {
    if (firstFailure.has(connection)) {
      const cause = firstFailure.get(connection);
      // The failure may have been the client's own, which leaves the transaction sound.
      await connection.executeQuery(CompiledQuery.raw('select 1')).catch(() => {
        throw new OrmError(
          'TRANSACTION_ABORTED',
          'Nothing was committed, because a statement failed earlier.',
          {
            fix: 'let that error through, or run the statement that may fail in a nested em.transactional().',
            cause,
          },
        );
      });
    }
    await commit(connection);
  };

  // ROLLBACK fails only on a dead connection, whose transaction the server has already undone.
  driver.rollbackTransaction = (connection) => rollback(connection).catch(() => {});
}

/** Kysely never gives back a connection that opens after its pool began to close, so the closing would never end. */
export function guardClosing(driver: Driver): void {
  const acquire = driver.acquireConnection.bind(driver);
  const destroy = driver.destroy.bind(driver);
  const acquiring = new Set<Promise<unknown>>();

  driver.acquireConnection = (options) => {
    const connection: Promise<DatabaseConnection> = acquire(options).finally(() =>
      acquiring.delete(connection),
    );
    acquiring.add(connection);
    return connection;
  };

  driver.destroy = async (options) => {
    await Promise.allSettled(acquiring);
    await destroy(options);
  };
}
