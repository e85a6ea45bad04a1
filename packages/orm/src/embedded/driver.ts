import { AsyncLocalStorage } from 'node:async_hooks';
import type { Configuration, Dictionary } from '@mikro-orm/core';
import { PgliteConnection, PgliteDriver } from '@mikro-orm/pglite';
import type { ServiceManager } from '@purvey/service-manager';
import { CompiledQuery, PostgresAdapter } from 'kysely';
import type { DatabaseConnection, Driver, PGliteDialect, QueryResult } from 'kysely';
import { guardTransactions, withDriver } from '../guarded-dialect.js';
import { checkpointer } from './checkpoints.js';
import { ConnectionQueue } from './connection-queue.js';
import { keepingExitCode } from './pglite.js';

type TransactionOptions = Parameters<PgliteConnection['begin']>[0];
type Transaction = Awaited<ReturnType<PgliteConnection['begin']>>;

/** The transactions that the running code is inside, outermost first. */
const enclosing = new AsyncLocalStorage<readonly object[]>();

class EmbeddedConnection extends PgliteConnection {
  readonly #queue = new ConnectionQueue();
  /** The open top-level transaction. One from `begin()` has no callback to be inside, so its scope stands in. */
  #holder: { transaction: Transaction; manual: boolean; scope: unknown } | undefined;
  readonly #services: ServiceManager;

  constructor(config: Configuration, services: ServiceManager) {
    super(config);
    this.#services = services;
  }

  override async begin(options: TransactionOptions = {}): Promise<Transaction> {
    const transaction = await super.begin(options);
    if (!options.ctx) this.#holder = { transaction, manual: true, scope: this.#services.currentScope };
    return transaction;
  }

  override transactional<T>(
    run: Parameters<typeof PgliteConnection.prototype.transactional<T>>[0],
    options?: TransactionOptions,
  ): Promise<T> {
    return super.transactional((transaction) => {
      if (this.#holder?.transaction === transaction) this.#holder.manual = false;
      return enclosing.run([...(enclosing.getStore() ?? []), transaction], run, transaction);
    }, options);
  }

  override createKyselyDialect(overrides: Dictionary): PGliteDialect {
    const dialect = withDriver(super.createKyselyDialect(overrides), (driver) => {
      this.#takeTurns(driver);
      applyTransactionSettings(driver);
      guardTransactions(driver);
    });
    // PGlite's own adapter would add a second queue, which cannot give up.
    return { ...dialect, createAdapter: () => new PostgresAdapter() } as PGliteDialect;
  }

  /** A query would wait behind a transaction, which shows in itself that the database works. */
  override async checkConnection(): ReturnType<PgliteConnection['checkConnection']> {
    return this.#queue.isHeld ? { ok: true } : super.checkConnection();
  }

  override close(force?: boolean): Promise<void> {
    return keepingExitCode(() => super.close(force));
  }

  #takeTurns(driver: Driver): void {
    const acquire = driver.acquireConnection.bind(driver);
    let connection: DatabaseConnection | undefined;
    driver.acquireConnection = async () => {
      const inside = enclosing.getStore();
      const scope = this.#services.currentScope;
      await this.#queue.acquire(() => {
        const holder = this.#holder;
        if (!holder) return false;
        return holder.manual ? holder.scope === scope : (inside?.includes(holder.transaction) ?? false);
      });
      return (connection ??= this.#adapt(await acquire()));
    };
    const checkpoint = checkpointer();
    driver.releaseConnection = async (released) => {
      this.#holder = undefined;
      await checkpoint(released);
      this.#queue.release();
    };
  }

  #adapt(connection: DatabaseConnection): DatabaseConnection {
    const execute = connection.executeQuery.bind(connection);
    connection.executeQuery = <Row>(...args: Parameters<typeof execute>): Promise<QueryResult<Row>> => {
      this.#queue.touch();
      return execute<Row>(...args);
    };
    // PGlite has no cursors in Kysely. One chunk lets the same code run on both databases.
    connection.streamQuery = async function* <Row>(query: CompiledQuery): AsyncGenerator<QueryResult<Row>> {
      yield connection.executeQuery<Row>(query);
    };
    return connection;
  }
}

/** Kysely's PGlite driver drops `isolationLevel` and `readOnly`. It has checked both against fixed lists. */
function applyTransactionSettings(driver: Driver): void {
  const begin = driver.beginTransaction.bind(driver);
  driver.beginTransaction = async (connection, settings) => {
    await begin(connection, settings);
    const { isolationLevel, accessMode } = settings;
    const modes = `${isolationLevel ? `isolation level ${isolationLevel}` : ''} ${accessMode ?? ''}`.trim();
    if (modes) await connection.executeQuery(CompiledQuery.raw(`set transaction ${modes}`));
  };
}

/** MikroORM's PGlite driver, with a connection that explains a deadlock instead of hanging. */
export function embeddedDriver(services: ServiceManager): typeof PgliteDriver {
  return class EmbeddedDriver extends PgliteDriver {
    protected override readonly connection: PgliteConnection = new EmbeddedConnection(this.config, services);
  };
}
