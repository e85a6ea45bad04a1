import { components } from '../components.js';
import type { Closer } from '../instances/closing.js';
import { bridgeOf } from '../inversify/bridge.js';
import {
  closeOne,
  closingOrder,
  type Failure,
  settled,
  throwFailures,
  usedBy,
} from '../resolution/disposal.js';
import type { Frame } from '../resolution/frame.js';
import type { Registry, Service } from '../resolution/registry.js';
import { finishJobs, otherJobs } from './jobs.js';
import type { ManagedScope } from './scope.js';

/** The creations that a manager and its plugin managers are waiting for. */
export function creationsOf(registry: Registry): Frame[] {
  const family = new Set(registry.runtime.suspended.size > 0 ? registry.family() : []);
  return [...registry.runtime.suspended].filter(({ entry }) => family.has((entry as Service).registry));
}

const uses = (service: Service): Service[] => [
  ...usedBy(service),
  ...(bridgeOf(service.registry)?.declaredBy(service) ?? []),
];

/** Closes a manager with its plugin managers: running jobs end, then open scopes close, then the shared instances. */
export async function shutDown(registry: Registry, grace: number): Promise<void> {
  const { runtime, context } = registry;
  const family = new Set(registry.family());
  for (const member of family) {
    member.store.state = 'closing';
    for (const service of [...member.services.values(), ...member.found.values()]) service.ready = undefined;
  }
  const deadline = performance.now() + grace;
  const failures: Failure[] = [];
  const openScopes = (): ManagedScope[] =>
    ([...runtime.busyScopes] as ManagedScope[]).filter((scope) => family.has(scope.registry));

  /** Ends the work that is under way. A job that outlasts the grace keeps its scope unless `all` are to close. */
  async function endWork(all: boolean): Promise<void> {
    await finishJobs(registry, deadline);
    const overdue = all ? new Map() : otherJobs(registry);
    await settled(() => creationsOf(registry).filter(({ scope }) => !overdue.has(scope)));
    for (const scope of openScopes().reverse()) {
      if (overdue.has(scope)) continue;
      await scope.dispose().catch(({ errors }: AggregateError) => {
        for (const error of errors as unknown[]) failures.push({ label: 'an open scope', error });
      });
    }
  }

  function takeClosers(): Closer[] {
    const { mine = [], others } = Object.groupBy(context.store.closers ?? [], ({ entry }) =>
      family.has((entry as Service).registry) ? 'mine' : 'others',
    );
    context.store.closers = others;
    return closingOrder(
      [...[...family].flatMap((member) => bridgeOf(member)?.takeClosers() ?? []), ...mine],
      uses,
    );
  }

  // A disposer may wake a service, or open a scope, that needs closing in turn.
  await endWork(false);
  for (let closers = takeClosers(); closers.length > 0 || openScopes().length > 0; closers = takeClosers()) {
    // Only a disposer may be able to end an overdue job. So its scope closes late, but before all that it uses.
    const held = openScopes()
      .flatMap((scope) => scope.closers ?? [])
      .map(({ entry }) => entry as Service);
    const needed = new Set(components(held, uses).flat());
    const { early = [], late = [] } = Object.groupBy(closers, ({ entry }) =>
      needed.has(entry as Service) ? 'late' : 'early',
    );
    for (const [group, all] of [
      [early, false],
      [late, true],
    ] as const) {
      if (all) await endWork(true);
      for (const closer of group) {
        await closeOne(runtime, closer, undefined, failures);
        if (runtime.jobs.size + runtime.busyScopes.size + runtime.suspended.size > 0) await endWork(all);
      }
    }
  }
  await endWork(true);

  for (const member of family) member.store.state = 'closed';
  if (registry.rules) registry.parent!.plugins.delete(registry);
  throwFailures(failures);
}
