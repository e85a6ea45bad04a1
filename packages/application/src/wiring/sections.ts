import type { Name, Problem } from '@purvey/service-manager';
import type { Layer } from '../config/layer.js';
import { payload, resets } from '../config/markers.js';
import { problem, Unresolved } from '../config/problems.js';
import { camelCase, describe, isList, isPlainObject, pathText, put, type Table } from '../config/values.js';
import type { DefinitionKind, Module } from '../types.js';
import { type Contribution, type Entry, Section } from './section.js';

/** The config of the service manager and of every plugin manager. */
export interface Sections {
  readonly root: Section;
  /** Top-level key → the section that it feeds. */
  readonly byKey: ReadonlyMap<string, Section>;
  /** The layers without those keys. */
  readonly rest: readonly Layer[];
}

/** Splits the managers' config from the rest, following each `configKey` to the layers that use it. */
export function readSections(
  layers: readonly Layer[],
  modules: readonly Module[],
  problems: Problem[],
): Sections {
  const byKey = new Map<string, Section>();

  function underKey(configKey: string): Contribution[] {
    return layers.flatMap(({ source, data }, rank) =>
      Object.entries(data)
        .filter(([key]) => camelCase(key) === camelCase(configKey))
        .map(([key, value]) => ({ rank, source, path: [key], value })),
    );
  }

  function kindsOf(configKey: string | undefined): Map<string, DefinitionKind> {
    const declared = modules.flatMap((module) => Object.entries(module.definitionKinds ?? {}));
    return new Map(declared.flatMap(([key, kinds]) => (key === configKey ? Object.entries(kinds) : [])));
  }

  function take(section: Section, from: Contribution): void {
    const config = payload(from.value);
    if (isList(config)) {
      if (resets(from.value)) section.add(from);
      config.forEach((value, index) => take(section, { ...from, path: [...from.path, index], value }));
    } else if (isPlainObject(config) || config === undefined || config === null) {
      section.add(from);
    } else if (Unresolved.is(config)) {
      problems.push(...config.problems);
    } else {
      const what = `${pathText(from.path)} must hold tables such as "factories", but is ${describe(config)}.`;
      problems.push(problem(what, { source: from.source.name, path: from.path }));
    }
  }

  function read(
    configKey: string | undefined,
    inline: Contribution[],
    outerKeys: readonly unknown[],
  ): Section {
    const section = new Section(kindsOf(configKey));
    const keyed = configKey === undefined ? [] : underKey(configKey);
    for (const from of [...inline, ...keyed].sort((a, b) => a.rank - b.rank)) take(section, from);
    if (configKey !== undefined && !byKey.has(configKey)) byKey.set(configKey, section);

    const keys = [...outerKeys, configKey];
    for (const [name, last] of section.definitions()) {
      if (last.table !== 'pluginManagers' || !isPlainObject(last.value)) continue;
      const { options, configs } = foldDeclarations(section, name);
      const key = options.configKey;
      const usable = typeof key === 'string' && key !== '' && !keys.includes(key);
      if (key !== undefined && !usable) {
        const what = 'A configKey must be a top-level key that no manager around this one reads.';
        problems.push(problem(what, { source: last.from.source.name, path: [...last.path, 'configKey'] }));
      }
      section.children.set(name, read(usable ? key : undefined, configs, keys));
    }
    return section;
  }

  const root = read('serviceManager', [], []);
  const taken = new Set([...byKey.keys()].map(camelCase));
  const rest = layers.map(({ source, data }) => {
    const copy = { ...data };
    for (const key of Object.keys(copy)) if (taken.has(camelCase(key))) delete copy[key];
    return { source, data: copy };
  });
  return { root, byKey, rest };
}

/** Makes one entry of a plugin manager's declarations, so that a later layer can add to it without repeating it. */
function foldDeclarations(section: Section, name: Name): { options: Table; configs: Contribution[] } {
  const all = section.entries.filter((entry) => entry.name === name && section.defines(entry));
  const declarations = all.slice(
    all.findLastIndex(({ table, value }) => table !== 'pluginManagers' || !isPlainObject(value)) + 1,
  );
  const options: Table = {};
  const configs: Contribution[] = [];
  let kept = declarations[0] as Entry;

  for (const entry of declarations) {
    for (const [key, value] of Object.entries(entry.value as Table)) {
      if (key === 'config') {
        configs.push({ ...entry.from, path: [...entry.path, key], value });
      } else if (value !== undefined) {
        kept = entry;
        if (payload(value) === undefined) delete options[camelCase(key)];
        else put(options, camelCase(key), payload(value));
      }
    }
  }
  section.entries = section.entries.flatMap((entry) =>
    entry === kept ? [{ ...entry, value: options }] : declarations.includes(entry) ? [] : [entry],
  );
  return { options, configs };
}
