import { AsyncLocalStorage } from 'node:async_hooks';
import { RequestContext, TransactionContext } from '@mikro-orm/core';
import type { Configuration, EntityManager } from '@mikro-orm/core';
import type { Scope } from '@purvey/service-manager';
import { markAsGlobal, markAsWritten } from './internals.js';
import { privateField } from './private-field.js';
import { OPEN_TRANSACTIONS } from './transactions/open-transactions.js';
import { TransactionState } from './transactions/state.js';
import type { Callback } from './transactions/state.js';

interface Flush {
  readonly em: EntityManager;
  running: boolean;
}

/** A transaction, a flush or what follows one, as seen by the code that it calls. */
interface Frame {
  manager(): EntityManager;
  /** MikroORM's own idea of the innermost transaction when this began. */
  readonly transaction: TransactionContext | undefined;
  /** The scopes that took part. They stay with the manager afterwards, and fail instead of writing outside it. */
  readonly scopes: Set<Scope | undefined>;
  /** Whether a scope that is opened here takes part. */
  open: boolean;
  /** The flushes that led here. */
  readonly flushes: readonly Flush[];
  /** The fork that `transactional()` made, and what takes its place here after the commit has set it free. */
  readonly fork?: { readonly em: EntityManager; resolve(): EntityManager };
}

// One storage serves every connection, since each AsyncLocalStorage slows all promises on Node 22.
const frames = new AsyncLocalStorage<ReadonlyMap<UnitsOfWork, Frame>>();
const byConfig = new WeakMap<Configuration, UnitsOfWork>();

/**
 * Decides which unit of work the shared entity manager of one connection means right now.
 *
 * MikroORM remembers only the innermost transaction of all connections together, so a write to one database
 * would leave its transaction while inside a transaction of another. This keeps one for each connection.
 */
export class UnitsOfWork {
  readonly #currentScope: () => Scope | undefined;
  readonly #byScope = privateField<Scope, EntityManager>();
  readonly #requestScopes = new WeakMap<EntityManager, Scope | undefined>();
  #root: EntityManager | undefined;
  /** Whether a scope has taken its settings from the root manager since this was last cleared. */
  hasServed = false;

  constructor(currentScope: () => Scope | undefined) {
    this.#currentScope = currentScope;
  }

  static of(em: EntityManager | undefined): UnitsOfWork | undefined {
    return em && byConfig.get(em.config);
  }

  attach(root: EntityManager): void {
    this.#root = root;
    byConfig.set(root.config, this);
  }

  /** The transaction's manager, else that of the nearer of a RequestContext and a scope. */
  current(): EntityManager | undefined {
    const scope = this.#currentScope();
    return this.#inTransaction(scope) ?? this.#ofRequestContext(scope) ?? (scope && this.#ofScope(scope));
  }

  /** What a fork means: itself, except to work that has outlived the fork's transaction. */
  resolveFork(em: EntityManager): EntityManager {
    const fork = this.#frame()?.fork;
    return fork?.em === em ? fork.resolve() : em;
  }

  /** A new unit of work with the settings of the current one, outside any transaction. */
  fork(): EntityManager {
    return this.#root!.fork();
  }

  /** Makes `em` current while the callback of `transactional()` runs. `isOwn` says that it was forked for this. */
  inTransaction<T>(em: EntityManager, isOwn: boolean, run: () => T | Promise<T>): Promise<T> {
    return this.#within(em, isOwn ? { fork: { em, resolve: keepingTransaction(em) } } : {}, run);
  }

  async inFlush(em: EntityManager, run: () => Promise<void>): Promise<void> {
    const flush = { em, running: true };
    try {
      await this.#within(em, { flushes: [...this.#flushes(), flush] }, run);
    } finally {
      flush.running = false;
    }
  }

  /** Whether the running code is called by a flush of `em`. */
  isFlushing(em: EntityManager): boolean {
    return this.#flushes().some((flush) => flush.em === em);
  }

  /** Runs what follows the commit of `em`'s transaction. */
  afterCommit<T>(em: EntityManager, run: () => T): T {
    const flush = this.#flushes().find((each) => each.em === em);
    return this.#outside(() => (flush?.running ? besideFlush(em) : em), frames.getStore(), run);
  }

  /** Runs what follows a rollback, in a unit of work that has none of the undone changes. */
  afterRollback<T>(em: EntityManager, run: () => T): T {
    return this.#outside(() => em.fork({ disableContextResolution: true }), frames.getStore(), run);
  }

