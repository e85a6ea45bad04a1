import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { Migration } from '@mikro-orm/migrations';
import { createServerDatabase, queryServer, serverUrl } from '../../../test/database.js';
import { pgbouncerBinaries } from '../../../test/pgbouncer.js';
import { postgresBinaries, startPostgres } from '../../../test/postgres-server.js';
import type { PostgresOptions, PostgresServer } from '../../../test/postgres-server.js';

export const describeWithServer = postgresBinaries ? describe : describe.skip;
/** For a test that uses the embedded database in any case, so that CI runs it once. */
export const itWithoutServer = serverUrl ? it.skip : it;
export const describeWithPgBouncer = postgresBinaries && pgbouncerBinaries ? describe : describe.skip;

/** A server for the enclosing `describe`, with its own pg_dump and psql on PATH, and a new database for each test. */
export function useServer(options: () => PostgresOptions | Promise<PostgresOptions> = () => ({})) {
  const { PATH } = process.env;
  const running = {
    server: undefined as unknown as PostgresServer,
    url: '',
    name: '',
    /** The first column of a query's rows. */
    values: async (sql: string) => (await queryServer(running.url, sql)).map((row) => Object.values(row)[0]),
    databases: () => running.values('select datname from pg_database order by 1'),
  };
  before(async () => {
    running.server = await startPostgres(await options());
    process.env.PATH = [postgresBinaries, PATH].join(delimiter);
  });
  beforeEach(async () => {
    running.url = (await createServerDatabase(running.server.url)).env.DATABASE_URL!;
    running.name = new URL(running.url).pathname.slice(1);
  });
  after(async () => {
    process.env.PATH = PATH;
    await running.server?.destroy();
  });
  return running;
}

/** A temporary folder for the enclosing `describe`. The result gives paths in it. */
export function useFolder(): (...names: string[]) => string {
  let folder: string;
  before(async () => void (folder = await mkdtemp(join(tmpdir(), 'purvey-test-'))));
  after(() => rm(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}

/** Makes a self-signed certificate for localhost, in `FILE.crt` and `FILE.key`. */
export async function createCertificate(file: string) {
  const key = [
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:prime256v1',
    '-nodes',
    '-keyout',
    `${file}.key`,
  ];
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  await promisify(execFile)('openssl', ['req', '-x509', ...key, ...subject, '-out', `${file}.crt`]);
  return { cert: await readFile(`${file}.crt`, 'utf8'), key: await readFile(`${file}.key`, 'utf8') };
}

/** An entry of `migrationsList` that runs `statements`. */
export function migration(name: string, statements: string[], { transactional = true } = {}) {
  return {
    name,
    class: class extends Migration {
      override isTransactional = () => transactional;
      override up() {
        for (const sql of statements) this.addSql(sql);
      }
    },
  };
}

/** Options that collect the notices and warnings in `lines`. */
export function logged(lines: string[]) {
  return { silent: false, logger: (line: string) => void lines.push(line) };
}
