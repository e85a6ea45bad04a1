import { types } from 'node:util';
import type { Name } from '@purvey/service-manager';
import type { Source } from '../config/layer.js';
import { keysOf, own } from '../config/values.js';
import type { ApplicationOptions } from '../types.js';
import type { Contribution, Entry, Section } from './section.js';

type Place = readonly [section: Section, name: Name];

/** Adds each override as a ready value, in a last layer of the manager that would have built the service. */
export function applyOverrides(
  root: Section,
  overrides: ApplicationOptions['overrides'] = {},
  source: Source,
): void {
  const from: Contribution = { rank: Infinity, source, path: [], value: overrides };
  const pairs: [Name, unknown][] = types.isMap(overrides)
    ? [...(overrides as ReadonlyMap<Name, unknown>)]
    : keysOf(overrides).map((name) => [name, own(overrides, name)]);
  // Targets go first: an alias keeps a value of its own only when its target has been given another.
  const routes = pairs
    .map(([name, value]) => ({ value, route: follow(root, name) }))
    .sort((a, b) => a.route.length - b.route.length);

  for (const { value, route } of routes) {
    const taken = route.some(([section, name]) => section.definitions().get(name)?.from === from);
    const [section, name] = route.at(taken ? 0 : -1) as Place;
    const path = [typeof name === 'function' ? name.name : name];
    section.entries.push({ from, path, table: 'services', form: 'named', listed: false, name, value });
  }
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
