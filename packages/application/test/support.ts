import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { type Application, type ApplicationOptions, bootstrap, type ConfigError } from '@purvey/application';

export type Files = Record<string, string | Uint8Array>;

/** The URL by which a file outside the repository imports this package. */
export const APPLICATION_URL = import.meta.resolve('@purvey/application');

export interface Sandbox {
  /** Writes the files into a new folder, whose name is awkward on purpose. */
  folder(files: Files): string;
  /** Boots with no variables but those given. */
  boot(options?: ApplicationOptions): Promise<Application>;
  /** Boots from the `config` folder among the files. */
  bootFiles(files: Files, options?: ApplicationOptions): Promise<Application>;
}

/** Call inside `describe`. Applications are closed and folders removed after each test. */
export function sandbox(): Sandbox {
  const folders: string[] = [];
  const apps: Application[] = [];

  afterEach(async () => {
    await Promise.allSettled(apps.splice(0).map((app) => app.close()));
    for (const dir of folders.splice(0)) rmSync(dir, { recursive: true, force: true });
  });

  function folder(files: Files): string {
    const dir = realpathSync(mkdtempSync(join(tmpdir(), 'purvey [a] (b) é ')));
    folders.push(dir);
    for (const [name, content] of Object.entries({ 'package.json': '{"type":"module"}', ...files })) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    }
    return dir;
  }

  async function boot(options: ApplicationOptions = {}): Promise<Application> {
    const app = await bootstrap({ env: {}, ...options });
    apps.push(app);
    return app;
  }

  return {
    folder,
    boot,
    bootFiles: (files, options) => boot({ baseDir: folder(files), configDir: 'config', ...options }),
  };
}

/** What a promise rejects with or a function throws. */
export async function failure<T = ConfigError>(attempt: Promise<unknown> | (() => unknown)): Promise<T> {
  try {
    await (typeof attempt === 'function' ? attempt() : attempt);
  } catch (error) {
    return error as T;
  }
  throw new Error('Expected a failure.');
}

/** The config without the keys that every application has. */
export function settings({ config }: Application): Record<string, unknown> {
  const { serviceManager, commands, ...rest } = config;
  return rest;
}

/** A service by a run-time name, which is not checked against what other tests declare in `Services`. */
export function get<T = unknown>(app: Application, name: string): T {
  return app.services.get(name) as T;
}

/** Modules named m0, m1 and so on, one for each layer. */
export function layers(...configs: object[]): ApplicationOptions {
  return { modules: configs.map((config, index) => ({ name: `m${index}`, config: config as never })) };
}

/** The process warnings that some work gives, which are then not printed. */
export async function processWarnings(work: () => Promise<unknown>): Promise<string[]> {
  const lines: string[] = [];
  const printers = process.listeners('warning');
  process
    .removeAllListeners('warning')
    .on('warning', ({ name, code, message }: Error & { code?: string }) =>
      lines.push(`${name} ${code}: ${message}`),
    );
  try {
    await work();
    await new Promise(setImmediate);
  } finally {
    process.removeAllListeners('warning');
    for (const printer of printers) process.on('warning', printer);
  }
  return lines;
}
