import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from '@mikro-orm/core';
import type { MikroORM } from '@mikro-orm/postgresql';
import { codeOf, reasonOf } from '../errors.js';
import { ServerConnection } from '../server/driver.js';
import { RETRY_MS, WAITING, withSchemaLock } from '../server/schema-lock.js';
import { RESTORE_SETTINGS, SAVE_SETTINGS } from '../session-settings.js';
import { listMigrations } from './list.js';
import type { ListedMigration } from './list.js';
import { warnOfMisplacedRecord, warnOfMisplacedTables } from './misplaced-tables.js';
import { MigrationRecord } from './record.js';
import type { Claim } from './record.js';

/** In a pooler's queue a sign of life may be behind the one who looks for it, so one look is not enough. */
const LOOKS_AT_SILENT_CLAIM = 10;
const NO_TRANSACTION = '25P01';

const latestRuns = new WeakMap<MikroORM, Promise<unknown>>();

/** Runs the pending migrations, each at most once among all processes, and returns the names of those run here. */
export async function runMigrations(
  orm: MikroORM,
  log: (line: string) => void,
  warn: (text: string) => void,
): Promise<string[]> {
  await warnOfMisplacedRecord(orm, warn);
  // MikroORM's migrator holds the state of one run.
  const start = (): Promise<string[]> => new MigrationRun(orm, log).all();
  const run = (latestRuns.get(orm) ?? Promise.resolve()).then(start, start);
  latestRuns.set(orm, run);
  const executed = await run;
  await warnOfMisplacedTables(orm, warn);
  return executed;
}

class MigrationRun {
  readonly #orm: MikroORM;
  readonly #log: (line: string) => void;
  readonly #record: MigrationRecord;
  readonly #executed: string[] = [];
  #migrations: ListedMigration[] = [];
  #hasWaited = false;
  #silentLooks = 0;

  constructor(orm: MikroORM, log: (line: string) => void) {
    this.#orm = orm;
    this.#log = log;
    this.#record = new MigrationRecord(orm);
  }

  async all(): Promise<string[]> {
    this.#migrations = await listMigrations(this.#orm);
    await this.#locked((transaction) => this.#record.ensure(transaction));
    // A replica may not have heard yet of what has been run.
    const { config, migrator } = this.#orm;
    const preferReadReplicas = config.get('preferReadReplicas');
    config.set('preferReadReplicas', false);
    try {
      // The migrator's first use sends queries of its own, which inside a transaction would need a second connection.
      await migrator.getExecuted();
      while (await this.#step());
    } finally {
      config.set('preferReadReplicas', preferReadReplicas);
      await this.#record.close();
    }
    return this.#executed;
  }

  /** Runs one batch, or waits a moment for another process's. Returns whether there may be more to do. */
  async #step(): Promise<boolean> {
    let own: { id: number; names: string[] } | undefined;
    try {
      // What is left to do once the lock's transaction has ended.
      const rest = await this.#locked(async (transaction) => {
        const { done, claims } = await this.#record.read(transaction);
        for (const { id, migration } of claims)
          if (done.has(migration)) await this.#record.release(id, transaction);
        const pending = this.#migrations.filter(({ name }) => !done.has(name));
        if (pending.length === 0) return undefined;
        const others = claims.find(({ migration }) => !done.has(migration));
        if (others) return () => this.#waitFor(others);

        const batch = await this.#transactionalBatch(pending);
        const names = batch.length > 0 ? batch : [pending[0]!.name];
        const id = await this.#record.claim(names[0]!, transaction);
        own = { id, names };
        if (batch.length === 0) return () => this.#apply(names, id);
        await this.#orm.em.getConnection().execute(SAVE_SETTINGS, [], 'run', transaction);
        await this.#apply(names, id, transaction);
        await this.#orm.em.getConnection().execute(RESTORE_SETTINGS, [], 'run', transaction);
        return async () => {};
      });
      await rest?.();
      return rest !== undefined;
    } catch (error) {
      if (!own || isOutcomeUnknown(error)) throw error;
      // The claim is still there if it was committed. Failing to remove it is the lesser news.
      await this.#record.release(own.id).catch(() => {});
      // A migration that has a COMMIT of its own ends the transaction, which MikroORM then fails to go on with.
      const { names } = own;
      if (codeOf(error) !== NO_TRANSACTION || names.length > 1) throw error;
      if (!(await this.#record.read()).done.has(names[0]!)) throw error;
      this.#executed.push(...names);
      return true;
    }
  }

  /** The names at the head of `pending` that can share a transaction. */
  async #transactionalBatch(pending: ListedMigration[]): Promise<string[]> {
    const names: string[] = [];
    for (const migration of this.#orm.config.get('migrations').allOrNothing ? pending : pending.slice(0, 1)) {
      if (!(await migration.isTransactional())) break;
      names.push(migration.name);
    }
    return names;
  }

  async #apply(names: string[], claim: number, transaction?: Transaction): Promise<void> {
    const { config, migrator } = this.#orm;
    const options = config.get('migrations');
    const { allOrNothing, fileName } = options;
    const announce = ({ name }: { name: string }): void => this.#log(`Running the migration ${name}.`);
    // MikroORM uses the given transaction only with `allOrNothing`, where without one it would open its own. It
    // expands a name of digits alone with `fileName`.
    Object.assign(options, { allOrNothing: transaction !== undefined, fileName: (name: string) => name });
    migrator.on('migrating', announce);
    try {
      await migrator.up({ migrations: names, transaction });
    } finally {
      migrator.off('migrating', announce);
      Object.assign(options, { allOrNothing, fileName });
    }
    await this.#record.release(claim, transaction);
    this.#executed.push(...names);
  }

  async #waitFor(claim: Claim): Promise<void> {
    this.#silentLooks = claim.silent ? this.#silentLooks + 1 : 0;
    // No other process can have an embedded database open.
    const alone = !(this.#orm.em.getConnection() instanceof ServerConnection);
    if (alone || this.#silentLooks > LOOKS_AT_SILENT_CLAIM) throw this.#record.interrupted(claim);
    this.#sayWaiting();
    await sleep(RETRY_MS);
  }

  #locked<T>(change: (transaction: Transaction) => Promise<T>): Promise<T> {
    return withSchemaLock(this.#orm, () => this.#sayWaiting(), change);
  }

  #sayWaiting(): void {
    if (!this.#hasWaited) this.#log(WAITING);
    this.#hasWaited = true;
  }
}

/** A statement whose answer never came may still commit. `pg` gives some of those failures no code. */
function isOutcomeUnknown(error: unknown): boolean {
  const code = codeOf(error);
  if (typeof code === 'string') return /^(08|57P|ECONN|EPIPE|ETIMEDOUT|EHOST|ENET)/.test(code);
  return /Connection terminated|Query read timeout|not queryable/.test(reasonOf(error));
}