  /** `callback`, to run in the present scope and async context, but among the transactions of whoever commits. */
  bindAfterCommit(callback: () => unknown): Callback {
    const inContext = AsyncLocalStorage.snapshot();
    return (em) => inContext((others) => this.#outside(() => em, others, callback), frames.getStore());
  }

  /** Notes a fork that a RequestContext may hold, so that a scope opened inside it can be told from one around it. */
  noteRequestFork(em: EntityManager): void {
    this.#requestScopes.set(em, this.#currentScope());
  }

  isRequestFork(em: EntityManager): boolean {
    return this.#requestScopes.has(em);
  }

  #frame(): Frame | undefined {
    return frames.getStore()?.get(this);
  }

  #flushes(): Flush[] {
    return this.#frame()?.flushes.filter(({ running }) => running) ?? [];
  }

  #begin(manager: Frame['manager'], details: Partial<Frame>): Frame {
    const transaction = TransactionContext.currentTransactionContext();
    const scopes = new Set([this.#currentScope()]);
    return { manager, transaction, scopes, open: false, flushes: this.#flushes(), ...details };
  }

  async #within<T>(em: EntityManager, details: Partial<Frame>, run: () => T | Promise<T>): Promise<T> {
    const around = this.#frame()?.fork;
    const fork = details.fork ?? (around?.em === em ? around : undefined);
    const frame = this.#begin(() => fork?.resolve() ?? em, { ...details, fork, open: true });
    try {
      return await frames.run(new Map(frames.getStore()).set(this, frame), run);
    } finally {
      frame.open = false;
    }
  }

  #outside<T>(
    make: () => EntityManager,
    others: ReadonlyMap<UnitsOfWork, Frame> | undefined,
    run: () => T,
  ): T {
    let em: EntityManager | undefined;
    const frame = this.#begin(() => (em ??= make()), {});
    return frames.run(new Map(others).set(this, frame), run);
  }

  #inTransaction(scope: Scope | undefined): EntityManager | undefined {
    const frame = this.#frame();
    const transaction = TransactionContext.currentTransactionContext();
    // Subscribers to the start and end of a transaction run outside its callback.
    if (transaction && transaction !== frame?.transaction && this.#owns(transaction.em)) {
      if (!TransactionState.begunBy(transaction.em)?.isOver) return transaction.em;
    }
    if (!frame) return undefined;
    if (frame.open) frame.scopes.add(scope);
    // A timer that a transaction started inherits its context for good, and may open scopes of its own later.
    return frame.scopes.has(scope) ? frame.manager() : undefined;
  }

  #ofRequestContext(scope: Scope | undefined): EntityManager | undefined {
    const em = this.#root && RequestContext.getEntityManager(this.#root.name);
    if (!em || !this.#owns(em)) return undefined;
    return !scope || this.#requestScopes.get(em) === scope ? em : undefined;
  }

  #ofScope(scope: Scope): EntityManager | undefined {
    let em = this.#byScope.get(scope);
    if (!em && this.#root) {
      this.#byScope.set(scope, (em = this.#root.fork({ disableContextResolution: true })));
      this.hasServed = true;
    }
    if (em && !em.global && scope.disposed && !isStillClosing(scope)) {
      // Late work has no unit of work, but keeps its scope's schema and filters, and what it sets stays with it.
      em = em.fork({ disableContextResolution: true, keepTransactionContext: true });
      markAsGlobal(em);
      this.#byScope.set(scope, em);
    }
    return em;
  }

  #owns(em: EntityManager): boolean {
    return em.config === this.#root?.config;
  }
}

/** Gives `em` until its transaction has committed, and then a manager that is still in that transaction. */
function keepingTransaction(em: EntityManager): () => EntityManager {
  const context: unknown = em.getTransactionContext();
  const state = TransactionState.of(context);
  let late: EntityManager | undefined;
  return () => {
    if (state?.status !== 'committed' || state.parent) return em;
    late ??= em.fork({ disableContextResolution: true, clear: false });
    late.setTransactionContext(context);
    return late;
  };
}

/** A unit of work with the entities of `em`, which has written them, but cannot flush again until its flush returns. */
function besideFlush(em: EntityManager): EntityManager {
  for (const { entity } of em.getUnitOfWork(false).getChangeSets()) markAsWritten(entity);
  const fork = em.fork({ disableContextResolution: true, clear: false });
  fork.getUnitOfWork(false).getOrphanRemoveStack().clear();
  return fork;
}

/** A scope that is closing still serves its disposers, which may have something to save. */
function isStillClosing(scope: Scope): boolean {
  try {
    scope.get(OPEN_TRANSACTIONS);
    return true;
  } catch {
    return false;
  }
}
