// Closing many instances in the right order.
import { components } from '../components.js';
import { close, type Closer } from '../instances/closing.js';
import type { Frame, ScopeStore } from './frame.js';
import type { Service } from './registry.js';
import { type Runtime, storage } from './runtime.js';

export interface Failure {
  label: string;
  error: unknown;
}

/** The services that one is known to have used. */
export function usedBy({ links = [], observed = new Set() }: Service): Service[] {
  return [...links, ...observed].flatMap((used) => used?.actual ?? []);
}

/**
 * Dependants first. The reverse of the order of creation is right except for a dependency that came later,
 * such as a lazy service, so that order decides only where the known edges do not.
 */
export function closingOrder(closers: Closer[], uses: (service: Service) => Service[]): Closer[] {
  if (closers.length < 2) return closers;
  const byService = Map.groupBy(closers.entries(), ([, closer]) => closer.entry as Service);
  return components(byService.keys(), uses)
    .flatMap((group) => group.flatMap((service) => byService.get(service) ?? []).sort((a, b) => a[0] - b[0]))
    .map(([, closer]) => closer)
    .reverse();
}

/** Closes one instance, in a context from which its disposer may still use services. */
export async function closeOne(
  runtime: Runtime,
  closer: Closer,
  scope: ScopeStore | undefined,
  failures: Failure[],
): Promise<void> {
  runtime.closing.add(closer);
  try {
    await storage.run(runtime.contextOf(scope, undefined, true), close, closer);
  } catch (error) {
    failures.push({ label: closer.entry.label, error });
  }
  runtime.closing.delete(closer);
  // A pool may hand the same object to the next scope.
  if (scope && runtime.claims.get(closer.value as object) === closer)
    runtime.claims.delete(closer.value as object);
}

export function throwFailures(failures: Failure[]): void {
  if (failures.length === 0) return;
  const labels = [...new Set(failures.map(({ label }) => `"${label}"`))].join(', ');
  throw new AggregateError(
    failures.map(({ error }) => error),
    `Closing failed for ${labels}. Everything else was closed.`,
  );
}

export async function settled(creations: () => Frame[]): Promise<void> {
  for (let pending = creations(); pending.length > 0; pending = creations())
    await Promise.allSettled(pending.map((frame) => frame.suspension!.promise));
}

/** Closes until nothing is left: a disposer may wake a service that needs closing in turn. */
export async function closeScope(runtime: Runtime, scope: ScopeStore): Promise<void> {
  const failures: Failure[] = [];
  const uses = (service: Service): Service[] => usedBy(service).filter((used) => used.lifetime !== 'shared');
  while (scope.pending?.size || scope.closers?.length) {
    if (scope.pending?.size) await settled(() => [...scope.pending!.values()]);
    for (const closer of closingOrder(scope.closers?.splice(0) ?? [], uses))
      await closeOne(runtime, closer, scope, failures);
  }
  throwFailures(failures);
}
