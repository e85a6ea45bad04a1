import { spawn } from 'node:child_process';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { codeOf, reasonOf } from '../errors.js';
import { inPrivateFolder } from '../files.js';
import { withoutPassword } from '../server/backend.js';
import type { ServerConnection } from '../server/driver.js';
import { RESTORE_SETTINGS, SAVE_SETTINGS } from '../session-settings.js';
import { libpqEnvironment } from './libpq.js';
import { isPooled, startRelay } from './pooler-relay.js';
import { takePreamble } from './preamble.js';
import type { DumpTool } from './tool.js';

const MAX_ERROR_LENGTH = 4_000;
const PSQL_ARGS = ['--no-psqlrc', '--quiet', '--single-transaction', '--set=ON_ERROR_STOP=1'];

/** Dumps and imports with PostgreSQL's own programs, found on PATH. No shell is involved. */
export function serverTool(connection: ServerConnection): DumpTool {
  return {
    dump: (args, write) =>
      inPrivateFolder(async (folder) => {
        const relayed = process.platform !== 'win32' && (await isPooled(connection));
        const relay = relayed ? await startRelay(connection.settings, folder) : undefined;
        try {
          const env = await libpqEnvironment((relay ?? connection).settings, folder);
          await run('pg_dump', args, env, { read: write });
        } finally {
          relay?.close();
        }
      }),

    import: (path) =>
      inPrivateFolder(async (folder) => {
        const env = await libpqEnvironment(connection.settings, folder);
        const psql = (files: string[], input?: number): Promise<void> => {
          const script = files.map((file) => `--file=${file}`);
          const args = [
            ...PSQL_ARGS,
            `--command=${SAVE_SETTINGS}`,
            ...script,
            `--command=${RESTORE_SETTINGS}`,
          ];
          return run('psql', args, env, { input });
        };
        // psql reads the rest from the file itself. From a pipe, it would commit a part if this process died.
        const file = await open(path);
        try {
          const preamble = await takePreamble(file);
          if (!preamble) return await psql([path]);
          await writeFile(join(folder, 'preamble.sql'), preamble.sql, 'latin1');
          await psql([join(folder, 'preamble.sql'), '-'], file.fd).catch((error: unknown) => {
            const atLine = (_: string, line: string): string => `line ${Number(line) + preamble.lines}`;
            const reason = reasonOf(error).replace(/^psql:<stdin>:(\d+)/gm, atLine);
            throw new Error(reason.replace(/^psql:.*preamble\.sql:/gm, 'line '));
          });
        } finally {
          await file.close();
        }
      }),
  };
}

async function run(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  { input, read }: { input?: number; read?: (output: Readable) => Promise<void> },
): Promise<void> {
  const child = spawn(program, ['--no-password', ...args], {
    env,
    stdio: [input ?? 'ignore', read ? 'pipe' : 'ignore', 'pipe'],
  });
  let errors = '';
  child.stderr!.setEncoding('utf8').on('data', (text: string) => {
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
        new Error(
          withoutPassword(errors.trim(), env.PGPASSWORD) || `${program} ended with ${status ?? signal}`,
        ),
      );
    });
  });
  try {
    await Promise.all([ended, read?.(child.stdout!)]);
  } finally {
    child.kill();
  }
}
