import { setTimeout as sleep } from 'node:timers/promises';
import { IsolationLevel } from '@mikro-orm/core';
import type { Transaction } from '@mikro-orm/core';
import type { MikroORM } from '@mikro-orm/postgresql';

/** Keys of PostgreSQL advisory locks. Releases run side by side during a deployment, so these never change. */
export const LOCKS = { namespace: 0x50555256, schema: 1, fixtures: 2 } as const;

/** How long a process that waits for another leaves between two looks. */
export const RETRY_MS = 200;

export const WAITING = 'Waiting for another process to finish changing the schema.';

/**
 * Runs `change` in a transaction, while no other process changes this database's schema. The lock belongs to that
 * transaction, so its work cannot commit once the lock is lost, and one connection is all that it takes.
 */
export async function withSchemaLock<T>(
  orm: MikroORM,
  log: (line: string) => void,
  change: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const connection = orm.em.getConnection();
  // A statement that waits holds a snapshot, on which another's CREATE INDEX CONCURRENTLY would deadlock.
  const tryLock = `select pg_try_advisory_xact_lock(${LOCKS.namespace}, ${LOCKS.schema}) as locked`;
  for (let attempt = 0; ; attempt++) {
    const outcome = await connection.transactional(
      async (transaction) => {
        const { locked } = await connection.execute<{ locked: boolean }>(tryLock, [], 'get', transaction);
        return locked && { result: await change(transaction) };
      },
      // At a stricter level, the transaction might not see what the lock's previous holder committed.
      { isolationLevel: IsolationLevel.READ_COMMITTED },
    );
    if (outcome) return outcome.result;
    if (attempt === 0) log(WAITING);
    await sleep(RETRY_MS);
  }
}
