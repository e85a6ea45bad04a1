import { readFile } from 'node:fs/promises';
import type { PGlite } from '@electric-sql/pglite';
import type { PgliteConnection } from '@mikro-orm/pglite';
import type { DumpTool } from './tool.js';
import { dumpAsText } from './pglite-dump.js';
import { splitScript, withoutNewerSettings } from './sql-script.js';

/** Dumps and imports inside this process. Both hold the whole text in memory. */
export function embeddedTool(connection: PgliteConnection): DumpTool {
  /** Takes the one connection from the application, and undoes the session settings that a dump makes. */
  function exclusively<T>(run: (pglite: PGlite) => Promise<T>) {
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
      const sql = await exclusively((pglite) => dumpAsText(pglite, args));
      await write([withoutNewerSettings(sql)]);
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
