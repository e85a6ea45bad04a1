import { CompiledQuery } from 'kysely';
import type { DatabaseConnection } from 'kysely';

const TURNS_BETWEEN_CHECKS = 100;
const LOG_LIMIT_BYTES = 64 * 1024 * 1024;
const IS_DUE = CompiledQuery.raw(
  `select pg_current_wal_lsn() - redo_lsn > ${LOG_LIMIT_BYTES} as due from pg_control_checkpoint()`,
);

/**
 * PGlite has no background processes, so its write-ahead log would grow until a clean shutdown, and recovery
 * after a crash with it. The returned function is called as each turn on the connection ends.
 */
export function checkpointer(): (connection: DatabaseConnection) => Promise<void> {
  let turns = 0;
  return async (connection) => {
    if (++turns % TURNS_BETWEEN_CHECKS !== 0) return;
    try {
      const { rows } = await connection.executeQuery<{ due: boolean }>(IS_DUE);
      if (rows[0]?.due) await connection.executeQuery(CompiledQuery.raw('checkpoint'));
    } catch {
      // The caller's own work is done and safe in the log. The next check tries again.
    }
  };
}
