import { createRequire } from 'node:module';
import { dirname, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';
import { loadedFiles, TYPESCRIPT } from '../typescript.js';
import type { Compilation } from './compilation.js';
import { Packages } from './packages.js';
import { byText, quoted } from './syntax.js';

/** Where a value can be imported from. */
interface Export {
  specifier: string;
  name: string;
  /** False where the compiler may know less of the module than Node does. */
  certain: boolean;
}

const require = createRequire(import.meta.url);

/** Finds classes, functions and objects among the exports of the loaded modules, by identity. */
export class Exports {
  readonly #found = new Map<unknown, Export>();
  readonly #used = new Map<string, Export>();
  readonly #types = new Map<unknown, string>();

  /** Looks through the modules that a file at `output` can import. It loads none that is not loaded. */
  static async visibleFrom(output: string, compilation: Compilation): Promise<Exports> {
    const packages = new Packages(output);
    const modules = loadedFiles().flatMap((file) => {
      if (!/\.[cm]?[jt]sx?$/.test(file)) return [];
      const entry = packages.isOwn(file) ? undefined : packages.entryPoint(file);
      if (entry) return { file, specifier: entry.specifier, rank: entry.direct ? 1 : 2 };
      const local = !relative(dirname(output), file).split(sep).includes('node_modules');
      if (!local || !(packages.isOwn(file) || TYPESCRIPT.test(file)) || !compilation.canImport(file))
        return [];
      return { file, specifier: relativeSpecifier(output, file), rank: 0 };
    });

    const exports = new Exports();
    // The order of loading must not decide between two modules that export one value.
    modules.sort((a, b) => a.rank - b.rank || byText(a.specifier, b.specifier));
    for (const { file, specifier, rank } of modules) {
      const certain = rank === 0 && TYPESCRIPT.test(file) && !file.endsWith('.cts');
      for (const [name, value] of await exportsOf(file)) {
        if (Object(value) === value && !exports.#found.has(value))
          exports.#found.set(value, { specifier, name, certain });
      }
    }
    return exports;
  }

  has(value: unknown): boolean {
    return this.#found.has(value);
  }

  /** The type of the value, such as `Code['Mailer']`, if some module exports it. */
  typeOf(value: unknown): string | undefined {
    const found = this.#found.get(value);
    if (found === undefined || this.#types.has(value)) return this.#types.get(value);
    const taken = found.name === 'default' || this.#used.has(found.name);
    const key = taken ? `${found.specifier}#${found.name}` : found.name;
    this.#used.set(key, found);
    this.#types.set(value, `Code[${quoted(key)}]`);
    return this.#types.get(value);
  }

  /** The members of the interface `Code`, for the values whose type was asked for. */
  members(): string[] {
    return [...this.#used]
      .sort(([a], [b]) => byText(a, b))
      .flatMap(([key, { specifier, name, certain }]) => [
        ...(certain ? [] : ['// @ts-ignore Its declarations may lack what it exports.']),
        `${quoted(key)}: typeof import(${quoted(specifier)})[${quoted(name)}];`,
      ]);
  }
}

function relativeSpecifier(from: string, file: string): string {
  const path = relative(dirname(from), file)
    .replaceAll(sep, '/')
    .replace(/\.([cm]?)tsx?$/, '.$1js');
  return path.startsWith('../') ? path : `./${path}`;
}

/** Named exports come before the default one. A module that failed to load has none. */
async function exportsOf(file: string): Promise<[name: string, value: unknown][]> {
  const { exports } = await loadedAgain(file);
  // The getters of a hand-written CommonJS module may load or print something.
  const readable = isModuleNamespaceObject(exports) || exports.__esModule === true;
  return Object.keys(exports)
    .filter((name) => name !== 'module.exports')
    .sort((a, b) => Number(a === 'default') - Number(b === 'default') || byText(a, b))
    .map((name) => [name, readable ? exports[name] : Object.getOwnPropertyDescriptor(exports, name)?.value]);
}

/** `require` is the quicker way to a loaded module, and only `import` reaches one with top-level await. */
async function loadedAgain(file: string): Promise<{ exports: Record<string, unknown> }> {
  try {
    return { exports: Object(require(file)) as Record<string, unknown> };
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_REQUIRE_ASYNC_MODULE')
      return { exports: {} };
    return { exports: (await import(pathToFileURL(file).href).catch(() => ({}))) as Record<string, unknown> };
  }
}
