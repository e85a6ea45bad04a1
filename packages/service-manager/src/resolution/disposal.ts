import { types } from 'node:util';
import type { Callable, Hook } from '../config/hooks.js';
import type { Entry } from '../entry.js';
import { components } from '../inspection/components.js';
import { preDestroyMethods } from '../inversify/metadata.js';
import { Deferred } from '../recipes.js';
import { Registry } from '../registry.js';
import type { Frame } from './frame.js';
import { isNativePromise } from './production.js';
import { isObject, type Runtime } from './runtime.js';
import type { ScopeState } from './scope.js';

/** An instance that has to be closed. */
export interface Closer {
  entry: Entry;
  value: unknown;
  /** From `disposers`. Without one, the instance closes itself. */
  disposer: Pick<Hook, 'given' | 'callable'> | undefined;
}

/** Notes that the frame's manager or scope must close `value`, unless it cannot be closed or is another's. */
export function claim(
  entry: Entry,
  scope: ScopeState | undefined,
  value: unknown,
  disposer: Hook | undefined,
): void {
  if (disposer !== undefined || (isObject(value) && ownWays(value, entry) !== undefined))
    addCloser(entry, scope, value, disposer);
}

function addCloser(
  entry: Entry,
  scope: ScopeState | undefined,
  value: unknown,
  disposer: Hook | undefined,
): void {
  const { runtime, context } = entry.registry;
  const closers = scope ? (scope.closers ??= []) : context.closers;
  scope?.promoteToBusy();
  const closer: Closer = { entry, value, disposer };
  if (!isObject(value)) return void closers.push(closer);

  const earlier = runtime.claims.get(value);
  if (earlier && closers.includes(earlier)) earlier.disposer ??= disposer;
  // A disposer still runs on another's object: it may be handing a connection back to its pool.
  else if (disposer || (earlier === undefined && !isBorrowed(value, entry, closers, scope))) {
    closers.push(closer);
    if (earlier === undefined) runtime.claims.set(value, closer);
  }
}

/** True for a value that the scope supplied, and for a wrapper that would only close the inner object again. */
function isBorrowed(value: object, entry: Entry, closers: Closer[], scope: ScopeState | undefined): boolean {
  const inner = closers.at(-1);
  if (inner?.entry === entry && isObject(inner.value)) {
    const forwards = types.isProxy(value) || Object.prototype.isPrototypeOf.call(inner.value, value);
    if (forwards && (types.isProxy(value) || ownWays(value as never)?.[0] === ownWays(inner.value)?.[0]))
      return true;
  }
  return (
    scope !== undefined && Object.values(scope.slots).some((slot) => slot?.supplied && slot.value === value)
  );
}

/** The methods by which an object closes itself. Its `entry` spares the next instance the search for `@preDestroy`. */
function ownWays(value: Record<PropertyKey, unknown>, entry?: Entry): Callable[] | undefined {
  try {
    const method = value[Symbol.asyncDispose] ?? value[Symbol.dispose];
    if (typeof method === 'function') return [method as Callable];
    if (entry !== undefined && value.constructor === entry.inertClass) return undefined;
    const keys = preDestroyMethods(value);
    // Any other class may have been made for one scope, and must not be kept.
    if (!keys && entry && value.constructor === entry.plan?.target) entry.inertClass = value.constructor;
    return keys?.map((key) => value[key] as Callable);
  } catch {
    // A strict mock or config object throws on a key that it does not know.
    return undefined;
  }
}

async function close({ value, disposer }: Closer): Promise<void> {
  if (disposer?.given instanceof Deferred) await disposer.given.load();
  const ways = disposer ? [() => disposer.callable(value)] : (ownWays(value as never) ?? []);
  for (const way of ways) {
    const result = way.call(value);
    if (isNativePromise(result)) await result;
  }
}

/**
 * Dependants first. The reverse of the order of creation is right except for a dependency that came later,
 * such as a lazy service, so that order decides only where the known edges do not.
 */
