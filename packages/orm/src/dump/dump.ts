import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, open, realpath, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import type { PgliteConnection } from '@mikro-orm/pglite';
import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { connectionOf, ormOf } from '../connections.js';
import type { ConnectionOption } from '../connections.js';
import { OrmError, codeOf, reasonOf } from '../errors.js';
import { inPrivateFolder, publishFile } from '../files.js';
import { loadEmbeddedDumpTool } from '../on-demand.js';
import { ServerConnection } from '../server/driver.js';
import { DUMP_HEADER } from './preamble.js';
import { serverTool } from './server.js';
import type { DumpTool } from './tool.js';

/** Options of {@link dumpDatabase}. */
export interface DumpOptions extends ConnectionOption {
  /** Compresses the dump and adds `.gz` to a name without it. A name ending in `.gz` implies this. */
  gzip?: boolean;
}

// Without owners and grants, a dump imports under any role.
const DUMP_ARGS = ['--clean', '--if-exists', '--no-owner', '--no-privileges', '--encoding=UTF8'];
const EDGE_BYTES = 1024;

/**
 * Writes the schema and data as SQL, and returns the file's absolute path. An earlier file of that name is
 * replaced only once the dump is complete.
 */
export async function dumpDatabase(
  source: Application | MikroORM,
  file: string,
  options: DumpOptions = {},
): Promise<string> {
  const path = resolve(options.gzip && !file.endsWith('.gz') ? `${file}.gz` : file);
  const tool = await toolFor(await existing(source, options));
  let draft: string | undefined;
  try {
    await mkdir(dirname(path), { recursive: true });
    const target = await replaceable(path);
    const output = (draft = join(dirname(target), `.dump-${randomUUID()}`));
    await tool.dump(DUMP_ARGS, (sql) =>
      pipeline(
        sql,
        path.endsWith('.gz') ? createGzip() : new PassThrough(),
        createWriteStream(output, { mode: 0o600 }),
      ),
    );
    await publishFile(output, target);
    return path;
  } catch (cause) {
    if (draft) await rm(draft, { force: true }).catch(() => {});
    throw new OrmError('DUMP_FAILED', `Could not dump the database to ${path}: ${reasonOf(cause)}`, {
      cause,
    });
  }
}

/** The file that `path` leads to. Renaming over a link, a pipe or a device would destroy it. */
async function replaceable(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  if (found && !found.isFile()) throw new Error('it is not a regular file');
  return found ? realpath(path) : path;
}

/**
 * Runs a dump, gzipped or not, in one transaction: the tables in it are replaced, or nothing changes.
 * The file is trusted as a program would be.
 */
export async function importDatabase(
  target: Application | MikroORM,
  file: string,
  options: ConnectionOption = {},
): Promise<void> {
  const path = await findDump(file);
  let isOpening = false;
  try {
    await inPrivateFolder(async (folder) => {
      // Opening the database may create it, so the file is checked first.
      const script = await completeScript(path, folder);
      isOpening = true;
      const tool = await toolFor(await ormOf(target, options));
      isOpening = false;
      await tool.import(script);
    });
  } catch (cause) {
    throw isOpening ? cause : importFailed(path, reasonOf(cause), cause);
  }
}

/** The path of the dump as plain SQL, which is in `folder` if it had to be unpacked. */
async function completeScript(path: string, folder: string): Promise<string> {
  let script = path;
  if ((await readEdges(path)).head.startsWith('\x1f\x8b')) {
    // Piped in, a damaged archive would look to psql like a short script, which it would commit.
    script = join(folder, 'dump.sql');
    await pipeline(createReadStream(path), createGunzip(), createWriteStream(script));
  }
  await checkComplete(script);
  return script;
}

/** Opens the database unless it is open. One that does not exist would give an empty dump, so it is not created. */
async function existing(source: Application | MikroORM, options: ConnectionOption): Promise<MikroORM> {
  if ('em' in source) return source;
  const connection = connectionOf(source, options.connection);
  connection.mustExist = true;
  try {
    return await ormOf(source, options);
  } finally {
    connection.mustExist = false;
  }
}

/** @internal The absolute path of `file`, which must exist. */
export async function findDump(file: string): Promise<string> {
  const path = resolve(file);
  const found = await stat(path).catch((error: unknown) => {
    throw importFailed(path, codeOf(error) === 'ENOENT' ? 'the file does not exist' : reasonOf(error), error);
  });
  if (!found.isFile()) throw importFailed(path, 'it is not a file');
  return path;
}

function importFailed(path: string, reason: string, cause?: unknown): OrmError {
  return new OrmError('IMPORT_FAILED', `Could not import ${path}, and nothing was changed: ${reason}`, {
    cause,
  });
}

/** A dump that was cut short is valid SQL that drops every table and restores only some. */
async function checkComplete(path: string): Promise<void> {
  const { head, tail } = await readEdges(path);
  if (head.trim() === '') throw new Error('the file is empty');
  if (head.startsWith('PGDMP')) throw new Error("it is in pg_dump's custom format, which needs pg_restore");
  if (head.includes(DUMP_HEADER) && !tail.includes(`${DUMP_HEADER} complete`)) {
    throw new Error('the dump is incomplete, as its closing line is missing');
  }
}

async function readEdges(path: string): Promise<{ head: string; tail: string }> {
  const handle = await open(path);
  try {
    const read = async (position: number): Promise<string> => {
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(EDGE_BYTES), 0, EDGE_BYTES, position);
      return buffer.toString('latin1', 0, bytesRead);
    };
    const { size } = await handle.stat();
    return { head: await read(0), tail: await read(Math.max(0, size - EDGE_BYTES)) };
  } finally {
    await handle.close();
  }
}

async function toolFor(orm: MikroORM): Promise<DumpTool> {
  const connection = orm.em.getConnection();
  if (connection instanceof ServerConnection) return serverTool(connection);
  const { embeddedTool } = await loadEmbeddedDumpTool();
  return embeddedTool(connection as unknown as PgliteConnection);
}
