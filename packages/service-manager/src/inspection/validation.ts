import type { Entry } from '../entry.js';
import type { Problem } from '../errors.js';
import {
  badDeclaration,
  captive,
  circular,
  type Fault,
  idleDisposer,
  missingSetting,
  notFound,
  problemOf,
  unknownSubject,
} from '../faults.js';
import type { Name } from '../names.js';
import { Registry } from '../registry.js';
import { planOf, readSetting } from '../resolution/plan.js';
import { components } from './components.js';
import { isOpaque, lifetimeOf, Wiring } from './wiring.js';

/** What `validate()` found. */
export interface ValidationResult {
  /** Every problem with the wiring. */
  problems: Problem[];
  /** The services whose factories could not be seen into. A plugin is listed as `manager/plugin`. */
  unchecked: Name[];
}

// Looking for similar names costs a pass over all of them, so only this many problems get suggestions.
const SUGGESTIONS = 50;

export function validate(registry: Registry): ValidationResult {
  const wiring = new Wiring(registry);
  const unchecked = [...wiring.needs.keys()].filter((entry) => isOpaque(entry) || takesOptions(entry));
  return {
    problems: findFaults(wiring).map(problemOf),
    unchecked: unchecked.map((entry) => entry.nameFrom(registry)),
  };
}

export function findFaults(wiring: Wiring): Fault[] {
  return [...declarationFaults(wiring), ...strayTraits(wiring), ...cycles(wiring), ...captives(wiring)];
}

/** A plugin or unshared class whose one undeclared parameter may be meant for the options of `build`. */
function takesOptions(entry: Entry): boolean {
  if (entry.kind !== 'invokable' || !planOf(entry).mistake?.unlessBuilt || entry.traits?.eager) return false;
  return entry.registry.rules !== undefined || entry.traits?.shared === false;
}

function declarationFaults(wiring: Wiring): Fault[] {
  const faults: Fault[] = [];
  const needed = new Set(
    [...wiring.needs.keys()].flatMap((entry) => (entry.kind === 'alias' ? [] : wiring.targets(entry))),
  );
  for (const [entry, needs] of wiring.needs) {
    const mistake = ['invokable', 'recipe', 'factory'].includes(entry.kind)
      ? planOf(entry).mistake
      : undefined;
    if (mistake && (needed.has(entry) || !takesOptions(entry)))
      faults.push(badDeclaration([entry], mistake.headline, mistake.fix));

    const reported = new Set<Name>();
    for (const { registry, name, entry: found, optional, setting } of needs) {
      if (optional || reported.has(name)) continue;
      if (!found) {
        reported.add(name);
        faults.push(notFound(registry, name, [entry], faults.length < SUGGESTIONS));
      } else if (setting !== undefined && Registry.actual(found)?.instance !== undefined) {
        const { value, similar } = readSetting(Registry.actual(found)!.instance, setting);
        if (value === undefined) faults.push(missingSetting(setting, similar, [entry]));
      }
    }
  }
  return faults;
}

/** Flags, delegators and disposers that can have no effect. */
function strayTraits(wiring: Wiring): Fault[] {
  const faults: Fault[] = [];
  for (const registry of wiring.root.family()) {
    for (const { name, traits } of registry.traits.values()) {
      const entry = wiring.find(registry, name);
      const own = entry?.registry === registry && entry.kind !== 'binding' && entry.kind !== 'alias';
      const asksFor =
        traits.shared !== undefined ||
        traits.lazy ||
        traits.scoped ||
        traits.delegators?.length ||
        traits.disposers;
      if (!own && (asksFor || (traits.eager && !entry))) faults.push(unknownSubject(registry, name, traits));
      else if (own && traits.disposers && entry.lifetime === 'unshared') faults.push(idleDisposer(entry));
    }
  }
  return faults;
}

/** One shortest cycle for each knot of services. A lazy service is injected without being made, so it breaks one. */
function cycles(wiring: Wiring): Fault[] {
  const next = (entry: Entry): Entry[] => wiring.targets(entry).filter((target) => !target.lazy);
  return components(wiring.needs.keys(), next).flatMap((group) => {
    const start = group.find((entry) => entry.kind !== 'alias')!;
    // Bindings of one name with different constraints share an entry, so one needing another is no cycle.
    if (group.length === 1 && (!start || start.kind === 'binding' || !next(start).includes(start))) return [];
    const members = new Set(group);
    const cameFrom = new Map<Entry, Entry>();
    const queue = [start];
    for (const entry of queue) {
      for (const target of next(entry)) {
        if (!members.has(target) || cameFrom.has(target)) continue;
        cameFrom.set(target, entry);
        queue.push(target);
      }
    }
    const trail = [start];
    do trail.push(cameFrom.get(trail.at(-1)!)!);
    while (trail.at(-1) !== start);
    return [circular(trail.reverse())];
  });
}

/** Shared services that reach a scoped one, directly or through unshared ones. */
function captives(wiring: Wiring): Fault[] {
  const dependants = new Map<Entry, Entry[]>();
  for (const entry of wiring.needs.keys()) {
    for (const target of wiring.targets(entry)) {
      const list = dependants.get(target);
      if (list) list.push(entry);
      else dependants.set(target, [entry]);
    }
  }
  // For each service that carries a scope's value, the next step towards that value.
  const towards = new Map<Entry, Entry | undefined>();
  for (const entry of wiring.needs.keys())
    if (entry.lifetime === 'scoped' && !entry.lazy) towards.set(entry, undefined);

  const faults: Fault[] = [];
  for (const carrier of towards.keys()) {
    for (const entry of new Set(dependants.get(carrier))) {
      const lifetime = lifetimeOf(entry);
      if (lifetime === 'unshared' && !towards.has(entry)) towards.set(entry, carrier);
      if (lifetime !== 'shared') continue;
      const trail = [entry];
      for (let step: Entry | undefined = carrier; step; step = towards.get(step)) trail.push(step);
      faults.push(captive(trail, entry));
    }
  }
  return faults;
}
