import { readFile } from 'node:fs/promises';
import type { PGlite } from '@electric-sql/pglite';
import type { PgliteConnection } from '@mikro-orm/pglite';
import { RESTORE_SETTINGS, SAVE_SETTINGS } from '../session-settings.js';
import { dumpAsText } from './pglite-dump.js';
import { adaptPreamble } from './preamble.js';
import { splitScript, withoutNewerSettings } from './sql-script.js';
import type { DumpTool } from './tool.js';

/** Dumps and imports inside this process. Both hold the whole text in memory. */
export function embeddedTool(connection: PgliteConnection): DumpTool {
  /** Takes the one connection from the application, and undoes the session settings that a dump makes. */
  function exclusively<T>(run: (pglite: PGlite) => Promise<T>) {
    return connection
      .getClient()
      .connection()
      .execute(async () => {
        const pglite = await connection.getNativeClient();
        await pglite.exec(SAVE_SETTINGS);
        try {
          return await run(pglite);
        } finally {
          // pg_dump leaves its read-only transaction open.
          await pglite.exec('rollback');
          await pglite.exec(RESTORE_SETTINGS);
        }
      });
  }

  return {
    async dump(args, write) {
      const sql = await exclusively((pglite) => dumpAsText(pglite, args));
      await write([withoutNewerSettings(sql)]);
    },
    async import(path) {
      const script = await readFile(path, 'utf8');
      const preamble = adaptPreamble(script);
      const parts = splitScript(preamble.sql + script.slice(preamble.length));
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
