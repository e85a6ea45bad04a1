import { type Entry, Slot } from '../entry.js';
import { disposed, errorOf, faultOf } from '../faults.js';
import type { AbstractClass } from '../names.js';
import { Frame, trailOf } from './frame.js';
import { mustWait, planOf } from './plan.js';
import { createProxy, type Sleeper } from './proxy.js';
import { cached, create, mayFinish, scopeFor } from './resolver.js';
import { WAIT } from './runtime.js';
import type { ScopeState } from './scope.js';

/** The proxy for a lazy service. `built` is set for `build`, which never shares one. */
export function resolveLazy(
  entry: Entry,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
  built: { options: object | undefined } | undefined,
): unknown {
  const { runtime, closed } = entry.registry;
  if (closed && !mayFinish(entry, parent)) throw errorOf(disposed('manager', trailOf(parent, entry)));
  if (built || entry.lifetime === 'unshared') return ownProxy(entry, parent, scope, mayWait, built?.options);

  // In a scope that was asked for by name, the proxy stays with it. Otherwise it follows the current scope.
  const pinned =
    entry.lifetime === 'scoped' && scope && !parent?.captor ? scopeFor(entry, parent, scope) : undefined;
  const slot = pinned ? (pinned.slots[entry.index] ??= new Slot()) : (entry.slot ??= new Slot());
  const proxy = (slot.proxy ??= proxyFor(entry, sleeperInSlot(entry, pinned)));
  const shared = entry.lifetime === 'shared';
  const reachable = shared || (mayWait && !parent?.captor && (scope ?? runtime.scope) !== undefined);
  if (reachable && slot.value === undefined && mustWait(entry)) {
    return mayWait
      ? prepare(entry, proxy, () => cached(entry, parent && Frame.gate(parent), scope, true))
      : proxy;
  }
  // A factory that has not run may yet turn out to be async, and then getAsync has more to do.
  if (shared && !closed && (slot.value !== undefined || planOf(entry).how !== 'factory')) entry.ready = proxy;
  return proxy;
}

function sleeperInSlot(entry: Entry, pinned: ScopeState | undefined): Pick<Sleeper, 'peek' | 'wake'> {
  const { runtime } = entry.registry;
  if (entry.lifetime === 'shared') {
    return {
      peek: () => entry.instance,
      wake: () => entry.instance ?? cached(entry, runtime.current, undefined, false),
    };
  }
  return {
    peek: () => (pinned ?? runtime.active?.scope ?? runtime.scope)?.slots[entry.index]?.value,
    wake() {
      const frame = runtime.current;
      return cached(entry, frame, pinned ?? frame?.scope, false);
    },
  };
}

/** A proxy with a real object of its own, which is made as it would have been at the time of asking. */
function ownProxy(
  entry: Entry,
  parent: Frame | undefined,
  named: ScopeState | undefined,
  mayWait: boolean,
  options: object | undefined,
): unknown {
  const { runtime } = entry.registry;
  const captor = parent?.captor;
  const scope = captor ? undefined : (named ?? runtime.scope);
  let value: unknown;
  const wake = (): unknown => {
    if (value !== undefined) return value;
    if (!captor) return (value = create(entry, runtime.current, scope, false, undefined, options));
    const holder = Frame.link(captor, runtime.current, undefined);
    holder.captor = captor;
    const context = { scope: undefined, frame: undefined };
    return (value = runtime.storage.run(context, () =>
      create(entry, holder, undefined, false, undefined, options),
    ));
  };
  const proxy = proxyFor(entry, { peek: () => value, wake });
  if (!mayWait || !mustWait(entry)) return proxy;
  return prepare(
    entry,
    proxy,
    () => create(entry, parent && Frame.gate(parent), scope, true, undefined, options),
    (made) => (value = made),
  );
}

/**
 * A proxy cannot wait when it is first used, so an async service is made while a caller still can.
 * In a cycle it is left asleep, since that is what breaks the cycle.
 */
function prepare(entry: Entry, proxy: object, make: () => unknown, keep?: (value: unknown) => void): unknown {
  const { runtime } = entry.registry;
  const unlessCircular = (error: unknown): void => {
    if (faultOf(error)?.code !== 'CIRCULAR_DEPENDENCY') throw error;
  };
  try {
    const result = make();
    if (result === WAIT) {
      const made = runtime.take().then((box) => keep?.(box.value), unlessCircular);
      return runtime.wait(made.then(() => ({ value: proxy })));
    }
    keep?.(result);
  } catch (error) {
    unlessCircular(error);
  }
  return proxy;
}

function proxyFor(entry: Entry, sleeper: Pick<Sleeper, 'peek' | 'wake'>): object {
  const type = (): AbstractClass | undefined => {
    if (typeof entry.traits?.lazy === 'function') return entry.traits.lazy;
    const { how, target } = planOf(entry);
    if (target && (how === 'construct' || how === 'inject')) return target as AbstractClass;
    return typeof entry.name === 'function' ? entry.name : undefined;
  };
  const proxy = createProxy({ label: entry.label, type, ...sleeper });
  // The real object is closed by whoever made it, so a factory that hands the proxy on does not close it again.
  entry.registry.runtime.spare(proxy);
  return proxy;
}
