import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../../..');

export interface Answer {
  status: number;
  headers: Headers;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- whatever JSON the server sent
  body: any;
}

export interface Garage {
  url: string;
  /** All that it has printed so far, on both streams. */
  output(): string;
  call(method: string, path: string, body?: unknown): Promise<Answer>;
  /** Sends the signal, and gives the exit code. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

/** Starts the garage as `npm start` does, on a free port of the loopback interface. */
export async function startGarage(env: NodeJS.ProcessEnv): Promise<Garage> {
  const child = spawn(process.execPath, ['examples/garage/dist/main.js'], {
    cwd: ROOT,
    env: { ...env, HOST: '127.0.0.1', PORT: '0' },
  });
  const exited = once(child, 'close').then(([code]) => code as number | null);
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        output += text;
        const printed = /open at (http:\S+) /.exec(output)?.[1];
        if (printed) resolve(printed);
      });
    }
    exited.then((code) => reject(new Error(`The garage exited with ${code}:\n${output}`)), reject);
  });

  return {
    url,
    output: () => output,
    async call(method, path, body) {
      const response = await fetch(url + path, {
        method,
        signal: AbortSignal.timeout(60_000),
        ...(body !== undefined && {
          headers: { 'content-type': 'application/json' },
          body: typeof body === 'string' ? body : JSON.stringify(body),
        }),
      });
      const text = await response.text();
      const isJson = response.headers.get('content-type')?.includes('json');
      return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
    },
    stop(signal = 'SIGINT') {
      child.kill(signal);
      return exited;
    },
  };
}
