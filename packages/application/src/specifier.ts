import { statSync } from 'node:fs';
import { createRequire, isBuiltin, Module } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';
import { nearest } from '@purvey/service-manager';
import { resolve as resolveImport } from 'import-meta-resolve';
import type { Source } from './config/layer.js';
import { ConfigError, type Details, messageOf, problem } from './config/problems.js';
import { maskText } from './config/secrets.js';
import type { Path } from './config/values.js';

export type Exports = Record<string, unknown>;

/** Errors of `require` that mean "this module can only be imported". */
const NEEDS_IMPORT = new Set([
  'ERR_REQUIRE_ASYNC_MODULE',
  'ERR_REQUIRE_CYCLE_MODULE',
  'ERR_REQUIRE_ESM_RACE_CONDITION',
]);

/** A reference from config to code: `./mailer.js#SmtpMailer` or `some-package#name`. With no name, the default export. */
export class Specifier {
  readonly text: string;
  readonly exportName: string | undefined;
  readonly #request: string;
  readonly #source: Source;
  readonly #path: Path;

  constructor(text: string, source: Source, path: Path) {
    // A leading "#" is a subpath import, and one followed by a slash or dot is part of a file's name.
    const [, request = text, exportName] = /^(.+)#([^#/\\.]+)$/s.exec(text) ?? [];
    this.text = text;
    this.exportName = exportName;
    this.#request = request;
    this.#source = source;
    this.#path = path;
  }

  /** Whether text in a place that also takes plain names is meant as a specifier. */
  static isExplicit(text: string): boolean {
    return text.includes('#') || isPath(text);
  }

  /** The same for two specifiers that name one export, wherever they were written. */
  get identity(): string {
    const request = isPath(this.#request) ? resolve(this.#source.dir, this.#request) : this.#request;
    return `${request}#${this.exportName ?? 'default'}`;
  }

  /** Finds the file, importing nothing. */
  file(): string {
    const { dir } = this.#source;
    const request = this.#request;
    const parent = join(dir, 'config.js');
    const path = isPath(request) ? resolve(dir, request) : undefined;

    // A package's "import" entry comes first, or its classes would differ from those that code imports.
    const attempts = [
      () =>
        path ??
        (request.startsWith('node:')
          ? request
          : fileURLToPath(resolveImport(request, pathToFileURL(parent).href))),
      () => createRequire(parent).resolve(path ?? request),
      () => path?.replace(/\.([cm]?)js$/, '.$1ts'),
    ];
    for (const attempt of attempts) {
      try {
        const file = attempt();
        if (file !== undefined && (isBuiltin(file) || statSync(file).isFile())) return file;
      } catch {
        // The next way may find it. If none does, the error below says where it was sought.
      }
    }
    throw this.error(
      `Cannot find "${this.text}": ${path === undefined ? `no such package or export path is installed for ${dir}` : `there is no file ${path}`}.`,
      {
        fix:
          path === undefined
            ? 'install the package, or start a file\'s path with "./".'
            : `correct the path, which is relative to ${dir}.`,
      },
    );
  }

  /** The export, or a promise of it when the module has top-level await. */
  load(): unknown {
    const file = this.file();
    let exports: Exports;
    try {
      exports = exportsOf(requireFile(file));
    } catch (error) {
      if (NEEDS_IMPORT.has((error as NodeJS.ErrnoException | undefined)?.code ?? '')) return this.import();
      throw this.#failure(error);
    }
    return this.pick(exports);
  }

  /** For the few places that cannot wait. */
  loadSync(): unknown {
    const loaded = this.load();
    if (!(loaded instanceof Promise)) return loaded;
    // The error below is the report; the import's own outcome no longer matters.
    loaded.catch(() => {});
    throw this.error(`Cannot load "${this.text}" here, because its module has top-level await.`);
  }

  async import(): Promise<unknown> {
    return this.pick((await this.importAll()).exports);
  }

  /** Wrapped in an object, since a module may export a `then`. */
  async importAll(): Promise<{ exports: Exports }> {
    const file = this.file();
    try {
      if (file.endsWith('.json')) return { exports: exportsOf(requireFile(file)) };
      return { exports: exportsOf(await import(isBuiltin(file) ? file : pathToFileURL(file).href)) };
    } catch (error) {
      throw this.#failure(error);
    }
  }

  pick(exports: Exports): unknown {
    const name = this.exportName ?? 'default';
    // Node sees only some names of a CommonJS module; all are on its default export.
    for (const holder of [exports, exports.default]) {
      if (Object(holder) === holder && Object.hasOwn(holder as object, name))
        return (holder as Exports)[name];
    }
    const names = Object.keys(exports).filter((key) => key !== '__esModule' && key !== 'module.exports');
    throw this.error(`Cannot load "${this.text}": the module has no export "${name}".`, {
      similar: nearest(name, names),
      fix:
        names.length > 0
          ? `write one of its exports after "#": ${names.slice(0, 10).join(', ')}.`
          : 'export it.',
    });
  }

  error(what: string, details?: Details, options?: ErrorOptions): ConfigError {
    return new ConfigError(
      [problem(what, { source: this.#source.name, path: this.#path, ...details })],
      options,
    );
  }

  #failure(cause: unknown): ConfigError {
    return this.error(`Cannot load "${this.text}": ${maskText(messageOf(cause))}`, {}, { cause });
  }
}

function isPath(request: string): boolean {
  return /^\.\.?([/\\]|$)/.test(request) || isAbsolute(request);
}

/** One shape for what `import` and `require` give, for ES modules, CommonJS and ES modules compiled to it. */
export function exportsOf(loaded: unknown): Exports {
  const namespace = loaded as Exports | undefined;
  if (!isModuleNamespaceObject(loaded)) return namespace?.__esModule ? namespace : { default: loaded };
  const inner = namespace?.default as Exports | undefined;
  return inner?.__esModule === true ? inner : (namespace as Exports);
}

const require = createRequire(import.meta.url);

function requireFile(file: string): unknown {
  if (require.extensions['.ts'] === undefined || isBuiltin(file) || /\.(json|c[jt]s)$/.test(file))
    return require(file);
  // Under tsx and its like, `require` compiles a second copy of an ES module and of all that it imports, so its
  // classes are not the application's. An ES module that re-exports the file reaches the copy that `import` gives.
  const bridge = new Module(file) as Module & {
    _compile(source: string, name: string, format: 'module'): void;
  };
  const source = `export * as namespace from ${JSON.stringify(pathToFileURL(file).href)};`;
  bridge._compile(source, `${file}.bridge.mjs`, 'module');
  return (bridge.exports as Exports).namespace;
}
