import type { EntityManager } from '@mikro-orm/core';

/** The name of the scoped service below. */
export const OPEN_TRANSACTIONS = 'orm:openTransactions';

/** Rolls back what a scope opened with `em.begin()` and left open, which would hold a connection for ever. */
export class OpenTransactions extends Set<EntityManager> implements AsyncDisposable {
  async [Symbol.asyncDispose](): Promise<void> {
    for (const em of this) {
      const transaction = em.fork({ disableContextResolution: true, keepTransactionContext: true });
      const context = transaction.getTransactionContext<{ isCommitted: boolean; isRolledBack: boolean }>();
      if (context && !context.isCommitted && !context.isRolledBack) await transaction.rollback();
    }
  }
}
