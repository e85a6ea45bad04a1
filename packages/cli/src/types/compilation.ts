import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { createFilesMatcher, getTsconfig, type TsConfigJson } from 'get-tsconfig';
import { TYPESCRIPT } from '../typescript.js';

const TYPES_FILE = 'purvey.types.ts';

/** What the application's tsconfig.json says about where the generated file can lie and what it can import. */
export class Compilation {
  /** The tsconfig.json, if there is one. */
  readonly path: string | undefined;
  readonly #folder: string;
  readonly #options: TsConfigJson.CompilerOptions;
  readonly #patterns: string[];
  readonly #matches: (file: string) => unknown;

  constructor(folder: string) {
    const tsconfig = getTsconfig(folder);
    this.path = tsconfig?.path;
    this.#folder = folder;
    this.#options = tsconfig?.config.compilerOptions ?? { allowJs: true };
    this.#patterns = tsconfig?.config.include ?? [];
    this.#matches = tsconfig ? createFilesMatcher(tsconfig) : () => true;
  }

  /** Beside the application's options, or else in the first of its included folders in which the compiler would find it. */
  defaultOutput(): string {
    const included = this.#patterns
      .map((pattern) => this.#resolve(pattern.replace(/[^/]*[*?].*$/, '')))
      .filter((folder) => isWithin(this.#folder, folder));
    const places = [this.#folder, join(this.#folder, 'src'), ...included].map((each) =>
      join(each, TYPES_FILE),
    );
    return places.find((file) => existsSync(dirname(file)) && this.includes(file)) ?? places[0]!;
  }

  /** Whether the compiler takes the file in though nothing imports it. */
  includes(file: string): boolean {
    return Boolean(this.#matches(file)) && this.#isUnderRoot(file);
  }

  /** Whether importing the file gives types, and no error. */
  canImport(file: string): boolean {
    if (hasDeclarations(file)) return true;
    const { allowJs, checkJs, composite } = this.#options;
    if (!TYPESCRIPT.test(file) && !(allowJs ?? checkJs)) return false;
    return composite ? this.includes(file) : this.#isUnderRoot(file);
  }

  #isUnderRoot(file: string): boolean {
    return this.#options.rootDir === undefined || isWithin(this.#resolve(this.#options.rootDir), file);
  }

  #resolve(path: string): string {
    return resolve(dirname(this.path ?? ''), path);
  }
}

/** Whether a JavaScript file has a declaration file beside it. */
export function hasDeclarations(file: string): boolean {
  return !TYPESCRIPT.test(file) && existsSync(file.replace(/\.([cm]?)jsx?$/, '.d.$1ts'));
}

function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}
