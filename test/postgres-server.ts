import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);
const DEBIAN = '/usr/lib/postgresql';

/** The first of `folders`, and then of PATH, that holds `program`. */
export function folderOf(program: string, folders: string[]): string | undefined {
  return [...folders, ...(process.env.PATH ?? '').split(delimiter)].find((folder) =>
    existsSync(join(folder, program)),
  );
}

const debianFolders = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .sort((left, right) => Number(right) - Number(left))
  .map((version) => join(DEBIAN, version, 'bin'));

/** The folder of the server's programs: POSTGRES_BIN, or else Debian's newest, or else the one on PATH. */
export const postgresBinaries: string | undefined =
  process.env.POSTGRES_BIN || folderOf('initdb', debianFolders);

/** A server that one test may stop and start. */
export interface PostgresServer extends AsyncDisposable {
  readonly url: string;
  readonly port: number;
  /** Holds its socket, its log and its `files`. */
  readonly folder: string;
  /** `immediate` is a crash: clients are cut off, and the next start recovers. */
  stop(mode?: 'fast' | 'immediate'): Promise<void>;
  start(): Promise<void>;
  /** Stops it and deletes its data. */
  destroy(): Promise<void>;
}

export interface PostgresOptions {
  /** Lines of postgresql.conf. */
  settings?: Record<string, string>;
  /** Written for the server alone to read, by their paths in its folder. Its cluster is `data`. */
  files?: Record<string, string>;
}

/** A temporary folder for a server, and the account that it runs under, since servers refuse to run as root. */
export async function serverFolder(name: string) {
  const folder = await mkdtemp(join(tmpdir(), `purvey-${name}-`));
  const id = async (flag: string): Promise<number> => Number((await run('id', [flag, 'postgres'])).stdout);
  const owner = process.getuid?.() === 0 ? { uid: await id('-u'), gid: await id('-g') } : undefined;
  if (owner) await chown(folder, owner.uid, owner.gid);

  async function write(file: string, text: string): Promise<void> {
    await writeFile(join(folder, file), text, { mode: 0o600 });
    if (owner) await chown(join(folder, file), owner.uid, owner.gid);
  }
  return { folder, write, asOwner: { ...owner, cwd: folder } };
}

/** Starts a throwaway PostgreSQL on loopback and a free port. */
export async function startPostgres({ settings, files }: PostgresOptions = {}): Promise<PostgresServer> {
  if (!postgresBinaries)
    throw new Error('No PostgreSQL server is installed. Install one, or set POSTGRES_BIN.');
  const { folder, write, asOwner } = await serverFolder('postgres');
  const data = join(folder, 'data');
  const port = await freePort();

  const tool = async (name: string, ...args: string[]): Promise<void> => {
    await run(join(postgresBinaries, name), ['-D', data, ...args], asOwner);
  };
  async function destroy(): Promise<void> {
    if (existsSync(join(data, 'postmaster.pid'))) await server.stop('immediate');
    await rm(folder, { recursive: true, force: true });
  }
  const server: PostgresServer = {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    port,
    folder,
    start: () => tool('pg_ctl', '-w', '-l', join(folder, 'log'), 'start'),
    stop: (mode = 'fast') => tool('pg_ctl', '-w', '-m', mode, 'stop'),
    destroy,
    [Symbol.asyncDispose]: destroy,
  };
  const all = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: folder,
    fsync: 'off',
    max_connections: 200,
    ...settings,
  };
  try {
    await tool('initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C.UTF-8', '--no-sync');
    const lines = Object.entries(all).map(([name, value]) => `${name} = '${value}'\n`);
    await write('data/postgresql.auto.conf', lines.join(''));
    for (const [file, text] of Object.entries(files ?? {})) await write(file, text);
    await server.start();
  } catch (error) {
    await destroy();
    throw error;
  }
  return server;
}

/** A loopback port that was opened here a moment ago, and is closed again. */
export async function freePort(): Promise<number> {
  const probe = createServer();
  await new Promise<void>((resolve) => probe.listen(0, '127.0.0.1', resolve));
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}
