import { AsyncLocalStorage } from 'node:async_hooks';
import { RequestContext, TransactionContext } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/core';
import type { Scope } from '@purvey/service-manager';
import { OPEN_TRANSACTIONS } from './open-transactions.js';

/** A transaction or flush in progress, as seen by the code that it calls. */
interface Frame {
  readonly em: EntityManager;
  /** MikroORM's own idea of the innermost transaction when this began. */
  readonly transaction: TransactionContext | undefined;
  /** The scopes that took part. They stay with `em` after it ends, and fail instead of writing outside it. */
  readonly scopes: Set<Scope | undefined>;
  open: boolean;
}

// One storage serves every connection, since each AsyncLocalStorage slows all promises on Node 22.
const frames = new AsyncLocalStorage<ReadonlyMap<UnitsOfWork, Frame>>();

/**
 * Decides which unit of work the shared entity manager of one connection means right now.
 *
 * MikroORM remembers only the innermost transaction of all connections together, so a write to one database
 * would leave its transaction while inside a transaction of another. This keeps one for each connection.
 */
export class UnitsOfWork {
  readonly #currentScope: () => Scope | undefined;
  readonly #byScope = new WeakMap<Scope, EntityManager>();
  readonly #requestScopes = new WeakMap<EntityManager, Scope | undefined>();
  root: EntityManager | undefined;

  constructor(currentScope: () => Scope | undefined) {
    this.#currentScope = currentScope;
  }

  /** The transaction's manager, else that of the nearer of a RequestContext and a scope. */
  current(): EntityManager | undefined {
    const scope = this.#currentScope();
    return this.#inTransaction(scope) ?? this.#ofRequestContext(scope) ?? (scope && this.#ofScope(scope));
  }

  /** Makes `em` current while `run` lasts. */
  async within<T>(em: EntityManager, run: () => T | Promise<T>): Promise<T> {
    const transaction = TransactionContext.currentTransactionContext();
    const frame: Frame = { em, transaction, scopes: new Set([this.#currentScope()]), open: true };
    try {
      return await frames.run(new Map(frames.getStore()).set(this, frame), run);
    } finally {
      frame.open = false;
    }
  }

  /** Notes a fork that a RequestContext may hold, so that a scope opened inside it can be told from one around it. */
  noteRequestFork(em: EntityManager): void {
    this.#requestScopes.set(em, this.#currentScope());
  }

  isRequestFork(em: EntityManager): boolean {
    return this.#requestScopes.has(em);
  }

  #inTransaction(scope: Scope | undefined): EntityManager | undefined {
    const frame = frames.getStore()?.get(this);
    const transaction = TransactionContext.currentTransactionContext();
    // Subscribers to the start and end of a transaction run outside its callback.
    if (transaction && transaction !== frame?.transaction && this.#owns(transaction.em))
      return transaction.em;
    if (!frame) return undefined;
    if (frame.open) frame.scopes.add(scope);
    // A timer that a transaction started inherits its context for good, and may open scopes of its own later.
    return frame.scopes.has(scope) ? frame.em : undefined;
  }

  #ofRequestContext(scope: Scope | undefined): EntityManager | undefined {
    const em = this.root && RequestContext.getEntityManager(this.root.name);
    if (!em || !this.#owns(em)) return undefined;
    return !scope || this.#requestScopes.get(em) === scope ? em : undefined;
  }

  #ofScope(scope: Scope): EntityManager | undefined {
    if (scope.disposed && !isStillClosing(scope)) return undefined;
    let em = this.#byScope.get(scope);
    if (!em && this.root) {
      em = this.root.fork({ disableContextResolution: true });
      this.#byScope.set(scope, em);
    }
    return em;
  }

  #owns(em: EntityManager): boolean {
    return em.config === this.root?.config;
  }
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
