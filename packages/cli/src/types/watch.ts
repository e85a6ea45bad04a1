import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename, dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { watch as watchFiles } from 'chokidar';
import type { Context } from '../context.js';
import { errorText, FINE } from '../failure.js';

const BIN = resolve(import.meta.dirname, '../../bin/purvey.js');
const SOURCE = /\.([cm]?[jt]sx?|jsonc?|ya?ml|toml|env)$|^\.env\b/i;
/** Milliseconds for an editor or a checkout to finish writing. */
const SETTLE = 100;

/**
 * Writes the types now and after each change under the application's folder, until a signal comes.
 * Each run is a process of its own, because Node never forgets a module.
 */
export async function watch(
  { project, terminal, json }: Context,
  output: string,
  schema: string,
): Promise<number> {
  const folder = dirname(project.file());
  const args = [BIN, 'types', '--app', project.file(), '--output', output, ...(json ? ['--json'] : [])];
  let child: ChildProcess | undefined;
  let queued = false;
  let stopped = false;
  let runs = Promise.resolve();

  function queue(): void {
    if (queued) return;
    queued = true;
    runs = runs.then(async () => {
      await sleep(SETTLE);
      queued = false;
      if (stopped) return;
      child = spawn(process.execPath, [...process.execArgv, ...args], {
        stdio: ['ignore', 'inherit', 'inherit'],
      });
      await once(child, 'exit');
    });
  }

  const ignored = (path: string): boolean =>
    path !== folder &&
    (/^(node_modules|dist|\.(?!env\b).*)$/.test(basename(path)) || [output, schema].includes(path));
  const watcher = watchFiles(folder, { ignored, ignoreInitial: true })
    .on('all', (_event, path) => SOURCE.test(basename(path)) && queue())
    .on('error', (error) => terminal.warn(errorText(error)))
    .on('ready', queue);

  terminal.warn('Watching for changes. Ctrl-C ends it.');
  await Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));
  stopped = true;
  child?.kill();
  await Promise.all([watcher.close(), runs]);
  return FINE;
}
