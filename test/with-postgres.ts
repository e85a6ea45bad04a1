// Runs a command with a throwaway server in TEST_DATABASE_URL, and that server's pg_dump and psql first on PATH.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter } from 'node:path';
import { postgresBinaries, startPostgres } from './postgres-server.js';

const [command, ...args] = process.argv.slice(2);
if (!command) throw new Error('Name a command to run, such as: npm test');

await using server = await startPostgres();
const child = spawn(command, args, {
  stdio: 'inherit',
  env: {
    ...process.env,
    TEST_DATABASE_URL: server.url,
    PATH: [postgresBinaries, process.env.PATH].join(delimiter),
  },
});
// The command ends first, and then the server is removed.
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
const [status] = await once(child, 'close');
process.exitCode = status ?? 1;
