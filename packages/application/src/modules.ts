import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Problem } from '@purvey/service-manager';
import type { Layer, Source } from './config/layer.js';
import { payload, resets } from './config/markers.js';
import { type Details, problem, problemsOf, unknownKeys, Unresolved } from './config/problems.js';
import { describe, isList, isPlainObject, type Path } from './config/values.js';
import type { Importer } from './importing.js';
import { Specifier } from './specifier.js';
import type { Module } from './types.js';

/** Gives a module its type. It returns the same object, and may be used by any number of applications. */
export function defineModule(module: Module): Module {
  return module;
}

/** A module or its specifier, and where it was listed. */
export interface ModuleRequest {
  readonly entry: unknown;
  readonly source: Source;
  readonly path: Path;
}

export interface LoadedModule {
  readonly module: Module;
  readonly source: Source;
}

const HOOKS = [
  'init',
  'deriveConfig',
  'prepare',
  'check',
  'warnings',
  'onBootstrap',
  'onReady',
  'beforeClosing',
  'pending',
  'onClosing',
  'onShutdown',
] as const;
const KEYS = [
  'name',
  'requires',
  'baseDir',
  'config',
  'configKeys',
  'configSchema',
  'definitionKinds',
  ...HOOKS,
];

export function absolutePath(base: string, path: string | URL): string {
  return resolve(base, path instanceof URL || path.startsWith('file:') ? fileURLToPath(path) : path);
}

/** What config files and the `config` option list under `modules`. Not merged, since that would copy module objects. */
export function modulesIn(layers: readonly Layer[], problems: Problem[]): ModuleRequest[] {
  let requests: ModuleRequest[] = [];
  for (const { source, data } of layers) {
    if (resets(data.modules)) requests = [];
    const entries = payload(data.modules) ?? [];
    if (isList(entries)) {
      requests.push(...entries.map((entry, index) => ({ entry, source, path: ['modules', index] })));
    } else {
      const where = { source: source.name, path: ['modules'] };
      problems.push(problem(`"modules" must be a list of specifiers, but is ${describe(entries)}.`, where));
    }
  }
  return requests;
}

/** Imports the modules and orders them: as listed, each once, after those it requires. */
export async function loadModules(
  requests: readonly ModuleRequest[],
  importer: Importer,
  problems: Problem[],
): Promise<LoadedModule[]> {
  const ordered = new Map<string, LoadedModule>();

  async function find({ entry, source, path }: ModuleRequest): Promise<LoadedModule | undefined> {
    const where = { source: source.name, path };
    try {
      const { value, dir } =
        typeof entry === 'string'
          ? await importModule(new Specifier(entry, source, path, importer))
          : { value: entry, dir: source.dir };
      const mistakes = mistakesIn(value, where);
      problems.push(...mistakes);
      if (mistakes.length > 0) return undefined;
      const module = value as Module;
      return {
        module,
        source: { name: `module ${module.name}`, dir: absolutePath(dir, module.baseDir ?? '.') },
      };
    } catch (error) {
      problems.push(...problemsOf(error, 'Cannot load a module', where));
      return undefined;
    }
  }

  const listed: LoadedModule[] = [];
  for (const request of requests) {
    const found = await find(request);
    if (found) listed.push(found);
  }

  async function add(loaded: LoadedModule, requiredBy: readonly Module[]): Promise<void> {
    const { module, source } = loaded;
    if (ordered.get(module.name)?.module === module) return;
    if (requiredBy.includes(module)) {
      const cycle = [...requiredBy.slice(requiredBy.indexOf(module)), module].map(({ name }) => name);
      problems.push(problem(`Modules require each other in a cycle: ${cycle.join(' -> ')}.`));
      return;
    }
    for (const [index, entry] of (module.requires ?? []).entries()) {
      const required =
        listed.find((each) => each.module === entry || each.module.name === entry) ??
        (typeof entry === 'string' ? ordered.get(entry) : undefined) ??
        (await find({ entry, source, path: ['requires', index] }));
      if (required) await add(required, [...requiredBy, module]);
    }
    if (!ordered.has(module.name)) ordered.set(module.name, loaded);
    else if (ordered.get(module.name)?.module !== module) {
      const fix = 'rename one, or if a package is installed twice, keep one copy.';
      problems.push(problem(`Two different modules are named "${module.name}".`, { fix }));
    }
  }

  for (const loaded of listed) await add(loaded, []);
  return [...ordered.values()];
}

async function importModule(specifier: Specifier): Promise<{ value: unknown; dir: string }> {
  const { exports } = await specifier.importAll();
  const dir = dirname(specifier.file());
  if (specifier.exportName !== undefined || 'default' in exports)
    return { value: specifier.pick(exports), dir };
  // With no default export, a package's only module is clearly the one meant.
  const modules = Object.values(exports).filter((value) => mistakesIn(value, {}).length === 0);
  return { value: modules.length === 1 ? modules[0] : specifier.pick(exports), dir };
}

function mistakesIn(value: unknown, where: Details): Problem[] {
  if (Unresolved.is(value)) return [...value.problems];
  if (typeof value !== 'object' || value === null || isList(value)) {
    const fix =
      value === undefined
        ? 'check the import: a module in a cycle of imports is undefined.'
        : 'give the result of defineModule(), or its specifier.';
    return [problem(`Expected a module, but got ${describe(value)}.`, { ...where, fix })];
  }
  const module = value as Module;
  if (typeof module.name !== 'string' || module.name === '')
    return [problem('A module needs a name.', where)];

  const what = `The module "${module.name}"`;
  const expectations: [key: string, holds: boolean, expected: string][] = [
    ['requires', isList(module.requires ?? []), 'a list'],
    ['configKeys', isList(module.configKeys ?? []), 'a list'],
    [
      'configSchema',
      isPlainObject(module.configSchema ?? {}) &&
        Object.values(module.configSchema ?? {}).every((schema) => schema?.['~standard']),
      'a table of config key → Standard Schema',
    ],
    ...HOOKS.filter((hook) => isPlainObject(value) || !['pending', 'warnings'].includes(hook)).map(
      (hook): [string, boolean, string] => [
        hook,
        ['undefined', 'function'].includes(typeof module[hook]),
        'a function',
      ],
    ),
  ];
  return [
    // An instance of a class may keep state of its own.
    ...(isPlainObject(value) ? unknownKeys(value, KEYS, what, where) : []),
    ...expectations.flatMap(([key, holds, expected]) =>
      holds ? [] : problem(`${what} needs ${expected} as "${key}".`, where),
    ),
  ];
}
