import {
  deferred,
  isRecipe,
  type Name,
  type Problem,
  type ServiceManagerConfig,
} from '@purvey/service-manager';
import { withoutUnresolved } from '../config/layer.js';
import { isRemove, withoutMarkers } from '../config/markers.js';
import { ConfigError, problem, problemsOf } from '../config/problems.js';
import { describe, isList, type Path, pathText, put, type Table } from '../config/values.js';
import type { Importer } from '../importing.js';
import { Specifier } from '../specifier.js';
import { isDataRecipe, readRecipe } from './recipes.js';
import type { Contribution, Entry, Section } from './section.js';

/** What is found while layers are built. Entries that a later layer has made void add nothing to it. */
export class Findings {
  readonly problems: Problem[] = [];
  readonly specifiers: Specifier[] = [];
  /** The config paths that recipes read. */
  readonly settings: string[] = [];
  /** What stands for each specifier that is an item of a list. */
  readonly listItems = new Map<string, unknown>();
  readonly importer: Importer;
  /** Whether the specifiers have been imported, and the manager is to get their exports and not stand-ins. */
  readonly usesExports: boolean;

  constructor(importer: Importer, usesExports = false) {
    this.importer = importer;
    this.usesExports = usesExports;
  }
}

/** The layers that a manager takes: one for each module or file, free of markers and specifiers. */
export function managerLayers(section: Section, findings: Findings): ServiceManagerConfig[] {
  const live = section.live();
  const layers = new Map<Contribution, Table>();

  for (const entry of section.entries) {
    const { from, form, name } = entry;
    const layer = layers.get(from) ?? {
      origin: { source: from.source.name, key: pathText(from.path) || undefined },
    };
    layers.set(from, layer);
    // A test's fake need not be what a plugin manager expects of a real plugin.
    if (from.rank === Infinity) layer.trusted = true;

    const [table, value] = convert(
      section,
      entry,
      live.has(entry) ? findings : new Findings(findings.importer),
    );
    if (value === undefined && entry.value !== undefined) continue;
    if (form === 'whole') put(layer, table, value);
    else if (form === 'item') ((layer[table] ??= []) as unknown[]).push(value);
    else if (value !== undefined || table === 'services')
      ((layer[table] ??= new Map()) as Map<unknown, unknown>).set(name, value);
  }
  return [...layers.values()] as ServiceManagerConfig[];
}

/** The table and value that the manager gets for an entry. */
function convert(section: Section, entry: Entry, findings: Findings): [table: string, value: unknown] {
  const { table, path, from } = entry;
  if (from.rank === Infinity) return [table, entry.value];

  const problems: Problem[] = [];
  const items =
    entry.form === 'item' ? [entry.value] : table === 'delegators' && isList(entry.value) ? entry.value : [];
  if (items.some(isRemove)) {
    problems.push(
      problem('remove() cannot be an item of a list.', {
        source: from.source.name,
        path,
        fix: 'replace() the whole list.',
      }),
    );
  }
  let result: [string, unknown] = [table, withoutUnresolved(withoutMarkers(entry.value), problems)];
  try {
    if (problems.length === 0 && entry.form !== 'whole' && result[1] !== undefined) {
      result = resolveCode(section, { ...entry, value: result[1] }, findings);
    }
  } catch (error) {
    problems.push(...problemsOf(error, 'Cannot use this entry', { source: from.source.name, path }));
  }
  for (const dependency of isRecipe(result[1]) ? result[1].dependencies : []) {
    if (typeof dependency === 'object' && dependency?.kind === 'setting')
      findings.settings.push(String(dependency.name));
  }
  if (problems.length === 0) return result;

  findings.problems.push(...problems);
  if (!section.defines(entry)) return [table, undefined];
  // The name stays defined, so that what depends on it is not reported as well.
  const fail = (): never => {
    throw new ConfigError(problems);
  };
  return ['factories', fail];
}

/** Puts classes, functions and recipes where specifiers and data stand for them. */
function resolveCode(section: Section, entry: Entry, findings: Findings): [table: string, value: unknown] {
  const { table, path, value, from } = entry;

  function specifierAt(text: string, at: Path): Specifier {
    const specifier = new Specifier(text, from.source, at, findings.importer);
    findings.specifiers.push(specifier);
    return specifier;
  }

  function code(written: unknown, at: Path = path): unknown {
    if (typeof written !== 'string') return written;
    const specifier = specifierAt(written, at);
    if (!findings.usesExports) return deferred(() => specifier.load() as never, written);
    const exported = specifier.loadSync();
    if (Object(exported) === exported) return exported;
    throw specifier.error(`"${written}" is ${describe(exported)}, where a class or function was expected.`);
  }

  /** Lists accumulate without duplicates, and the manager tells duplicates by identity. */
  function listItem(written: unknown, at: Path): unknown {
    if (typeof written !== 'string') return written;
    const { identity } = new Specifier(written, from.source, at, findings.importer);
    const item = findings.listItems.get(identity) ?? code(written, at);
    findings.listItems.set(identity, item);
    return item;
  }

  const kind = section.kinds.get(table) as ((value: unknown, name: unknown) => unknown) | undefined;
  if (kind) {
    if (typeof value !== 'string' || !Specifier.isExplicit(value))
      return ['factories', kind(value, entry.name)];
    const specifier = specifierAt(value, path);
    const load = (): unknown => {
      const loaded = specifier.load();
      return loaded instanceof Promise
        ? loaded.then((each) => kind(each, entry.name))
        : kind(loaded, entry.name);
    };
    return ['factories', findings.usesExports ? load() : deferred(load as () => never, value)];
  }

  switch (table) {
    case 'invokables':
    case 'factories':
      return isDataRecipe(value)
        ? ['factories', readRecipe(value, { source: from.source.name, path }, code)]
        : [table, code(value)];
    case 'delegators':
      return [
        table,
        isList(value)
          ? value.map((item, index) => listItem(item, [...path, index]))
          : [listItem(value, path)],
      ];
    case 'abstractFactories':
    case 'initializers':
      return [table, listItem(value, path)];
    case 'disposers':
      return [table, code(value)];
    case 'containerModules':
    case 'lazy':
      // The manager needs these as they are: bindings to load, and the class that a proxy poses as.
      return [table, typeof value === 'string' ? specifierAt(value, path).loadSync() : value];
    case 'pluginManagers': {
      const child = section.children.get(entry.name as Name);
      return [
        table,
        child
          ? pluginManager(value as Table, child, (text, key) => specifierAt(text, [...path, key]), findings)
          : value,
      ];
    }
    default:
      return [table, value];
  }
}

function pluginManager(
  declaration: Table,
  section: Section,
  specifierAt: (text: string, key: string) => Specifier,
  findings: Findings,
): Table {
  const { configKey, ...options } = declaration;
  const { instanceOf, validate } = options;
  if (typeof instanceOf === 'string') {
    const specifier = specifierAt(instanceOf, 'instanceOf');
    // Stands in for the class on the right of `instanceof`, so that the class is imported with the first plugin.
    options.instanceOf = Object.defineProperties(class {}, {
      name: { value: specifier.exportName ?? instanceOf },
      [Symbol.hasInstance]: {
        value: (plugin: unknown) => plugin instanceof (specifier.loadSync() as typeof Object),
      },
    });
  }
  if (typeof validate === 'string') {
    const specifier = specifierAt(validate, 'validate');
    options.validate = (...args: unknown[]): unknown =>
      (specifier.loadSync() as (...args: unknown[]) => unknown)(...args);
  }
  return { ...options, config: managerLayers(section, findings) };
}
