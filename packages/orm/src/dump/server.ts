import { spawn } from 'node:child_process';
import type { Readable } from 'node:stream';
import { codeOf } from '../errors.js';
import { withoutPassword } from '../server/backend.js';
import type { ServerConnection } from '../server/driver.js';
import type { DumpTool } from './tool.js';

const MAX_ERROR_LENGTH = 4_000;

/** Dumps and imports with PostgreSQL's own programs, found on PATH. No shell is involved. */
export function serverTool(connection: ServerConnection): DumpTool {
  async function run(
    program: string,
    args: string[],
    read: (output: Readable) => Promise<void>,
  ): Promise<void> {
    const { host, port, user, database, password: source } = connection.getConnectionOptions();
    const password = typeof source === 'function' ? await source() : source;
    const { sslMode } = connection;
    const settings = {
      PGHOST: host,
      PGPORT: port,
      PGUSER: user,
      PGDATABASE: database,
      // Arguments are visible to every user of the machine; the environment is not.
      PGPASSWORD: password,
      PGSSLMODE: sslMode === 'no-verify' ? 'require' : sslMode,
      PGCONNECT_TIMEOUT: '10',
    };
    const given = Object.entries(settings).flatMap(([key, value]) => (value ? [[key, String(value)]] : []));
    // These two would overrule the host and database above.
    const { PGSERVICE, PGHOSTADDR, ...inherited } = process.env;
    const child = spawn(program, ['--no-password', ...args], {
      env: { ...inherited, ...Object.fromEntries(given) },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let errors = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      errors = (errors + text).slice(-MAX_ERROR_LENGTH);
    });
    const ended = new Promise<void>((resolve, reject) => {
      child.once('error', (error) => {
        const missing = `${program} was not found on PATH (it is in the package postgresql-client)`;
        reject(codeOf(error) === 'ENOENT' ? new Error(missing) : error);
      });
      child.once('close', (status, signal) => {
        if (status === 0) return resolve();
        reject(
          new Error(withoutPassword(errors.trim(), password) || `${program} ended with ${status ?? signal}`),
        );
      });
    });
    try {
      await Promise.all([ended, read(child.stdout)]);
    } finally {
      child.kill();
    }
  }

  return {
    dump: (args, write) => run('pg_dump', args, write),
    import: (path) =>
      run(
        'psql',
        ['--no-psqlrc', '--quiet', '--single-transaction', '--set=ON_ERROR_STOP=1', `--file=${path}`],
        async (output) => void output.resume(),
      ),
  };
}
