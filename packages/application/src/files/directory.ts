import { readdirSync, statSync } from 'node:fs';
import { extname, isAbsolute, join, relative, sep } from 'node:path';
import type { Problem } from '@purvey/service-manager';
import type { Layer } from '../config/layer.js';
import { messageOf, problem } from '../config/problems.js';
import { describe, isPlainObject } from '../config/values.js';
import type { Importer } from '../importing.js';
import type { ConfigContext, Variables } from '../types.js';
import { type DotenvValue, parseDotenv } from './dotenv.js';
import { Doubts } from './doubts.js';
import { readJson, readToml, readYaml } from './parsers.js';
import { loadScript } from './script.js';
import { FileError, parseFile } from './text.js';

const PARSERS = new Map(
  Object.entries({ json: readJson, jsonc: readJson, yaml: readYaml, yml: readYaml, toml: readToml }),
);
export const DATA_FORMATS = [...PARSERS.keys()];
export const SCRIPT_FORMATS = ['js', 'mjs', 'cjs', 'ts', 'mts', 'cts'];
/** Passing over these like backups would drop settings without a word. */
const UNSUPPORTED_FORMATS = ['ini', 'xml', 'json5', 'php', 'properties', 'conf', 'cfg'];
const FORMATS = [...DATA_FORMATS, ...SCRIPT_FORMATS, ...UNSUPPORTED_FORMATS];

/** One line of a `.env` file. */
export interface VariableSetting extends DotenvValue {
  readonly name: string;
  readonly file: string;
  /** `global`, the environment, `local`, or the last two together. */
  readonly stage: string;
}

/** The folder of config files. Whatever cannot be read becomes a problem, and the rest is still read. */
export class ConfigDirectory {
  readonly dir: string;
  /** What the last call of `variables` read, lowest first. */
  settings: VariableSetting[] = [];
  readonly #baseDir: string;
  readonly #problems: Problem[];
  readonly #names: string[] = [];

  constructor(dir: string, baseDir: string, problems: Problem[]) {
    this.dir = dir;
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
      [this.#baseDir, this.dir].map((dir) => join(dir, `.env${suffix}`));
    const files = new Map<string, string>();
    for (const stage of [
      ...stages(environment),
      ...(environment === undefined ? [] : [`${environment}.local`]),
    ]) {
      const asLayers = this.#filesOf(stage).filter((file) => extensionOf(file) === 'env');
      for (const file of [...named(stage === 'global' ? '' : `.${stage}`), ...asLayers])
        if (!files.has(file)) files.set(file, stage);
    }

    this.settings = [];
    for (const [file, stage] of files) {
      try {
        // A folder named .env is usually a Python environment.
        if (!statSync(file, { throwIfNoEntry: false })?.isFile()) continue;
        const label = this.label(file);
        for (const [name, value] of parseFile(file, parseDotenv))
          this.settings.push({ ...value, name, file: label, stage });
      } catch (error) {
        // Every file is read again once the environment is known.
        if (environment !== undefined && (error as NodeJS.ErrnoException).code !== 'ENOTDIR')
          this.#report(file, error);
      }
    }
    return Object.fromEntries(this.settings.map(({ name, value }) => [name, value]));
  }

  /** One layer for each config file, lowest first. */
  async layers(context: ConfigContext, importer: Importer): Promise<Layer[]> {
    const layers: Layer[] = [];
    for (const file of this.layerFiles(context.environment)) {
      const format = extensionOf(file);
      const doubts = new Doubts();
      try {
        if (!statSync(file).isFile()) continue;
        if (UNSUPPORTED_FORMATS.includes(format))
          throw new FileError('the format is not supported; use JSON, YAML, TOML, JavaScript or TypeScript');
        const parse = PARSERS.get(format);
        const data = (await (parse ? parse(file, doubts) : loadScript(file, context, importer))) ?? {};
        if (!isPlainObject(data))
          throw new FileError(`it must hold keys and values, but holds ${describe(data)}`, 1);
        layers.push({ source: { name: this.label(file), dir: this.dir }, data, doubts: doubts.all });
      } catch (error) {
        this.#report(file, error);
      }
    }
    return layers;
  }

  layerFiles(environment: string): string[] {
    const files = new Set(stages(environment).flatMap((stage) => this.#filesOf(stage)));
    return [...files].filter((file) => FORMATS.includes(extensionOf(file)));
  }

  /** The files and folders that give no layer. */
  unread(environment: string): string[] {
    const read = this.layerFiles(environment);
    const names = this.#names.filter((name) => !/^[.#~]/.test(name));
    return names.map((name) => join(this.dir, name)).filter((file) => !read.includes(file));
  }

  /** `stage.*`, then `*.stage.*` by name. Editors' lock and recovery files start with one of `.#~`. */
  #filesOf(stage: string): string[] {
    const stem = (name: string): string => name.slice(0, name.length - extname(name).length).toLowerCase();
    const names = this.#names.filter((name) => extname(name) !== '' && !/^[.#~]/.test(name));
    return [
      ...names.filter((name) => stem(name) === stage.toLowerCase()),
      ...names.filter((name) => stem(name).endsWith(`.${stage.toLowerCase()}`)),
    ].map((name) => join(this.dir, name));
  }

  /** A file's name in messages. */
  label(file: string): string {
    const path = relative(this.#baseDir, file);
    return path.startsWith(`..${sep}`) || isAbsolute(path) ? file : path.replaceAll(sep, '/');
  }

  #report(file: string, error: unknown): void {
    const line = error instanceof FileError && error.line !== undefined ? `:${error.line}` : '';
    const reason = messageOf(error).replace(/\.$/, '');
    // These two are CommonJS, which esbuild cannot put into an ES module.
    const fix = reason.startsWith('Dynamic require of')
      ? 'keep the packages yaml and jsonc-parser outside the bundle.'
      : undefined;
    this.#problems.push(problem(`Cannot read ${this.label(file)}${line}: ${reason}.`, { fix }));
  }
}

function stages(environment = 'global'): string[] {
  return [...new Set(['global', environment, 'local'])];
}

function extensionOf(file: string): string {
  return extname(file).slice(1).toLowerCase();
}
