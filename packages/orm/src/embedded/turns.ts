import { AsyncLocalStorage } from 'node:async_hooks';
import type { ServiceManager } from '@purvey/service-manager';
import { CompiledQuery } from 'kysely';
import type { DatabaseConnection, Driver, QueryResult, TransactionSettings } from 'kysely';
import { OrmError } from '../errors.js';
import { BorrowedWrites } from './borrowed-writes.js';
import type { Block } from './borrowed-writes.js';
import { ConnectionQueue } from './connection-queue.js';
import { Upkeep } from './upkeep.js';

/** A call of `transactional()`, and the turn in which it began its transaction. */
interface Enclosure {
  turn?: Turn;
}

/** The calls of `transactional()` that the running code is inside, outermost first. */
const enclosures = new AsyncLocalStorage<readonly Enclosure[]>();

/** Runs a call of `transactional()` that begins a transaction, so that what it calls is known to be inside. */
export function enclosed<T>(run: () => T): T {
  const open = enclosures.getStore()?.filter(({ turn }) => !turn || turn.transaction) ?? [];
  return enclosures.run([...open, {}], run);
}

/** Kysely's view of the connection, from when a caller gets it until it gives it back. */
interface Turn extends DatabaseConnection {
  readonly isBorrowed: boolean;
  readonly ended: PromiseWithResolvers<void>;
  /** While one is open. A manual one has no callback to be inside, so its scope stands in. */
  transaction?: { scope: unknown; isManual: boolean };
  /** The borrower's open transaction, or its one statement. */
  block?: Block;
}

/**
 * Shares PGlite's one connection among Kysely's callers, who take turns.
 *
 * A shared service is made outside its caller's transaction, so the queries of its factory would wait for that
 * transaction, which waits for them. Such a factory borrows the connection, and the transaction pauses meanwhile.
 */
export class Turns {
  readonly #services: ServiceManager;
  readonly #queue = new ConnectionQueue();
  readonly #upkeep: Upkeep;
  readonly #warn: (text: string) => void;
  /** The holder, and then each borrower from the one before. Only the last may send statements. */
  readonly #stack: Turn[] = [];
  #connection!: DatabaseConnection;
  #borrowed!: BorrowedWrites;

  constructor(services: ServiceManager, warn: (text: string) => void) {
    this.#services = services;
    this.#upkeep = new Upkeep(warn);
    this.#warn = warn;
  }

  get isBusy(): boolean {
    return this.#queue.isHeld;
  }

