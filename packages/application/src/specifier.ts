import { statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { nearest } from '@purvey/service-manager';
import { resolve as resolveImport } from 'import-meta-resolve';
import type { Source } from './config/layer.js';
import { ConfigError, type Details, messageOf, problem } from './config/problems.js';
import { maskText } from './config/secrets.js';
import type { Path } from './config/values.js';
import type { Exports, Importer } from './importing.js';

/** A reference from config to code: `./mailer.js#SmtpMailer` or `some-package#name`. With no name, the default export. */
export class Specifier {
  readonly text: string;
  readonly exportName: string | undefined;
  readonly #request: string;
  readonly #source: Source;
  readonly #path: Path;
  readonly #importer: Importer;

  constructor(text: string, source: Source, path: Path, importer: Importer) {
    // A leading "#" is a subpath import, and one followed by a slash or dot is part of a file's name.
    const [, request = text, exportName] = /^(.+)#([^#/\\.]+)$/s.exec(text) ?? [];
    this.text = text;
    this.exportName = exportName;
    this.#request = request;
    this.#source = source;
    this.#path = path;
    this.#importer = importer;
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
    let exports: Exports | undefined;
    try {
      exports = this.#importer.require(file);
    } catch (error) {
      throw this.#failure(error);
    }
    return exports === undefined ? this.import() : this.pick(exports);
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

  async importAll(): Promise<{ exports: Exports }> {
    return this.#importer.import(this.file()).catch((error: unknown) => {
      throw this.#failure(error);
    });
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
    const fix =
      (cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX'
        ? 'compile the file, or use a loader such as tsx. Under Vitest, pass the option importer: (url) => import(url).'
        : undefined;
    return this.error(`Cannot load "${this.text}": ${maskText(messageOf(cause))}`, { fix }, { cause });
  }
}

function isPath(request: string): boolean {
  return /^\.\.?([/\\]|$)/.test(request) || isAbsolute(request);
}
