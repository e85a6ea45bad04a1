import { components } from '../components.js';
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
} from '../resolution/faults.js';
import type { Name } from '../names.js';
import { readSetting } from '../resolution/needs.js';
import type { Registry, Service } from '../resolution/registry.js';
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
  const unchecked = [...wiring.needs.keys()].filter((service) => isOpaque(service) || takesOptions(service));
  return {
    problems: findFaults(wiring).map(problemOf),
    unchecked: unchecked.map((service) => service.nameFrom(registry)),
  };
}

export function findFaults(wiring: Wiring): Fault[] {
  return [...declarationFaults(wiring), ...strayTraits(wiring), ...cycles(wiring), ...captives(wiring)];
}

/** A plugin or unshared class whose one undeclared parameter may be meant for the options of `build`. */
function takesOptions(service: Service): boolean {
  if (service.kind !== 'invokable' || !service.plan.mistake?.unlessBuilt || service.traits?.eager)
    return false;
  return service.registry.rules !== undefined || service.traits?.shared === false;
}

function declarationFaults(wiring: Wiring): Fault[] {
  const faults: Fault[] = [];
  const needed = new Set(
    [...wiring.needs.keys()].flatMap((service) => (service.kind === 'alias' ? [] : wiring.targets(service))),
  );
  for (const [service, needs] of wiring.needs) {
    const { mistake } = service.plan;
    if (mistake && (needed.has(service) || !takesOptions(service)))
      faults.push(badDeclaration([service], mistake));

    const reported = new Set<Name>();
    for (const { registry, name, service: found, optional, setting } of needs) {
      if (optional || reported.has(name)) continue;
      if (!found) {
        reported.add(name);
        faults.push(notFound(registry, name, [service], faults.length < SUGGESTIONS));
      } else if (setting !== undefined && found.actual?.instance !== undefined) {
        const { value, similar } = readSetting(found.actual.instance, setting);
        if (value === undefined) faults.push(missingSetting(setting, similar, [service]));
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
      const service = wiring.find(registry, name);
      const own = service?.registry === registry && service.kind !== 'binding' && service.kind !== 'alias';
      const asksFor =
        traits.shared !== undefined ||
        traits.lazy ||
        traits.scoped ||
        traits.borrowed ||
        traits.delegators?.length ||
        traits.disposers;
      if (!own && (asksFor || (traits.eager && !service)))
        faults.push(unknownSubject(registry, name, traits));
      else if (own && traits.disposers && service.lifetime === 'unshared') faults.push(idleDisposer(service));
    }
  }
  return faults;
}

/** One shortest cycle for each group of services that need each other. A lazy service is injected without being made, so it breaks one. */
function cycles(wiring: Wiring): Fault[] {
  const next = (service: Service): Service[] => wiring.targets(service).filter((target) => !target.lazy);
  return components(wiring.needs.keys(), next).flatMap((group) => {
    const start = group.find((service) => service.kind !== 'alias')!;
    // Bindings of one name with different constraints share an service, so one needing another is no cycle.
    if (group.length === 1 && (!start || start.kind === 'binding' || !next(start).includes(start))) return [];
    const members = new Set(group);
    const cameFrom = new Map<Service, Service>();
    const queue = [start];
    for (const service of queue) {
      for (const target of next(service)) {
        if (!members.has(target) || cameFrom.has(target)) continue;
        cameFrom.set(target, service);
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
  const dependants = new Map<Service, Service[]>();
  for (const service of wiring.needs.keys()) {
    for (const target of wiring.targets(service)) {
      const list = dependants.get(target);
      if (list) list.push(service);
      else dependants.set(target, [service]);
    }
  }
  // For each service that carries a scope's value, the next step towards that value.
  const towards = new Map<Service, Service | undefined>();
  for (const service of wiring.needs.keys())
    if (service.lifetime === 'scoped' && !service.lazy) towards.set(service, undefined);

  const faults: Fault[] = [];
  for (const carrier of towards.keys()) {
    for (const service of new Set(dependants.get(carrier))) {
      const lifetime = lifetimeOf(service);
      if (lifetime === 'unshared' && !towards.has(service)) towards.set(service, carrier);
      if (lifetime !== 'shared') continue;
      const trail = [service];
      for (let step: Service | undefined = carrier; step; step = towards.get(step)) trail.push(step);
      faults.push(captive(trail, service));
    }
  }
  return faults;
}
