import type { Transaction } from '@mikro-orm/core';
import type { Migrator } from '@mikro-orm/migrations';
import type { MikroORM } from '@mikro-orm/postgresql';
import { OrmError } from '../errors.js';
import { qualifiedName } from '../identifiers.js';
import { ServerConnection } from '../server/driver.js';

// A stored format, described in docs/migrations.md.
const STARTED = 'started:';
const HEARTBEAT_MS = 1_000;
const SILENCE_SECONDS = 15;

/** A migration that has started, and that its process has not reported as done or failed. */
export interface Claim {
  readonly id: number;
  readonly migration: string;
  /** Its process has shown no sign of life for long. */
  readonly silent: boolean;
}

/** The schema and name of the table that records the migrations. */
export function recordPlace({ config }: MikroORM): { home: string; name: string } {
  const { tableName, schema } = config.get('migrations');
  const [name, qualifier] = tableName!.split('.').reverse();
  return { home: schema ?? qualifier ?? config.get('schema') ?? 'public', name: name! };
}

/**
 * MikroORM's table of the migrations that have run. A migration under way has a row there too, its claim. Others see
 * that row as soon as any of the migration's work can have been committed, and no loss of a connection removes it.
 */
export class MigrationRecord {
  readonly #orm: MikroORM;
  #heartbeat: NodeJS.Timeout | undefined;
  #sibling: ServerConnection | undefined;

  constructor(orm: MikroORM) {
    this.#orm = orm;
  }

  get #table(): string {
    const { home, name } = recordPlace(this.#orm);
    return qualifiedName(home, name);
  }

  /** Creates the table if it is missing. */
  async ensure(transaction: Transaction): Promise<void> {
    await this.#followSearchPath(transaction);
    const storage = (this.#orm.migrator as Migrator).getStorage();
    storage.setMasterMigration(transaction);
    try {
      await storage.ensureTable();
    } finally {
      storage.unsetMasterMigration();
    }
  }

  async read(transaction?: Transaction): Promise<{ done: Set<string>; claims: Claim[] }> {
    const rows = await this.#query<{ id: number; name: string; silent: boolean }>(
      `select id, name, executed_at < clock_timestamp() - interval '${SILENCE_SECONDS} s' as silent from ${this.#table}`,
      [],
      transaction,
    );
    return {
      done: new Set(rows.map(({ name }) => name.replace(/\.[jt]s$/, ''))),
      claims: rows
        .filter(({ name }) => name.startsWith(STARTED))
        .map(({ id, name, silent }) => ({ id, silent, migration: name.slice(STARTED.length) })),
    };
  }

  /** Adds a claim, and keeps it fresh until the next one is made or this is closed. */
  async claim(migration: string, transaction: Transaction): Promise<number> {
    const sql = `insert into ${this.#table} (name) values (?) returning id`;
    const [row] = await this.#query<{ id: number }>(sql, [STARTED + migration], transaction);
    this.#keepFresh(row!.id);
    return row!.id;
  }

  async release(id: number, transaction?: Transaction): Promise<void> {
    await this.#query(`delete from ${this.#table} where id = ?`, [id], transaction);
  }

  /** Only a person can tell how far an abandoned migration got. */
  interrupted({ id, migration }: Claim): OrmError {
    const name = `'${migration.replaceAll("'", "''")}'`;
    return new OrmError(
      'MIGRATION_INTERRUPTED',
      `The migration ${migration} was cut off outside a transaction. Its work may be in the database, so it is not run again.`,
      {
        fix:
          `see what it did. If all is done: update ${this.#table} set name = ${name} where id = ${id}; ` +
          `otherwise undo its work, then: delete from ${this.#table} where id = ${id};`,
      },
    );
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    await this.#sibling?.close();
  }

  /** MikroORM looks for the table in `public`, but creates it in the first schema of the search path. */
  async #followSearchPath(transaction: Transaction): Promise<void> {
    const { home, name } = recordPlace(this.#orm);
    if (home !== 'public') return;
    const sql = `select current_schema() as first where current_schema() <> 'public'
      and not exists (select from pg_tables where schemaname = 'public' and tablename = ?)`;
    const [row] = await this.#query<{ first: string }>(sql, [name], transaction);
    if (row) this.#orm.config.get('migrations').tableName = `${row.first}.${name}`;
  }

  #keepFresh(id: number): void {
    const primary = this.#orm.em.getConnection();
    if (!(primary instanceof ServerConnection)) return;
    const touch = `update ${this.#table} set executed_at = clock_timestamp() where id = ${id}`;
    let busy = false;
    clearInterval(this.#heartbeat);
    this.#heartbeat = setInterval(() => {
      if (busy) return;
      busy = true;
      // The migration may have the whole pool. A missed beat can make others give up, and never makes them repeat it.
      const connection = primary.ownsPool
        ? (this.#sibling ??= primary.sibling(primary.settings.database!))
        : primary;
      const idle = (): void => void (busy = false);
      connection.execute(touch).then(idle, idle);
    }, HEARTBEAT_MS);
  }

  #query<Row extends object>(sql: string, values: unknown[], transaction?: Transaction): Promise<Row[]> {
    return this.#orm.em.getConnection().execute<Row[]>(sql, values, 'all', transaction);
  }
}
