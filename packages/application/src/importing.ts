import { createRequire, isBuiltin, Module } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';

// On plain Node, `require` and `import` give the same copy of an ES module. Under tsx and its like they give two,
// whose classes differ, so a file must be loaded in the way that the application itself was.

export type Exports = Record<string, unknown>;

const require = createRequire(import.meta.url);

/** Whether a loader compiled this package to CommonJS, as happens when Mocha requires a test under tsx. */
export const WAS_REQUIRED = typeof __filename === 'string' && __filename === fileURLToPath(import.meta.url);

const NEEDS_IMPORT = new Set([
  'ERR_REQUIRE_ASYNC_MODULE',
  'ERR_REQUIRE_CYCLE_MODULE',
  'ERR_REQUIRE_ESM_RACE_CONDITION',
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
]);

/** Loads the code that one application's config names: through Node, or through the option `importer`. */
export class Importer {
  readonly #custom: ((url: string) => Promise<unknown>) | undefined;
  /** For each file that has been imported, a function that gives its exports or throws its error. */
  readonly #outcomes = new Map<string, () => Exports>();

  constructor(custom?: (url: string) => Promise<unknown>) {
    this.#custom = custom;
  }

  /** A file's exports, or `undefined` if they take waiting for. */
  require(file: string): Exports | undefined {
    return (
      this.#outcomes.get(file)?.() ??
      (this.#custom && !needsNoLoader(file) ? undefined : requireExports(file))
    );
  }

  /** A file's exports, wrapped in an object because one of them may be called `then`. */
  async import(file: string): Promise<{ exports: Exports }> {
    try {
      const { exports } = await this.#import(file);
      this.#outcomes.set(file, () => exports);
      return { exports };
    } catch (error) {
      this.#outcomes.set(file, () => {
        throw error;
      });
      throw error;
    }
  }

  async #import(file: string): Promise<{ exports: Exports }> {
    const url = pathToFileURL(file).href;
    // A test runner's namespace is an ordinary object.
    if (this.#custom && !needsNoLoader(file))
      return { exports: unwrapped((await this.#custom(url)) as Exports) };
    const required = WAS_REQUIRED || needsNoLoader(file) ? requireExports(file) : undefined;
    return { exports: required ?? exportsOf(await import(url)) };
  }
}

/** Whether a file is the same however it is loaded. */
function needsNoLoader(file: string): boolean {
  return isBuiltin(file) || file.endsWith('.json');
}

/** A file's exports, or `undefined` if it can only be imported, as when it has top-level await. */
function requireExports(file: string): Exports | undefined {
  const hasLoader = require.extensions['.ts'] !== undefined;
  const direct = WAS_REQUIRED || !hasLoader || isBuiltin(file) || /\.(json|c[jt]s)$/.test(file);
  try {
    return exportsOf(direct ? require(file) : requireImported(file));
  } catch (error) {
    if (NEEDS_IMPORT.has((error as NodeJS.ErrnoException | undefined)?.code ?? '')) return undefined;
    throw error;
  }
}

/** Reaches the copy that `import` gives, synchronously, through an ES module that re-exports it. */
function requireImported(file: string): unknown {
  const bridge = new Module(file) as Module & {
    _compile(source: string, name: string, format: 'module'): void;
  };
  const source = `export * as namespace from ${JSON.stringify(pathToFileURL(file).href)};`;
  bridge._compile(source, `${file}.bridge.mjs`, 'module');
  return (bridge.exports as Exports).namespace;
}

/** One shape for ES modules, CommonJS, and ES modules compiled to CommonJS. */
function exportsOf(loaded: unknown): Exports {
  const namespace = loaded as Exports | undefined;
  if (!isModuleNamespaceObject(loaded)) return namespace?.__esModule ? namespace : { default: loaded };
  return unwrapped(namespace as Exports);
}

function unwrapped(namespace: Exports): Exports {
  const inner = 'default' in namespace ? (namespace.default as Exports | undefined) : undefined;
  return inner?.__esModule === true ? inner : namespace;
}
