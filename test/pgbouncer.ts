import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { folderOf, freePort, serverFolder } from './postgres-server.js';

/** The folder of PgBouncer's program, where it is installed. */
export const pgbouncerBinaries: string | undefined = folderOf('pgbouncer', ['/usr/sbin']);

/**
 * Starts a throwaway PgBouncer on loopback, in transaction mode. Its only route is from the name `alias` to the
 * database at `target`. With the `route` '*', every name leads there.
 */
export async function startPgBouncer(
  target: string,
  settings: Record<string, string | number> = {},
  { route = 'alias', files = {} }: { route?: string; files?: Record<string, string> } = {},
) {
  if (!pgbouncerBinaries) throw new Error('PgBouncer is not installed.');
  const { hostname, port: targetPort, pathname, username } = new URL(target);
  const { folder, write, asOwner } = await serverFolder('pgbouncer');
  const port = await freePort();
  const all = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'any',
    pool_mode: 'transaction',
    ...settings,
  };
  const lines = [
    '[databases]',
    `${route} = host=${hostname} port=${targetPort} dbname=${pathname.slice(1)} user=${username}`,
    '[pgbouncer]',
    ...Object.entries(all).map(([name, value]) => `${name} = ${value}`),
  ];
  for (const [file, text] of Object.entries(files)) await write(file, text);
  await write('pgbouncer.ini', `${lines.join('\n')}\n`);

  const child = spawn(join(pgbouncerBinaries, 'pgbouncer'), ['pgbouncer.ini'], asOwner);
  const ended = once(child, 'close');
  async function destroy(): Promise<void> {
    child.kill('SIGKILL');
    await ended;
    await rm(folder, { recursive: true, force: true });
  }

  let log = '';
  const started = new Promise<boolean>((resolve) =>
    child.stderr.on('data', (text) => (log += text).includes('process up') && resolve(true)),
  );
  if (!(await Promise.race([started, ended.then(() => false)]))) {
    await destroy();
    throw new Error(`PgBouncer did not start:\n${log}`);
  }
  return { url: `postgres://${username}@127.0.0.1:${port}/alias`, [Symbol.asyncDispose]: destroy };
}
