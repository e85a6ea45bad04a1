import type { EntityManager } from '@mikro-orm/core';
import { TransactionState } from './state.js';

/** The name of the scoped service below. */
export const OPEN_TRANSACTIONS = 'orm:openTransactions';

/** Rolls back what a scope opened with `em.begin()` and left open, which would hold a connection for ever. */
export class OpenTransactions implements AsyncDisposable {
  readonly #begun = new Map<TransactionState, EntityManager>();
  #hasEnded = false;

  /** Notes the transaction that `em` has just begun. The scope may have ended while it waited for a connection. */
  async add(em: EntityManager): Promise<void> {
    for (const earlier of this.#begun.keys()) if (earlier.isOver) this.#begun.delete(earlier);
    const state = TransactionState.of(em.getTransactionContext());
    if (state)
      this.#begun.set(state, em.fork({ disableContextResolution: true, keepTransactionContext: true }));
    if (this.#hasEnded) await this[Symbol.asyncDispose]();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#hasEnded = true;
    for (const [state, em] of this.#begun) if (!state.isOver) await em.rollback();
  }
}
