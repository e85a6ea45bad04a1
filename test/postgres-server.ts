import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);
const DEBIAN = '/usr/lib/postgresql';

/** The folder of the newest PostgreSQL server that Debian's packages have installed. */
export const postgresBinaries: string | undefined = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .sort((left, right) => Number(right) - Number(left))
  .map((version) => join(DEBIAN, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')));

/** A server that one test may stop and start. */
export interface PostgresServer {
  readonly url: string;
  /** `immediate` is a crash: clients are cut off, and the next start recovers. */
  stop(mode?: 'fast' | 'immediate'): Promise<void>;
  start(): Promise<void>;
  /** Stops it and deletes its data. */
  destroy(): Promise<void>;
}

/** Starts a throwaway PostgreSQL on loopback and a free port. */
export async function startPostgres(): Promise<PostgresServer> {
  if (!postgresBinaries) throw new Error(`No PostgreSQL server is installed under ${DEBIAN}.`);
  const folder = await mkdtemp(join(tmpdir(), 'purvey-postgres-'));
  const data = join(folder, 'data');
  const port = await freePort();
  // PostgreSQL refuses to run as root.
  const id = async (flag: string): Promise<number> => Number((await run('id', [flag, 'postgres'])).stdout);
  const owner = process.getuid?.() === 0 ? { uid: await id('-u'), gid: await id('-g') } : undefined;
  if (owner) await chown(folder, owner.uid, owner.gid);

  const tool = async (name: string, ...args: string[]): Promise<void> => {
    await run(join(postgresBinaries, name), ['-D', data, ...args], { ...owner, cwd: folder });
  };
  const settings = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off`;
  const server: PostgresServer = {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start: () => tool('pg_ctl', '-w', '-l', join(folder, 'log'), '-o', settings, 'start'),
    stop: (mode = 'fast') => tool('pg_ctl', '-w', '-m', mode, 'stop'),
    async destroy() {
      if (existsSync(join(data, 'postmaster.pid'))) await server.stop('immediate');
      await rm(folder, { recursive: true, force: true });
    },
  };
  try {
    await tool(
      'initdb',
      '--username=postgres',
      '--auth=trust',
      '--encoding=UTF8',
      '--no-locale',
      '--no-sync',
    );
    await server.start();
  } catch (error) {
    await server.destroy();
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
