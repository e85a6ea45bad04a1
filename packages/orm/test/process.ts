import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

/** Starts fixtures/process.mjs. Disposing it kills it. */
export function startProcess(env: NodeJS.ProcessEnv, ...args: string[]) {
  const child = spawn(process.execPath, [join(import.meta.dirname, 'fixtures/process.mjs'), ...args], {
    env,
  });
  const ended = once(child, 'close').then(([status]) => status as number | null);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));

  async function kill(): Promise<void> {
    child.kill('SIGKILL');
    await ended;
  }
  return {
    ended,
    kill,
    [Symbol.asyncDispose]: kill,
    output: () => output,
    /** Waits until `test` holds, and fails if the process ends first. */
    async until(test: (output: string) => boolean): Promise<void> {
      while (!test(output)) {
        if (child.exitCode !== null) throw new Error(`The process ended early:\n${output}`);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    },
  };
}
