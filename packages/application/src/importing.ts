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

/** A file's exports, or `undefined` if it can only be imported, as when it has top-level await. */
export function requireExports(file: string): Exports | undefined {
  const hasLoader = require.extensions['.ts'] !== undefined;
  const direct = WAS_REQUIRED || !hasLoader || isBuiltin(file) || /\.(json|c[jt]s)$/.test(file);
  try {
    return exportsOf(direct ? require(file) : requireImported(file));
  } catch (error) {
    if (NEEDS_IMPORT.has((error as NodeJS.ErrnoException | undefined)?.code ?? '')) return undefined;
    throw error;
  }
}

/** A file's exports, wrapped in an object because one of them may be called `then`. */
export async function importExports(file: string): Promise<{ exports: Exports }> {
  const required =
    WAS_REQUIRED || isBuiltin(file) || file.endsWith('.json') ? requireExports(file) : undefined;
  return { exports: required ?? exportsOf(await import(pathToFileURL(file).href)) };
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
  const inner = namespace?.default as Exports | undefined;
  return inner?.__esModule === true ? inner : (namespace as Exports);
}
