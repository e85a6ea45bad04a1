import { existsSync } from 'node:fs';
import { mkdir, readFile, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { OrmError, reasonOf } from '../errors.js';
import { flushToDisk, publishFile } from '../files.js';

// This layout is a stored format, described in docs/production.md. Later releases must still open format 1.
const FORMAT = 1;
const MARKER = 'purvey.json';
const LOCK = 'purvey.lock';
const CLUSTER = 'pgdata';
const DRAFT_CLUSTER = 'pgdata.creating';

/** The major version of PostgreSQL inside the installed PGlite. A test holds the two together. */
export const POSTGRES_MAJOR = 18;

/** A data directory that this process alone may use until `release()`. */
export interface DataDirectory {
  /** The complete PostgreSQL cluster inside it. */
  readonly cluster: string;
  release(): void;
}

/** Whether a database has been created in `directory`. */
export function hasCluster(directory: string): boolean {
  return existsSync(join(directory, CLUSTER));
}

/** Locks `directory` and, on first use, has `createCluster` fill the path that it is given. */
export async function claimDataDirectory(
  directory: string,
  createCluster: (path: string) => Promise<void>,
): Promise<DataDirectory> {
  try {
    await mkdir(directory, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw unusable(directory, reasonOf(cause), 'point dataDir at a directory that can be written.', cause);
  }
  if (existsSync(join(directory, 'PG_VERSION'))) {
    throw unusable(
      directory,
      'it is a bare PostgreSQL cluster',
      `move its contents into a subdirectory named "${CLUSTER}", or choose another dataDir.`,
    );
  }
  const release = await lock(directory);
  try {
    const cluster = join(directory, CLUSTER);
    await checkFormat(directory);
    if (!hasCluster(directory)) await create(directory, createCluster);
    await checkCluster(directory);
    return { cluster, release };
  } catch (error) {
    release();
    throw error;
  }
}

/**
 * SQLite is Node's only way to a lock held by the kernel. Unlike a file with a process id, that ends with its
 * process, even a killed one, and holds between containers that share a volume.
 */
async function lock(directory: string): Promise<() => void> {
  const { DatabaseSync } = await import('node:sqlite');
  let file: InstanceType<typeof DatabaseSync> | undefined;
  try {
    file = new DatabaseSync(join(directory, LOCK));
    // The wait settles two processes that arrive together, which could otherwise both be refused.
    file.exec('pragma busy_timeout = 250; pragma journal_mode = memory; begin exclusive');
    return file.close.bind(file);
  } catch (cause) {
    file?.close();
    const SQLITE_BUSY = 5;
    if ((cause as { errcode?: number }).errcode !== SQLITE_BUSY) {
      throw unusable(directory, reasonOf(cause), `make sure that ${LOCK} can be written there.`, cause);
    }
    throw new OrmError(
      'DATABASE_LOCKED',
      `The embedded database in ${directory} is already in use: it is locked by another process or application.`,
      { fix: 'stop that one, use another dataDir, or share a PostgreSQL server through orm.clientUrl.' },
    );
  }
}

async function checkFormat(directory: string): Promise<void> {
  const marker = join(directory, MARKER);
  if (!existsSync(marker)) {
    await writeFile(`${marker}.new`, `${JSON.stringify({ format: FORMAT })}\n`);
    return publishFile(`${marker}.new`, marker);
  }
  let format: unknown;
  try {
    format = (JSON.parse(await readFile(marker, 'utf8')) as { format?: unknown }).format;
  } catch (cause) {
    throw unusable(directory, `${MARKER} cannot be read`, 'restore the directory from a backup.', cause);
  }
  if (format !== FORMAT) {
    throw unusable(
      directory,
      `it has format ${String(format)}, and this release reads format ${FORMAT}`,
      'upgrade @purvey/orm.',
    );
  }
}

/** Builds the cluster under another name, so that a first start that is killed leaves nothing half made. */
async function create(directory: string, createCluster: (path: string) => Promise<void>): Promise<void> {
  const draft = join(directory, DRAFT_CLUSTER);
  await rm(draft, { recursive: true, force: true });
  await createCluster(draft);
  const entries = (await readdir(draft, { recursive: true, withFileTypes: true })).values();
  // There are a thousand files, and a journal commits those that are flushed together in one go.
  const flushRest = async (): Promise<void> => {
    for (const entry of entries) {
      await flushToDisk(join(entry.parentPath, entry.name), entry.isDirectory() ? 'directory' : 'file');
    }
  };
  await Promise.all([flushToDisk(draft, 'directory'), ...Array.from({ length: 8 }, flushRest)]);
  await rename(draft, join(directory, CLUSTER));
  await flushToDisk(directory, 'directory');
}

async function checkCluster(directory: string): Promise<void> {
  const file = join(directory, CLUSTER, 'PG_VERSION');
  // PGlite would take a cluster without this file for an empty one, and write over it.
  if (!existsSync(file)) {
    throw unusable(directory, `${CLUSTER}/PG_VERSION is missing`, 'restore the directory from a backup.');
  }
  const major = Number(await readFile(file, 'utf8'));
  if (major !== POSTGRES_MAJOR) {
    throw unusable(
      directory,
      `PostgreSQL ${major} wrote it, and this release embeds PostgreSQL ${POSTGRES_MAJOR}`,
      'run "purvey db dump" with the release that wrote it, then "purvey db import" into a new dataDir.',
    );
  }
}

function unusable(directory: string, reason: string, fix: string, cause?: unknown): OrmError {
  return new OrmError('INVALID_DATA_DIR', `Cannot use ${directory} for the embedded database: ${reason}.`, {
    fix,
    cause,
  });
}
