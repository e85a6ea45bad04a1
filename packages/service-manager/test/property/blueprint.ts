// Random wirings, as plain data that both the model and a real manager are made from.
import type { Lifetime } from '@purvey/service-manager';
import * as fc from 'fast-check';

export type Kind =
  'construct' | 'call' | 'decorated' | 'factory' | 'abstract' | 'binding' | 'value' | 'supplied';

export interface Need {
  /** The index of a service. One past the last is a name that nothing provides. */
  to: number;
  alias: boolean;
  optional: boolean;
}

export interface Service {
  kind: Kind;
  lifetime: Lifetime;
  lazy: boolean;
  plugin: boolean;
  /** A `promise` comes from a plain function, so nothing shows beforehand that it is async. */
  timing: 'sync' | 'async' | 'promise';
  delegator: 'none' | 'sync' | 'async';
  /** The manager has an initializer, which returns a promise for this service. */
  slowInitializer: boolean;
  /** Closed through `disposers`, and not by a method of its own. */
  disposer: boolean;
  /** How many attempts to create it throw before one succeeds. */
  failures: number;
  needs: Need[];
}

export type Blueprint = Service[];

export const DECLARED_KINDS: Kind[] = [
  'construct',
  'call',
  'decorated',
  'construct',
  'decorated',
  'value',
  'supplied',
];
export const OWN_KINDS: Kind[] = [...DECLARED_KINDS, 'factory', 'factory', 'abstract'];

/** The same cases on every run. `PROPERTY_RUNS` and `PROPERTY_SEED` are for a longer search. */
export const RUNS = {
  numRuns: Number(process.env.PROPERTY_RUNS ?? 400),
  seed: Number(process.env.PROPERTY_SEED ?? 1),
};

/** `usual` three times in four. Shrinking leads to it. */
export function mostly<const T>(usual: T, ...others: T[]): fc.Arbitrary<T> {
  return fc.nat(others.length * 4 - 1).map((n) => others[n - others.length * 3] ?? usual);
}

export function blueprints(options: {
  kinds: Kind[];
  async: boolean;
  failures: boolean;
}): fc.Arbitrary<Blueprint> {
  const service = fc.record<Service>({
    kind: fc.constantFrom(...options.kinds),
    lifetime: fc.constantFrom('shared', 'scoped', 'unshared'),
    lazy: mostly(false, true),
    plugin: mostly(false, true),
    timing: options.async ? fc.constantFrom('sync', 'async', 'promise') : fc.constant('sync'),
    delegator: options.async ? mostly('none', 'sync', 'async') : mostly('none', 'sync'),
    slowInitializer: options.async ? mostly(false, false, true) : fc.constant(false),
    disposer: mostly(false, true),
    failures: options.failures ? mostly(0, 0, 1, 2) : fc.constant(0),
    needs: fc.array(
      fc.record({ to: fc.nat(40), alias: mostly(false, true), optional: mostly(false, true) }),
      {
        maxLength: 3,
      },
    ),
  });
  return fc
    .tuple(fc.array(service, { minLength: 1, maxLength: 7 }), fc.boolean())
    .map(([services, tangled]) => connect(services.map(possible), tangled));
}

/** Takes away the traits that a kind cannot have. */
function possible(service: Service): Service {
  const { kind, lifetime } = service;
  const plain = {
    ...service,
    plugin: false,
    delegator: 'none',
    slowInitializer: false,
    disposer: false,
    timing: 'sync',
  } as const;
  if (kind === 'value') return { ...plain, lifetime: 'shared', lazy: false, needs: [] };
  if (kind === 'supplied') return { ...plain, lifetime: 'scoped', needs: [] };
  if (kind === 'binding')
    return { ...plain, lifetime: lifetime === 'scoped' ? 'shared' : lifetime, lazy: false };
  return kind === 'construct' ? { ...service, timing: 'sync' } : { ...service };
}

/** A `tangled` wiring may have any edge. Few of those work, so the others only lead onwards or to a lazy service. */
function connect(services: Blueprint, tangled: boolean): Blueprint {
  const carriers = new Set<number>();
  for (let from = services.length - 1; from >= 0; from--) {
    const service = services[from]!;
    service.needs = service.needs.flatMap((need) => {
      const to = need.to % (services.length + (tangled ? 1 : 0));
      const target = services[to];
      const unsound = (to <= from && !target?.lazy) || (service.lifetime === 'shared' && carriers.has(to));
      // Inversify reports the faults among its own bindings in its own way.
      const foreign = service.kind === 'binding' || target?.kind === 'binding';
      if ((unsound && !tangled) || (foreign && (to <= from || !target))) return [];
      const declared = service.kind !== 'factory' && service.kind !== 'abstract';
      const optional = need.optional && declared && target?.kind !== 'supplied';
      return { to, alias: need.alias && target !== undefined, optional };
    });
    const carries = service.lifetime === 'unshared' && service.needs.some(({ to }) => carriers.has(to));
    if (carries || (service.lifetime === 'scoped' && !service.lazy)) carriers.add(from);
  }
  // A factory that has something async beneath it must use `getAsync`.
  services.forEach((service, index) => {
    const opaque = service.kind === 'factory' || service.kind === 'abstract';
    if (
      opaque &&
      service.timing === 'sync' &&
      [...beneath(services, index)].some((to) => waits(services[to]))
    )
      service.timing = 'promise';
  });
  return services;
}

export function waits(service: Service | undefined): boolean {
  return (
    service !== undefined &&
    (service.timing !== 'sync' || service.delegator === 'async' || service.slowInitializer)
  );
}

/** Everything that a service leads to. */
export function beneath(blueprint: Blueprint, index: number): Set<number> {
  const found = new Set(blueprint[index]!.needs.map(({ to }) => to));
  for (const next of found) for (const { to } of blueprint[next]?.needs ?? []) found.add(to);
  return found;
}
