import { CompiledQuery } from 'kysely';
import type { DatabaseConnection, QueryResult } from 'kysely';

/** A statement counts for one, and so does each row that it changes. */
const WORK_BETWEEN_CHECKS = 500;
const LOG_LIMIT_BYTES = 16 * 1024 * 1024;

// Autovacuum's rules, but with 1,000 rows in place of its 50, since here every query waits meanwhile.
const DUE = `
  with tables as (
    select format('%I.%I', schemaname, s.relname) as name, greatest(reltuples, 0) as size, relkind,
      n_dead_tup, n_ins_since_vacuum, n_mod_since_analyze, age(relfrozenxid) as age
    from pg_catalog.pg_stat_all_tables s join pg_catalog.pg_class c on c.oid = relid
    where relkind <> 'p' and relpersistence <> 't'
  )
  select 'vacuum ' || name as command from tables
  where greatest(n_dead_tup, n_ins_since_vacuum) > 1000 + size * 0.2 or age > 200000000
  union all
  select 'analyze ' || name from tables
  where n_mod_since_analyze > 1000 + size * 0.1 and relkind <> 't' and name <> 'pg_catalog.pg_statistic'
  union all
  select 'checkpoint' from pg_control_checkpoint() where pg_current_wal_lsn() - redo_lsn > ${LOG_LIMIT_BYTES}`;

/**
 * Does the work of PostgreSQL's background processes, which PGlite lacks. Its tables would grow with every update,
 * its plans would rest on no statistics, and its write-ahead log would grow until a clean shutdown.
 */
export class Upkeep {
  readonly #warn: (text: string) => void;
  #work = 0;
  #hasWarned = false;

  constructor(warn: (text: string) => void) {
    this.#warn = warn;
  }

  count({ numAffectedRows }: QueryResult<unknown>): void {
    this.#work += 1 + Number(numAffectedRows ?? 0);
  }

  /** Called between two callers' turns, outside any transaction. It never fails. */
  async run(connection: DatabaseConnection): Promise<void> {
    if (this.#work < WORK_BETWEEN_CHECKS) return;
    const execute = (sql: string): Promise<{ command: string }[]> =>
      connection.executeQuery<{ command: string }>(CompiledQuery.raw(sql)).then(
        ({ rows }) => rows,
        (error: Error) => this.#report(error),
      );
    // PostgreSQL would publish its counts of dead rows only once a second.
    await execute('select pg_stat_force_next_flush()');
    for (const { command } of await execute(DUE)) await execute(command);
    this.#work = 0;
  }

  #report({ message }: Error): [] {
    if (!this.#hasWarned) this.#warn(`The embedded database could not tidy itself, and may grow: ${message}`);
    this.#hasWarned = true;
    return [];
  }
}
