import { existsSync, readFileSync, statSync } from 'node:fs';
import { isBuiltin, type LoadHookSync, registerHooks, type ResolveHookSync } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { transformSync, type TsconfigRaw } from 'esbuild';
import { createPathsMatcher, getTsconfig, type TsConfigResult } from 'get-tsconfig';

export const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/;
const WITHOUT_TSCONFIG: TsconfigRaw = { compilerOptions: { experimentalDecorators: true } };

const tsconfigs = new Map<string, TsConfigResult | null>();
/** `require` asks for the source of a module again, even if it has been imported. */
const compiled = new Map<string, string>();
const loaded = new Set<string>();
const builtIns = new Set<string>();
let enabled = false;

/**
 * Lets `import` and `require` load TypeScript from now on. Node's own type stripping has no decorators.
 *
 * Only TypeScript files are compiled, and to ES modules whatever their package says. A loader that
 * compiles to CommonJS, as tsx does for `require`, gives the application a second copy of Purvey.
 */
export function enableTypeScript(): void {
  if (enabled) return;
  enabled = true;
  process.setSourceMapsEnabled(true);
  registerHooks({ resolve, load });
}

/** Every file that has been imported or required since {@link enableTypeScript}. */
export function loadedFiles(): string[] {
  return [...loaded].map((url) => fileURLToPath(url));
}

/** Node's own modules that have been asked for since {@link enableTypeScript}, such as `node:events`. */
export function loadedBuiltIns(): string[] {
  return [...builtIns];
}

const resolve: ResolveHookSync = (specifier, context, next) => {
  const parent = context.parentURL?.startsWith('file:') ? context.parentURL : undefined;
  const mapped =
    parent && TYPESCRIPT.test(new URL(parent).pathname) ? viaPaths(specifier, parent) : undefined;
  if (mapped) return found(mapped);
  if (isBuiltin(specifier)) builtIns.add(specifier.replace(/^(node:)?/, 'node:'));
  try {
    return next(specifier, context);
  } catch (error) {
    const path = pathOf(specifier, parent);
    const source = path && sourceOf(path);
    if (!source) throw error;
    return found(source);
  }
};

const load: LoadHookSync = (url, context, next) => {
  if (!url.startsWith('file:')) return next(url, context);
  if (!url.includes('?')) loaded.add(url);
  if (!TYPESCRIPT.test(new URL(url).pathname)) return next(url, context);
  const file = fileURLToPath(url);
  const commonJs = file.endsWith('.cts');
  const source = compiled.get(file) ?? compile(file, commonJs);
  compiled.set(file, source);
  return { format: commonJs ? 'commonjs' : 'module', source, shortCircuit: true };
};

function compile(file: string, commonJs: boolean): string {
  const { code } = transformSync(readFileSync(file, 'utf8'), {
    loader: file.endsWith('x') ? 'tsx' : 'ts',
    format: commonJs ? 'cjs' : 'esm',
    // Node has no decorators of its own, so any version of it as the target has them compiled.
    target: `node${process.versions.node}`,
    // Services and entities are known by the names of their classes.
    keepNames: true,
    sourcefile: file,
    sourcemap: 'inline',
    tsconfigRaw: (tsconfigOf(file)?.config as TsconfigRaw | undefined) ?? WITHOUT_TSCONFIG,
  });
  return code;
}

function found(file: string): ReturnType<ResolveHookSync> {
  return { url: pathToFileURL(file).href, shortCircuit: true };
}

function tsconfigOf(file: string): TsConfigResult | null {
  const folder = dirname(file);
  if (!tsconfigs.has(folder)) tsconfigs.set(folder, getTsconfig(folder));
  return tsconfigs.get(folder) ?? null;
}

/** The file that the `paths` of a tsconfig give to a bare specifier. */
function viaPaths(specifier: string, parent: string): string | undefined {
  const tsconfig = tsconfigOf(fileURLToPath(parent));
  if (!tsconfig?.config.compilerOptions?.paths) return undefined;
  return createPathsMatcher(tsconfig)?.(specifier).map(sourceOf).find(Boolean);
}

function pathOf(specifier: string, parent: string | undefined): string | undefined {
  if (specifier.startsWith('file:')) return fileURLToPath(specifier);
  if (isAbsolute(specifier)) return specifier;
  return parent && /^\.\.?(\/|$)/.test(specifier) ? fileURLToPath(new URL(specifier, parent)) : undefined;
}

/** What TypeScript takes a path to mean: `./a.js`, `./a` and `./folder` may all name a `.ts` file. */
function sourceOf(path: string): string | undefined {
  const candidates = [
    path,
    path.replace(/\.([cm]?)js$/, '.$1ts'),
    path.replace(/\.jsx?$/, '.tsx'),
    ...['.ts', '.tsx', '.js'].flatMap((extension) => [path + extension, join(path, `index${extension}`)]),
  ];
  return candidates.find((file) => existsSync(file) && statSync(file).isFile());
}
