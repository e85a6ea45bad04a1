import { configProblem, type Problem } from '../errors.js';
import { type Name, nameLabel } from '../names.js';
import type { Origin } from '../types.js';
import { placeOf, type Traits } from './definition.js';
import type { Hook } from './hooks.js';
import { FLAGS, type Layer, type TraitKey } from './layer.js';
import type { Configured, MergedDefinitions, NamedTraits } from './merged-definitions.js';

interface Statement {
  name: Name;
  key: TraitKey;
  value: Traits[TraitKey];
  layer: number;
  origin: Origin | undefined;
}

/** Works out the traits of every service that the layers touch, without changing the manager. */
export function mergeTraits(
  configured: Configured,
  layers: readonly Layer[],
  definitions: MergedDefinitions,
  problems: Problem[],
): Map<Name, NamedTraits> {
  const byTarget = new Map<Name, { name: Name; statements: Statement[] }>();
  const state = (statement: Statement): void => {
    const name = definitions.target(statement.name);
    const key = configured.key(name);
    const group = byTarget.get(key);
    if (group) group.statements.push(statement);
    else byTarget.set(key, { name, statements: [statement] });
  };

  // What was said of a name before it became an alias now applies to its target.
  for (const { name } of definitions.aliases) {
    const { origin, ...earlier } = configured.traits.get(configured.key(name))?.traits ?? {};
    for (const [key, value] of Object.entries(earlier))
      state({ name, key: key as TraitKey, value, layer: -1, origin });
  }
  layers.forEach(({ traits, origin }, layer) =>
    traits.forEach((trait) => state({ ...trait, layer, origin })),
  );

  const merged = new Map<Name, NamedTraits>();
  for (const [key, { name, statements }] of byTarget) {
    const report = (headline: string, origin: Origin | undefined, fix: string): void => {
      problems.push(
        configProblem('INVALID_CONFIG', headline, [name], { Declared: placeOf(origin), Fix: fix }),
      );
    };
    const entry = definitions.get(key);
    const traits = { ...configured.traits.get(key)?.traits };
    if (definitions.entries.has(key) && configured.services.has(key)) delete traits.shared;

    if (entry?.kind === 'value' || entry?.kind === 'pluginManager') {
      // A value that replaces a service, as a fake does in a test, is free of what earlier layers said of it.
      const since = definitions.valueLayers.get(key) ?? 0;
      for (const { key: trait, value, layer, origin } of statements) {
        if (layer < since || !value || !['delegators', 'disposers', 'scoped'].includes(trait)) continue;
        const what = entry.kind === 'value' ? 'a ready value' : 'a plugin manager';
        const headline = `"${nameLabel(name)}" is ${what}, so "${trait}" cannot apply to it.`;
        report(headline, origin, `define it with a factory, or take it out of "${trait}".`);
      }
      traits.scoped ||= statements.some((statement) => statement.key === 'scoped' && statement.value);
    } else combine(nameLabel(name), traits, statements, report);
    merged.set(key, { name, traits });
  }
  return merged;
}

function combine(
  label: string,
  traits: Traits,
  statements: readonly Statement[],
  report: (headline: string, origin: Origin | undefined, fix: string) => void,
): void {
  const latest: Partial<Record<TraitKey, Map<Name, Statement>>> = {};
  for (const statement of statements) {
    traits.origin = statement.origin ?? traits.origin;
    if (statement.key === 'delegators') {
      const all = [...(traits.delegators ?? []), ...(statement.value as Hook[])];
      traits.delegators = all.filter(
        (hook, index) => all.findIndex(({ given }) => given === hook.given) === index,
      );
      continue;
    }
    (latest[statement.key] ??= new Map()).set(statement.name, statement);
    // Listing a name as lazy again does not forget the class that an earlier layer gave it.
    if (statement.key === 'lazy' && statement.value === true && traits.lazy) continue;
    Object.assign(traits, { [statement.key]: statement.value });
  }

  for (const key of FLAGS) {
    const [first, ...rest] = latest[key]?.values() ?? [];
    const other = rest.find((statement) => !statement.value !== !first!.value);
    if (!other) continue;
    const names = `"${nameLabel(first!.name)}" and "${nameLabel(other.name)}"`;
    report(
      `${names} are one service, but "${key}" disagrees about them.`,
      other.origin,
      `set it once, on "${label}".`,
    );
  }

  const layerOf = (key: TraitKey): number =>
    statements.findLast((statement) => statement.key === key)?.layer ?? -2;
  if (traits.scoped && traits.shared !== undefined) {
    if (layerOf('scoped') === layerOf('shared')) {
      report(
        `"${label}" is listed under both "scoped" and "shared".`,
        traits.origin,
        'give it one lifetime.',
      );
    } else if (layerOf('scoped') > layerOf('shared')) delete traits.shared;
    else traits.scoped = false;
  }
  // A later layer may borrow what an earlier one closes, or close what it borrows.
  if (traits.borrowed && traits.disposers) {
    if (layerOf('borrowed') === layerOf('disposers')) {
      report(`"${label}" is borrowed, and has a disposer.`, traits.origin, 'take it out of one of the two.');
    } else delete traits[layerOf('borrowed') > layerOf('disposers') ? 'disposers' : 'borrowed'];
  }
  if (traits.scoped && traits.eager) {
    report(
      `"${label}" is both scoped and eager.`,
      traits.origin,
      'take it out of "eager": start() has no scope.',
    );
  }
}