function closingOrder(closers: Closer[], inScope: boolean): Closer[] {
  if (closers.length < 2) return closers;
  const byEntry = Map.groupBy(closers.entries(), ([, closer]) => closer.entry);
  const uses = (entry: Entry): Entry[] =>
    [
      ...(entry.plan?.links ?? []),
      ...(entry.observed ?? []),
      ...(entry.registry.openBridge?.edgesOf(entry) ?? []),
    ]
      .map((used) => Registry.actual(used))
      .filter((used): used is Entry => used !== undefined && !(inScope && used.lifetime === 'shared'));
  return components(byEntry.keys(), uses)
    .flatMap((group) => group.flatMap((entry) => byEntry.get(entry) ?? []).sort((a, b) => a[0] - b[0]))
    .map(([, closer]) => closer)
    .reverse();
}

/** Closes until `take` has no more: a disposer may wake a service that needs closing in turn. */
async function closeAll(
  runtime: Runtime,
  scope: ScopeState | undefined,
  take: () => Promise<Closer[]>,
  failures: Failure[],
): Promise<void> {
  for (let closers = await take(); closers.length > 0; closers = await take()) {
    for (const closer of closingOrder(closers, scope !== undefined)) {
      runtime.closing.add(closer);
      try {
        await runtime.storage.run({ scope, frame: undefined, closing: true }, close, closer);
      } catch (error) {
        failures.push({ label: closer.entry.label, error });
      }
      runtime.closing.delete(closer);
      // A pool may hand the same object to the next scope.
      if (scope && runtime.claims.get(closer.value as object) === closer)
        runtime.claims.delete(closer.value as object);
    }
  }
}

interface Failure {
  label: string;
  error: unknown;
}

function throwFailures(failures: Failure[]): void {
  if (failures.length === 0) return;
  const labels = [...new Set(failures.map(({ label }) => `"${label}"`))].join(', ');
  throw new AggregateError(
    failures.map(({ error }) => error),
    `Closing failed for ${labels}. Everything else was closed.`,
  );
}

async function settled(frames: () => Frame[]): Promise<void> {
  for (let pending = frames(); pending.length > 0; pending = frames()) {
    await Promise.allSettled(pending.map((frame) => frame.suspension!.promise));
  }
}

export async function closeScope(scope: ScopeState): Promise<void> {
  const failures: Failure[] = [];
  const take = async (): Promise<Closer[]> => {
    if (scope.suspended) await settled(() => [...scope.suspended!]);
    return scope.closers?.splice(0) ?? [];
  };
  await closeAll(scope.registry.runtime, scope, take, failures);
  throwFailures(failures);
}

/** Closes a manager with its plugin managers: first its open scopes, then its shared instances. */
export async function closeRegistry(registry: Registry): Promise<void> {
  const { runtime, context } = registry;
  const family = new Set(registry.family());
  for (const member of family) {
    member.closed = true;
    for (const entry of [...member.entries.values(), ...member.found.values()]) entry.ready = undefined;
  }
  runtime.version++;
  const failures: Failure[] = [];
  const creations = (): Frame[] => [...runtime.suspended].filter((frame) => family.has(frame.entry.registry));
  await settled(creations);
  for (const scope of [...runtime.busyScopes].reverse()) {
    if (!family.has(scope.registry)) continue;
    await scope.dispose().catch((error: AggregateError) => {
      for (const cause of error.errors as unknown[]) failures.push({ label: 'an open scope', error: cause });
    });
  }

  const take = async (): Promise<Closer[]> => {
    await settled(creations);
    const { mine = [], others = [] } = Object.groupBy(context.closers, ({ entry }) =>
      family.has(entry.registry) ? 'mine' : 'others',
    );
    context.closers = others;
    return [...[...family].flatMap((member) => member.openBridge?.takeClosers() ?? []), ...mine];
  };
  await closeAll(runtime, undefined, take, failures);

  for (const member of family) member.emptied = true;
  if (registry.rules) registry.parent!.plugins.delete(registry);
  // Before Node 24, a storage that is not disabled is never collected.
  if (!registry.parent) runtime.storage.disable();
  throwFailures(failures);
}
