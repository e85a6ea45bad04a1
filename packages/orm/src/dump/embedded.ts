import { readFile } from 'node:fs/promises';
import { pgDump } from '@electric-sql/pglite-tools/pg_dump';
import type { PgliteConnection } from '@mikro-orm/pglite';
import { keepingExitCode } from '../embedded/pglite.js';
import type { DumpTool } from './dump.js';
import { splitScript, withoutNewerSettings } from './sql-script.js';

/** Dumps and imports inside this process. Both hold the whole text in memory. */
export function embeddedTool(connection: PgliteConnection): DumpTool {
  /** Takes the one connection from the application, and undoes the session settings that a dump makes. */
  function exclusively<T>(
    run: (pglite: Awaited<ReturnType<typeof connection.getNativeClient>>) => Promise<T>,
  ) {
    return connection
      .getClient()
      .connection()
      .execute(async () => {
        const pglite = await connection.getNativeClient();
        const { rows } = await pglite.query<{ name: string; value: string }>(
          "select name, current_setting(name) as value from pg_settings where source = 'session' and name !~ '^transaction_'",
        );
        try {
          return await run(pglite);
        } finally {
          // pg_dump leaves its read-only transaction open.
          await pglite.exec('rollback');
          await pglite.exec('reset all');
          for (const { name, value } of rows)
            await pglite.query('select set_config($1, $2, false)', [name, value]);
        }
      });
  }

  return {
    async dump(args, write) {
      const file = await exclusively((pg) => keepingExitCode(() => pgDump({ pg, args })));
      await write([withoutNewerSettings(await file.text())]);
    },
    async import(path) {
      const parts = splitScript(await readFile(path, 'utf8'));
      await exclusively((pglite) =>
        pglite.transaction(async (transaction) => {
          for (const { sql, rows } of parts) {
            if (rows === undefined) await transaction.exec(sql);
            else await transaction.query(sql, [], { blob: new Blob([rows]) });
          }
        }),
      );
    },
  };
}
