// A dump by pg_dump opens with settings, drops what it is going to create, and then creates schemas and extensions.
// That part, the preamble, assumes a server of pg_dump's version and a database that is all the dump's own.
import type { FileHandle } from 'node:fs/promises';
import { doBlock, quoteLiteral } from '../sql-text.js';

export const DUMP_HEADER = '-- PostgreSQL database dump';

const FIRST_READ_BYTES = 64 * 1024;
/** White space, comments, and commands of psql. */
const GAP = /(?:\s|--[^\n]*\n|\\[^\n]*\n)*/y;
const STATEMENT = /(?:[^;'"]|'[^']*'|"[^"]*")*;/y;
/** Enough of a statement to tell its kind. */
const OPENING_LENGTH = 40;
const BEFORE_OBJECTS = /^(SET|SELECT pg_catalog\.set_config|DROP|ALTER|CREATE OR REPLACE VIEW)\b/;
const DROP_TABLE = /^DROP TABLE (?:IF EXISTS )?(.*);$/s;
const EARLY_OBJECTS = /^(SET|(CREATE|COMMENT ON) (SCHEMA|EXTENSION|COLLATION)|ALTER (SCHEMA|COLLATION))\b/;

/**
 * The preamble at the start of `text`, made fit for a database in use. `length` is how much it replaces,
 * and `complete` is false if more text could add to it.
 */
export function adaptPreamble(text: string): { sql: string; length: number; complete: boolean } {
  if (!text.slice(0, 1024).includes(DUMP_HEADER)) return { sql: '', length: 0, complete: true };
  const at = (pattern: RegExp, index: number): string | undefined =>
    Object.assign(pattern, { lastIndex: index }).exec(text)?.[0];
  let expected = BEFORE_OBJECTS;
  let sql = '';
  let length = 0;
  const tables: string[] = [];
  let firstTableAt = 0;
  for (;;) {
    const gap = at(GAP, length)!;
    const start = length + gap.length;
    if (gap.includes('\n-- Name: ')) expected = EARLY_OBJECTS;
    const belongs = expected.test(text.slice(start, start + OPENING_LENGTH));
    const statement = belongs && at(STATEMENT, start);
    // Near the end of the text, its last line may have been cut short.
    if (!statement) {
      sql = sql.slice(0, firstTableAt) + dropForeignKeys(tables) + sql.slice(firstTableAt);
      return { sql, length, complete: !belongs && text.includes('\n', start) };
    }
    sql += gap;
    const table = DROP_TABLE.exec(statement)?.[1];
    if (table && tables.push(table) === 1) firstTableAt = sql.length;
    sql += adapt(statement);
    length = start + statement.length;
  }
}

function adapt(statement: string): string {
  // Servers before PostgreSQL 17 do not know this setting.
  if (statement === 'SET transaction_timeout = 0;') return ignoring('undefined_object', statement);
  // A schema may hold newer tables, and its grants are not in the dump.
  if (statement.startsWith('DROP SCHEMA ')) return '';
  if (statement.startsWith('CREATE SCHEMA ')) {
    const name = quoteLiteral(statement.slice('CREATE SCHEMA '.length, -1));
    // IF NOT EXISTS would need the right to create schemas even so.
    return doBlock(`IF pg_catalog.to_regnamespace(${name}) IS NULL THEN ${statement} END IF;`);
  }
  // An extension may be an administrator's, or serve newer tables. It is created only if it does not exist.
  if (/^(DROP EXTENSION|COMMENT ON (EXTENSION|SCHEMA)) /.test(statement)) {
    return ignoring('insufficient_privilege OR dependent_objects_still_exist', statement);
  }
  // The keys and indexes of partitions cannot be dropped one by one. They go with their tables.
  if (/^(DROP INDEX|ALTER TABLE .* DROP CONSTRAINT) /s.test(statement)) {
    return ignoring('invalid_table_definition OR dependent_objects_still_exist', statement);
  }
  return statement;
}

/** A foreign key that is newer than the dump would stop the drop of its target. On one line, so that lines keep their numbers. */
function dropForeignKeys(tables: string[]): string {
  if (tables.length === 0) return '';
  const dumped = `SELECT pg_catalog.to_regclass(name) FROM pg_catalog.unnest(ARRAY[${tables.map(quoteLiteral)}]) AS name`;
  const drops =
    "SELECT pg_catalog.format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) " +
    `FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0 AND conrelid IN (${dumped})`;
  return doBlock(`DECLARE command text; BEGIN FOR command IN ${drops} LOOP EXECUTE command; END LOOP; END;`);
}

function ignoring(conditions: string, statement: string): string {
  return doBlock(`${statement} EXCEPTION WHEN ${conditions} THEN NULL;`);
}

/** Reads and adapts the preamble, as Latin-1 so that every byte stays, and leaves `file` at what follows it. */
export async function takePreamble(file: FileHandle): Promise<{ sql: string; lines: number } | undefined> {
  for (let size = FIRST_READ_BYTES; ; size *= 2) {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(size), 0, size, 0);
    const text = buffer.toString('latin1', 0, bytesRead);
    const { sql, length, complete } = adaptPreamble(text);
    if (!complete && bytesRead === size) continue;
    if (length === 0) return undefined;
    await file.read(buffer, 0, length, null);
    return { sql, lines: text.slice(0, length).split('\n').length - 1 };
  }
}
