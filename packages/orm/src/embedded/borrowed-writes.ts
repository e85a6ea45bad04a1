import { isDeepStrictEqual } from 'node:util';
import { CompiledQuery } from 'kysely';
import type { DatabaseConnection, QueryResult } from 'kysely';
import { reasonOf } from '../errors.js';

/** Where a sequence stands, in the terms of `setval`. */
type Position = [value: string, isCalled: boolean];

interface Counters {
  /** A savepoint has a transaction id, and a lock on it, only once it has written. */
  readonly transactionIds: number;
  readonly sequences: Record<string, Position>;
}

/** One statement or transaction of a borrower. */
export interface Block {
  readonly before: Counters;
  readonly statements: { query: CompiledQuery; result: QueryResult<unknown> }[];
}

interface Write extends Block {
  /** The sequences that it drew from. */
  readonly drawn: string[];
}

const SAVEPOINT = 'purvey_borrowed';
/** Lists the writes that stand. A setting is rolled back with whatever undoes the write before it. */
const KEPT = 'purvey.borrowed_writes';

const COUNTERS = `
  select (select count(*)::int from pg_catalog.pg_locks where locktype = 'transactionid') as "transactionIds",
    coalesce(json_object_agg(
      format('%I.%I', schemaname, sequencename),
      json_build_array(coalesce(last_value, start_value)::text, last_value is not null)
    ), '{}')::text as sequences
  from pg_catalog.pg_sequences`;

/**
 * Runs a borrower's work in a savepoint of the transaction that has the connection. The borrower is told that its
 * writes are done, so if a rollback takes them along they are made again, with the same ids.
 */
export class BorrowedWrites {
  readonly #connection: DatabaseConnection;
  readonly #warn: (text: string) => void;
  readonly #writes = new Map<string, Write>();
  #count = 0;

  constructor(connection: DatabaseConnection, warn: (text: string) => void) {
    this.#connection = connection;
    this.#warn = warn;
  }

  get isEmpty(): boolean {
    return this.#writes.size === 0;
  }

  async begin(): Promise<Block> {
    await this.#run(`savepoint ${SAVEPOINT}`);
    return { before: await this.#counters(), statements: [] };
  }

  async commit(block: Block): Promise<void> {
    const { before } = block;
    const after = await this.#counters();
    if (after.transactionIds > before.transactionIds) {
      const drawn = Object.keys(before.sequences).filter(
        (name) => !isDeepStrictEqual(before.sequences[name], after.sequences[name]),
      );
      const id = String(++this.#count);
      await this.#markAsKept(id);
      this.#writes.set(id, { ...block, drawn });
    }
    await this.#run(`release savepoint ${SAVEPOINT}`);
  }

  async rollback(): Promise<void> {
    await this.#run(`rollback to savepoint ${SAVEPOINT}`);
    await this.#run(`release savepoint ${SAVEPOINT}`);
  }

  /** Repeats what a rollback to a savepoint has undone. */
  async restore(): Promise<void> {
    for (const [id, write] of await this.#undone()) {
      await this.#run(`savepoint ${SAVEPOINT}`);
      await this.#repeat(id, write, `release savepoint ${SAVEPOINT}`, () => this.rollback());
    }
  }

  /** Repeats what the end of the transaction has undone, and forgets the rest. It never fails. */
  async finish(): Promise<void> {
    try {
      for (const [id, write] of await this.#undone()) {
        await this.#run('begin');
        await this.#repeat(id, write, 'commit', () => this.#run('rollback'));
      }
      await this.#run(`reset ${KEPT}`);
    } catch (error) {
      this.#report(`could not be repeated, and is lost: ${reasonOf(error)}`);
    }
    this.#writes.clear();
  }

  async #undone(): Promise<[string, Write][]> {
    const [row] = await this.#run<{ kept: string | null }>('select current_setting($1, true) as kept', [
      KEPT,
    ]);
    const kept = row!.kept?.split(' ') ?? [];
    return [...this.#writes].filter(([id]) => !kept.includes(id));
  }

  async #repeat(id: string, write: Write, commit: string, rollback: () => Promise<unknown>): Promise<void> {
    const { sequences } = await this.#counters();
    const drawn = write.drawn.filter((name) => name in sequences);
    const rewind = async (to: Counters['sequences']): Promise<void> => {
      for (const name of drawn) await this.#run('select setval($1, $2, $3)', [name, ...to[name]!]);
    };
    try {
      await rewind(write.before.sequences);
      let differs = false;
      for (const { query, result } of write.statements) {
        const again = await this.#connection.executeQuery(query);
        differs ||=
          Boolean(result.numAffectedRows || again.numAffectedRows) && !isDeepStrictEqual(again, result);
      }
      await rewind(sequences);
      await this.#markAsKept(id);
      await this.#run(commit);
      if (differs) this.#report('was repeated with another result, such as another random id or time.');
    } catch (error) {
      await rollback();
      await rewind(sequences);
      this.#writes.delete(id);
      this.#report(`could not be repeated, and is lost: ${reasonOf(error)}`);
    }
  }

  #report(outcome: string): void {
    this.#warn(
      'A factory wrote to the embedded database while a transaction waited for its service, and that ' +
        `transaction was rolled back. The factory's write ${outcome}\n` +
        '  Fix: list the service under serviceManager.eager, so that it is made at boot.',
    );
  }

  async #counters(): Promise<Counters> {
    const [row] = await this.#run<{ transactionIds: number; sequences: string }>(COUNTERS);
    return { ...row!, sequences: JSON.parse(row!.sequences) as Counters['sequences'] };
  }

  #markAsKept(id: string): Promise<unknown> {
    return this.#run("select set_config($1, concat(current_setting($1, true), ' ', $2::text), false)", [
      KEPT,
      id,
    ]);
  }

  async #run<Row>(sql: string, parameters?: unknown[]): Promise<Row[]> {
    return (await this.#connection.executeQuery<Row>(CompiledQuery.raw(sql, parameters))).rows;
  }
}