  /** Makes Kysely's PGlite driver hand out turns. */
  install(driver: Driver): void {
    const base = {
      init: driver.init.bind(driver),
      acquire: driver.acquireConnection.bind(driver),
      begin: driver.beginTransaction.bind(driver),
      commit: driver.commitTransaction.bind(driver),
      rollback: driver.rollbackTransaction.bind(driver),
      rollbackTo: driver.rollbackToSavepoint!.bind(driver),
      destroy: driver.destroy.bind(driver),
    };

    driver.init = async (...args) => {
      await base.init(...args);
      this.#connection = await base.acquire();
      this.#borrowed = new BorrowedWrites(this.#connection, this.#warn);
    };
    driver.acquireConnection = () => this.#acquire();
    driver.releaseConnection = (turn: Turn) => this.#release(turn);

    driver.beginTransaction = async (turn: Turn, settings) => {
      if (turn.isBorrowed) turn.block = await this.#borrowed.begin();
      else await base.begin(this.#connection, settings);
      const modes = modesOf(turn.isBorrowed ? { accessMode: settings.accessMode } : settings);
      if (modes) await turn.executeQuery(CompiledQuery.raw(`set transaction ${modes}`));
      const enclosure = enclosures.getStore()?.at(-1);
      const isManual = !enclosure || enclosure.turn !== undefined;
      if (!isManual) enclosure.turn = turn;
      turn.transaction = { scope: this.#services.currentScope, isManual };
    };
    driver.commitTransaction = async (turn: Turn) => {
      await this.#whenLast(turn, () => (turn.transaction = undefined));
      await (turn.block ? this.#borrowed.commit(turn.block) : base.commit(this.#connection));
      turn.block = undefined;
    };
    driver.rollbackTransaction = async (turn: Turn) => {
      await this.#whenLast(turn, () => (turn.transaction = undefined));
      await (turn.isBorrowed ? this.#rollBackBorrower(turn) : base.rollback(this.#connection));
    };
    driver.rollbackToSavepoint = async (turn: Turn, ...rest) => {
      await base.rollbackTo(turn, ...rest);
      if (this.#borrowed.isEmpty) return;
      const own = await this.#whenLast(turn, () => this.#push(true));
      await this.#borrowed.restore().finally(() => this.#release(own));
    };

    // As a server's pool does, this lets the work under way finish. A transaction that is idle is given up.
    driver.destroy = async (...args) => {
      const closer = { isInside: () => true, tryToBorrow: () => false };
      const holds =
        this.#queue.takeIfFree() ||
        (await this.#queue.wait(closer).then(
          () => true,
          () => false,
        ));
      await base.destroy(...args).finally(() => holds && this.#queue.release());
    };
  }

  async #acquire(): Promise<Turn> {
    if (this.#queue.takeIfFree()) return this.#push(false);
    const inContext = AsyncLocalStorage.snapshot();
    let borrowed: Turn | undefined;
    await this.#queue.wait({
      isInside: () => this.#stack.some((turn) => inContext(() => this.#isInside(turn))),
      tryToBorrow: () => {
        const lender = this.#stack.at(-1);
        if (lender?.transaction && inContext(() => this.#isAwaitedBy(lender))) borrowed = this.#push(true);
        return borrowed !== undefined;
      },
    });
    return borrowed ?? this.#push(false);
  }

  async #release(turn: Turn): Promise<void> {
    this.#stack.pop();
    turn.transaction = undefined;
    turn.ended.resolve();
    if (turn.isBorrowed) return;
    if (!this.#borrowed.isEmpty) await this.#borrowed.finish();
    await this.#upkeep.run(this.#connection);
    this.#queue.release();
  }

  #push(isBorrowed: boolean): Turn {
    const turn: Turn = {
      isBorrowed,
      ended: Promise.withResolvers(),
      executeQuery: <Row>(query: CompiledQuery) =>
        this.#whenLast(turn, () => this.#execute<Row>(turn, query)),
      // PGlite has no cursors in Kysely. One chunk lets the same code run on both databases.
      async *streamQuery<Row>(query: CompiledQuery) {
        yield turn.executeQuery<Row>(query);
      },
    };
    this.#stack.push(turn);
    return turn;
  }

  /** Calls `run` as soon as nobody has borrowed from `turn`, and before anybody can. */
  async #whenLast<T>(turn: Turn, run: () => T): Promise<Awaited<T>> {
    while (this.#stack.at(-1) !== turn) {
      if (!this.#stack.includes(turn)) {
        throw new OrmError('TRANSACTION_ENDED', 'This was not run, as its transaction has ended.');
      }
      await this.#stack.at(-1)!.ended.promise;
    }
    return await run();
  }

  async #execute<Row>(turn: Turn, query: CompiledQuery): Promise<QueryResult<Row>> {
    if (turn.isBorrowed && !turn.block) return this.#executeAlone(turn, query);
    this.#queue.touch();
    const result = await this.#connection.executeQuery<Row>(query);
    this.#upkeep.count(result);
    // Copied, since MikroORM changes the rows as it maps them.
    turn.block?.statements.push({
      query,
      result: { ...result, rows: result.rows.map((row) => ({ ...row })) },
    });
    return result;
  }

  /** In a savepoint of its own, so that its failure leaves the lender's transaction sound. */
  async #executeAlone<Row>(turn: Turn, query: CompiledQuery): Promise<QueryResult<Row>> {
    turn.block = await this.#borrowed.begin();
    try {
      const result = await this.#execute<Row>(turn, query);
      await this.#borrowed.commit(turn.block);
      return result;
    } catch (error) {
      await this.#rollBackBorrower(turn);
      throw error;
    } finally {
      turn.block = undefined;
    }
  }

  async #rollBackBorrower(turn: Turn): Promise<void> {
    if (!turn.block) return;
    turn.block = undefined;
    await this.#borrowed.rollback();
    await this.#borrowed.restore();
  }

  #isInside(turn: Turn): boolean {
    if (turn.transaction?.isManual) return turn.transaction.scope === this.#services.currentScope;
    return enclosures.getStore()?.some((enclosure) => enclosure.turn === turn) ?? false;
  }

  /** Whether the running code makes a service for which the transaction or its scope waits, however indirectly. */
  #isAwaitedBy(turn: Turn): boolean {
    const services = this.#services;
    const scope = turn.transaction?.scope;
    const waits = (): boolean =>
      this.#isInside(turn) || (scope !== undefined && scope === services.currentScope);
    return services.inWaitingCallers(waits).includes(true);
  }
}

/** Kysely's PGlite driver drops `isolationLevel` and `readOnly`. It has checked both against fixed lists. */
function modesOf({ isolationLevel, accessMode }: TransactionSettings): string {
  return `${isolationLevel ? `isolation level ${isolationLevel}` : ''} ${accessMode ?? ''}`.trim();
}
