import { readdirSync, statSync } from 'node:fs';
import { extname, isAbsolute, join, relative, sep } from 'node:path';
import type { Problem } from '@purvey/service-manager';
import type { Layer } from '../config/layer.js';
import { messageOf, problem } from '../config/problems.js';
import { describe, isPlainObject } from '../config/values.js';
import type { ConfigContext, Variables } from '../types.js';
import { parseDotenv } from './dotenv.js';
import { readJson, readToml, readYaml } from './parsers.js';
import { loadScript } from './script.js';
import { FileError, parseFile } from './text.js';

type Reader = (file: string, context: ConfigContext) => Promise<unknown>;

const unsupported: Reader = () =>
  Promise.reject(
    new FileError('the format is not supported; use JSON, YAML, TOML, JavaScript or TypeScript'),
  );

const READERS = new Map<string, Reader>([
  ...Object.entries({ json: readJson, jsonc: readJson, yaml: readYaml, yml: readYaml, toml: readToml }),
  ...['js', 'mjs', 'cjs', 'ts', 'mts', 'cts'].map((extension) => [extension, loadScript] as const),
  // Passing over these like backups would drop settings without a word.
  ...['ini', 'xml', 'json5', 'php', 'properties', 'conf', 'cfg'].map(
    (extension) => [extension, unsupported] as const,
  ),
]);

/** The folder of config files. Whatever cannot be read becomes a problem, and the rest is still read. */
export class ConfigDirectory {
  readonly #dir: string;
  readonly #baseDir: string;
  readonly #problems: Problem[];
  readonly #names: string[] = [];

  constructor(dir: string, baseDir: string, problems: Problem[]) {
    this.#dir = dir;
    this.#baseDir = baseDir;
    this.#problems = problems;
    try {
      this.#names = readdirSync(dir).sort();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const reason =
        { ENOENT: 'does not exist', ENOTDIR: 'is not a folder' }[code ?? ''] ?? `cannot be read (${code})`;
      problems.push(problem(`The configDir ${dir} ${reason}.`, { fix: 'correct configDir or baseDir.' }));
    }
  }

  /** The variables of the `.env` files. With no environment, only of those that every environment reads. */
  variables(environment?: string): Variables {
    const named = (suffix: string): string[] =>
      [this.#baseDir, this.#dir].map((dir) => join(dir, `.env${suffix}`));
    const files = stages(environment).flatMap((stage) => [
      ...named(stage === 'global' ? '' : `.${stage}`),
      ...this.#filesOf(stage).filter((file) => extensionOf(file) === 'env'),
    ]);
    if (environment !== undefined) files.push(...named(`.${environment}.local`));

    const variables = new Map<string, string>();
    for (const file of new Set(files)) {
      try {
        // A folder named .env is usually a Python environment.
        if (!statSync(file, { throwIfNoEntry: false })?.isFile()) continue;
        for (const [name, value] of parseFile(file, parseDotenv)) variables.set(name, value);
      } catch (error) {
        // Every file is read again once the environment is known.
        if (environment !== undefined && (error as NodeJS.ErrnoException).code !== 'ENOTDIR')
          this.#report(file, error);
      }
    }
    return Object.fromEntries(variables);
  }

  /** One layer for each config file, lowest first. */
  async layers(context: ConfigContext): Promise<Layer[]> {
    const layers: Layer[] = [];
    for (const file of new Set(stages(context.environment).flatMap((stage) => this.#filesOf(stage)))) {
      const read = READERS.get(extensionOf(file));
      try {
        if (read === undefined || !statSync(file).isFile()) continue;
        const data = (await read(file, context)) ?? {};
        if (!isPlainObject(data))
          throw new FileError(`it must hold keys and values, but holds ${describe(data)}`, 1);
        layers.push({ source: { name: this.#label(file), dir: this.#dir }, data });
      } catch (error) {
        this.#report(file, error);
      }
    }
    return layers;
  }

  /** `stage.*`, then `*.stage.*` by name. Editors' lock and recovery files start with one of `.#~`. */
  #filesOf(stage: string): string[] {
    const stem = (name: string): string => name.slice(0, name.length - extname(name).length).toLowerCase();
    const names = this.#names.filter((name) => extname(name) !== '' && !/^[.#~]/.test(name));
    return [
      ...names.filter((name) => stem(name) === stage.toLowerCase()),
      ...names.filter((name) => stem(name).endsWith(`.${stage.toLowerCase()}`)),
    ].map((name) => join(this.#dir, name));
  }

  #label(file: string): string {
    const path = relative(this.#baseDir, file);
    return path.startsWith(`..${sep}`) || isAbsolute(path) ? file : path.replaceAll(sep, '/');
  }

  #report(file: string, error: unknown): void {
    const line = error instanceof FileError && error.line !== undefined ? `:${error.line}` : '';
    this.#problems.push(
      problem(`Cannot read ${this.#label(file)}${line}: ${messageOf(error).replace(/\.$/, '')}.`),
    );
  }
}

function stages(environment = 'global'): string[] {
  return [...new Set(['global', environment, 'local'])];
}

function extensionOf(file: string): string {
  return extname(file).slice(1).toLowerCase();
}
