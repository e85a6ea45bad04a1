import { setTimeout as sleep } from 'node:timers/promises';
import { IsolationLevel } from '@mikro-orm/core';
import type { MikroORM } from '@mikro-orm/postgresql';
import { ServerConnection } from './driver.js';

/** Keys of PostgreSQL advisory locks. Releases run side by side during a deployment, so these never change. */
export const LOCKS = { namespace: 0x50555256, schema: 1, fixtures: 2 } as const;

const RETRY_MS = 200;

/** Runs `change` while no other process changes this database's schema. An embedded one has no others. */
export async function withSchemaLock<T>(
  orm: MikroORM,
  log: (line: string) => void,
  change: () => Promise<T>,
): Promise<T> {
  const primary = orm.em.getConnection();
  if (!(primary instanceof ServerConnection)) return change();

  // A connection of its own leaves the whole pool, which may be of one, to the migrations. The lock belongs to
  // a transaction, so it works through PgBouncer and ends with a process that dies.
  const connection = primary.sibling();
  try {
    await connection.connect();
    for (let attempt = 0; ; attempt++) {
      const transaction = await connection.begin({ isolationLevel: IsolationLevel.READ_COMMITTED });
      try {
        await connection.execute('set local idle_in_transaction_session_timeout = 0', [], 'run', transaction);
        // A statement that waits holds a snapshot, on which the holder's CREATE INDEX CONCURRENTLY would deadlock.
        const { locked } = await connection.execute<{ locked: boolean }>(
          `select pg_try_advisory_xact_lock(${LOCKS.namespace}, ${LOCKS.schema}) as locked`,
          [],
          'get',
          transaction,
        );
        if (locked) return await change();
      } finally {
        await connection.rollback(transaction);
      }
      if (attempt === 0) log('Waiting for another process to finish changing the schema.');
      await sleep(RETRY_MS);
    }
  } finally {
    await connection.close();
  }
}
