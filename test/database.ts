import { randomBytes } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import { cp, mkdir, mkdtemp, readFile, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';

/** The server that the tests use. Without it they use PGlite. DATABASE_URL is never read. */
export const serverUrl: string | undefined = process.env.TEST_DATABASE_URL || undefined;

/** An empty database that no other test uses. */
export interface TestDatabase extends AsyncDisposable {
  readonly kind: 'pglite' | 'postgres';
  /** Spread this into the `orm` config. */
  readonly orm: { dataDir: string } | { clientUrl: string };
  /** The whole environment for a child process: this one's, with DATA_DIR or DATABASE_URL naming this database. */
  readonly env: NodeJS.ProcessEnv;
  /** Removes the database. Close whatever uses it first. */
  drop(): Promise<void>;
}

/** A database on the server in TEST_DATABASE_URL, or else an embedded one. */
export function createTestDatabase(): Promise<TestDatabase> {
  return serverUrl ? createServerDatabase(serverUrl) : createEmbeddedDatabase();
}

/** A fresh database on the server at `url`. */
export async function createServerDatabase(url: string): Promise<TestDatabase> {
  const name = `purvey_test_${randomBytes(8).toString('hex')}`;
  await queryServer(url, `create database ${name}`);
  const own = new URL(url);
  own.pathname = `/${name}`;
  return describe('postgres', { clientUrl: own.href }, { DATABASE_URL: own.href }, async () => {
    await queryServer(url, `drop database if exists ${name} with (force)`);
  });
}

/** An embedded database, whatever TEST_DATABASE_URL says. It is a copy, since creating one takes seconds. */
export async function createEmbeddedDatabase(): Promise<TestDatabase> {
  const source = await (template ??= createTemplate());
  const dataDir = await mkdtemp(join(tmpdir(), 'purvey-db-'));
  await cp(source, dataDir, { recursive: true, mode: constants.COPYFILE_FICLONE });
  return describe('pglite', { dataDir }, { DATA_DIR: dataDir }, () =>
    rm(dataDir, { recursive: true, force: true }),
  );
}

/** Runs one statement on a connection of its own. */
export async function queryServer(url: string, sql: string): Promise<Record<string, unknown>[]> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 });
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

function describe(
  kind: TestDatabase['kind'],
  orm: TestDatabase['orm'],
  variables: NodeJS.ProcessEnv,
  drop: () => Promise<void>,
): TestDatabase {
  const { DATABASE_URL, DATA_DIR, ...inherited } = process.env;
  return { kind, orm, env: { ...inherited, ...variables }, drop, [Symbol.asyncDispose]: drop };
}

let template: Promise<string> | undefined;

/** Made once for each PGlite version. Processes that race each build their own, and the first rename wins. */
async function createTemplate(): Promise<string> {
  const modules = join(import.meta.dirname, '../node_modules');
  const { version } = JSON.parse(await readFile(join(modules, '@electric-sql/pglite/package.json'), 'utf8'));
  const cache = join(modules, '.cache/purvey');
  const path = join(cache, `database-${version}`);
  if (existsSync(path)) return path;

  console.error('Creating the embedded database that the tests copy. This happens once.');
  await mkdir(cache, { recursive: true });
  const draft = await mkdtemp(`${path}-draft-`);
  try {
    const { PGlite } = await import('@electric-sql/pglite');
    await (await PGlite.create(join(draft, 'pgdata'))).close();
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(path)) throw error;
  }
  return path;
}
