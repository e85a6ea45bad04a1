import { createRequire } from 'node:module';
import { dirname, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';
import { loadedBuiltIns, loadedFiles, TYPESCRIPT } from '../typescript.js';
import type { Compilation } from './compilation.js';
import { Packages } from './packages.js';
import { byText, quoted } from './syntax.js';

/** Where a value can be imported from. */
interface Export {
  specifier: string;
  name: string;
  /** As the generated file writes it. */
  type: string;
  /** False where the compiler may know less of the module than Node does. */
  certain: boolean;
}

type Holder = Record<string, unknown>;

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
      exports.#addModule((await loadedAgain(file)).exports, specifier, certain);
    }
    for (const specifier of loadedBuiltIns().sort(byText))
      exports.#addModule((await import(specifier)) as Holder, specifier, false);
    for (const [name, value] of fieldsOf(globalThis)) {
      const type = `(typeof globalThis)[${quoted(name)}]`;
      exports.#add(value, { specifier: 'globalThis', name, type, certain: false });
    }
    exports.#addStaticMethods();
    return exports;
  }

  has(value: unknown): boolean {
    return this.#found.has(value);
  }

  /** The type of the value, such as `Code['Mailer']`, if some module exports it. */
  typeOf(value: unknown): string | undefined {
    const found = this.#found.get(value);
    if (found === undefined || this.#types.has(value)) return this.#types.get(value);
    const taken = /^default\b/.test(found.name) || this.#used.has(found.name);
    const key = taken ? `${found.specifier}#${found.name}` : found.name;
    this.#used.set(key, found);
    this.#types.set(value, `Code[${quoted(key)}]`);
    return this.#types.get(value);
  }

  /** The members of the interface `Code`, for the values whose type was asked for. */
  members(): string[] {
    return [...this.#used]
      .sort(([a], [b]) => byText(a, b))
      .flatMap(([key, { type, certain }]) => [
        ...(certain ? [] : ['// @ts-ignore Its declarations may lack what it exports.']),
        `${quoted(key)}: ${type};`,
      ]);
  }

  #add(value: unknown, found: Export): void {
    if (Object(value) === value && !this.#found.has(value)) this.#found.set(value, found);
  }

  #addModule(exports: Holder, specifier: string, certain: boolean): void {
    const whole = `typeof import(${quoted(specifier)})`;
    for (const [name, value] of exportsOf(exports))
      this.#add(value, { specifier, name, type: `${whole}[${quoted(name)}]`, certain });
    // A CommonJS module may itself be the class, which its declarations give as the module or as its default export.
    if (typeof exports === 'function') {
      const type = `${whole} extends { default: infer Default } ? Default : ${whole}`;
      this.#add(exports, { specifier, name: 'default', type, certain: false });
    }
  }

  /** Members of other objects are left out: the type of a table of factories may be inferred from the services. */
  #addStaticMethods(): void {
    for (const [owner, { specifier, name, type }] of [...this.#found]) {
      for (const [key, value] of typeof owner === 'function' ? fieldsOf(owner) : []) {
        if (typeof value !== 'function' || key === 'prototype') continue;
        this.#add(value, {
          specifier,
          name: `${name}.${key}`,
          type: `(${type})[${quoted(key)}]`,
          certain: false,
        });
      }
    }
  }
}

function relativeSpecifier(from: string, file: string): string {
  const path = relative(dirname(from), file)
    .replaceAll(sep, '/')
    .replace(/\.([cm]?)tsx?$/, '.$1js');
  return path.startsWith('../') ? path : `./${path}`;
}

/** Named exports come before the default one. */
function exportsOf(exports: Holder): [name: string, value: unknown][] {
  // The getters of a hand-written CommonJS module may load or print something.
  const readable = isModuleNamespaceObject(exports) || exports.__esModule === true;
  return Object.keys(exports)
    .filter((name) => name !== 'module.exports')
    .sort((a, b) => Number(a === 'default') - Number(b === 'default') || byText(a, b))
    .map((name) => [name, readable ? exports[name] : Object.getOwnPropertyDescriptor(exports, name)?.value]);
}

/** Those that are not enumerable too, as methods are not. No getter is run. */
function fieldsOf(holder: object): [name: string, value: unknown][] {
  return Object.getOwnPropertyNames(holder)
    .sort(byText)
    .map((name) => [name, Object.getOwnPropertyDescriptor(holder, name)?.value]);
}

/** `require` is the quicker way to a loaded module, and only `import` reaches one with top-level await. One that failed to load has no exports. */
async function loadedAgain(file: string): Promise<{ exports: Holder }> {
  try {
    return { exports: Object(require(file)) as Holder };
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_REQUIRE_ASYNC_MODULE')
      return { exports: {} };
    return { exports: (await import(pathToFileURL(file).href).catch(() => ({}))) as Holder };
  }
}
