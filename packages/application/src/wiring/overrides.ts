import { types } from 'node:util';
import { type Name, nameLabel } from '@purvey/service-manager';
import type { Source } from '../config/layer.js';
import { keysOf, own } from '../config/values.js';
import type { ApplicationOptions } from '../types.js';
import type { Contribution, Entry, Section } from './section.js';

type Place = readonly [section: Section, name: Name];

/** An override of a name that the config does not mention. */
export interface Addition {
  readonly written: string;
  /** Its name in the graph. */
  readonly node: string;
  /** Names that an override could have, and that the graph does not show. */
  readonly others: readonly string[];
}

/** Adds each override as a ready value, in a last layer of the manager that would have built the service. */
export function applyOverrides(
  root: Section,
  overrides: ApplicationOptions['overrides'] = {},
  source: Source,
): Addition[] {
  const from: Contribution = { rank: Infinity, source, path: [], value: overrides };
  const pairs: [Name, unknown][] = types.isMap(overrides)
    ? [...(overrides as ReadonlyMap<Name, unknown>)]
    : keysOf(overrides).map((name) => [name, own(overrides, name)]);
  // Targets go first: an alias keeps a value of its own only when its target has been given another.
  const routes = pairs
    .map(([name, value]) => ({ value, route: follow(root, name) }))
    .sort((a, b) => a.route.length - b.route.length);

  const additions = routes.flatMap(({ route }): Addition[] => {
    const [[, written], [section, name]] = [route[0], route.at(-1)] as [Place, Place];
    if (typeof written !== 'string' || typeof name !== 'string') return [];
    if (section.entries.some((entry) => entry.name === name)) return [];
    const manager = [...root.children].find(([, child]) => child === section)?.[0];
    if (section !== root && manager === undefined) return [];
    const node = manager === undefined ? name : `${nameLabel(manager)}/${name}`;
    return [{ written, node, others: section === root ? prefixedNames(root) : [] }];
  });

  for (const { value, route } of routes) {
    const taken = route.some(([section, name]) => section.definitions().get(name)?.from === from);
    const [section, name] = route.at(taken ? 0 : -1) as Place;
    const path = [typeof name === 'function' ? name.name : name];
    section.entries.push({ from, path, table: 'services', form: 'named', listed: false, name, value });
  }
  return additions;
}

function prefixedNames(section: Section): string[] {
  const definitions = section.definitions();
  return [...section.children].flatMap(([manager, child]) => {
    const prefix = own(definitions.get(manager)?.value, 'prefix');
    return typeof prefix === 'string'
      ? [...child.definitions().keys()].map((name) => prefix + nameLabel(name))
      : [];
  });
}

/** The names that a request passes through: aliases, and prefixes or `manager/plugin` into a plugin manager. */
function follow(root: Section, start: Name): Place[] {
  const route: Place[] = [];
  let place: Place | undefined = [root, start];
  while (place && !route.some(([section, name]) => section === place?.[0] && name === place[1])) {
    route.push(place);
    place = next(...place);
  }
  return route;
}

function next(section: Section, name: Name): Place | undefined {
  const definitions = section.definitions();
  const entry: Entry | undefined = definitions.get(name);
  if (entry) return entry.table === 'aliases' ? [section, entry.value as Name] : undefined;
  if (typeof name !== 'string') return undefined;

  const candidates = [...section.children].flatMap(([manager, child]) =>
    [own(definitions.get(manager)?.value, 'prefix'), typeof manager === 'string' && `${manager}/`].flatMap(
      (prefix) =>
        typeof prefix === 'string' && name.startsWith(prefix)
          ? [[child, name.slice(prefix.length)] as const]
          : [],
    ),
  );
  // The longest prefix wins.
  return candidates.sort((a, b) => a[1].length - b[1].length)[0];
}
