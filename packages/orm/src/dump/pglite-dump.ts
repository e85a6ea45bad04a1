import { randomBytes } from 'node:crypto';
import type { PGlite } from '@electric-sql/pglite';
import { pgDump } from '@electric-sql/pglite-tools/pg_dump';
import { keepingExitCode } from '../embedded/pglite.js';

/**
 * Runs pg_dump on an embedded database.
 *
 * pglite-tools removes every line that starts with `\restrict`, even inside a row's text. So that word is swapped
 * for random text of the same length on its way from the database, and swapped back in the result.
 */
export async function dumpAsText(pglite: PGlite, args: string[]): Promise<string> {
  const masks = new Map<string, string>();
  const mask = (word: string): string => {
    if (!masks.has(word)) masks.set(word, randomBytes(16).toString('base64url').slice(0, word.length));
    return masks.get(word)!;
  };

  const execProtocolRawStream: PGlite['execProtocolRawStream'] = (message, options) => {
    const chunks: Buffer[] = [];
    // The whole answer arrives before this call returns, which pg_dump relies on too.
    const done = pglite.execProtocolRawStream(message, {
      onRawData: (bytes) => chunks.push(Buffer.from(bytes)),
    });
    const answer = Buffer.concat(chunks).toString('latin1');
    options.onRawData(Buffer.from(answer.replace(/\\(un)?restrict/gi, mask), 'latin1'));
    return done;
  };
  const pg = {
    query: pglite.query.bind(pglite),
    exec: pglite.exec.bind(pglite),
    execProtocolRawStream,
  } as PGlite;

  let sql = await (await keepingExitCode(() => pgDump({ pg, args }))).text();
  for (const [word, token] of masks) sql = sql.replaceAll(token, word);
  return sql;
}
