// The order of resolution: ready value, alias, lazy proxy, the lifetime's slot, and last a new creation.
// Every level of dependencies repeats these calls, so each one added shortens the chain that fits on the stack.
import { type Entry, Slot } from '../entry.js';
import {
  captive,
  circular,
  disposed,
  errorOf,
  MAX_DEPTH,
  noScope,
  notBuildable,
  notFound,
  notReady,
  notSupplied,
  tooDeep,
} from '../faults.js';
import { creationOf, Frame, trailOf } from './frame.js';
import { resolveLazy } from './lazy.js';
import { type Plan, planOf } from './plan.js';
import { failure, join, suspend } from './pending.js';
import { produce, produceFully } from './production.js';
import { claim } from './disposal.js';
import { type Context, WAIT } from './runtime.js';
import type { ScopeState } from './scope.js';

/** The service as `get` gives it. With `mayWait` the result can be `WAIT`; without, that is an error. */
export function resolve(
  entry: Entry,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
): unknown {
  while (entry.ready === undefined) {
    if (entry.lazy) return resolveLazy(entry, parent, scope, mayWait, undefined);
    if (entry.lifetime !== 'unshared') return cached(entry, parent, scope, mayWait);
    if (entry.kind !== 'alias') return create(entry, parent, scope, mayWait, undefined, undefined);
    const target = follow(entry, parent);
    if (target.ready === undefined) parent = Frame.link(entry, parent, scope);
    entry = target;
  }
  return entry.ready;
}

/** A new instance, as `build` gives it. */
export function rebuild(
  entry: Entry,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
  options: object | undefined,
): unknown {
  if (entry.kind === 'alias')
    return rebuild(follow(entry, parent), Frame.link(entry, parent, scope), scope, mayWait, options);
  if (entry.kind === 'value' || entry.kind === 'supplied' || entry.kind === 'pluginManager') {
    throw errorOf(notBuildable(trailOf(parent, entry)));
  }
  if (entry.lazy) return resolveLazy(entry, parent, scope, mayWait, { options });
  return create(entry, parent, scope, mayWait, undefined, options);
}

function follow(alias: Entry, parent: Frame | undefined): Entry {
  const { registry, name, entry } = alias.registry.destination(alias);
  if (!entry) throw errorOf(notFound(registry, name, trailOf(parent, alias)));
  return entry;
}

/** The real instance of a shared or scoped service, never a proxy. */
export function cached(
  entry: Entry,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
): unknown {
  let slot: Slot;
  if (entry.lifetime === 'shared') {
    scope = undefined;
    slot = entry.slot ??= new Slot();
    if (entry.registry.closed) {
      if (!mayFinish(entry, parent)) throw errorOf(disposed('manager', trailOf(parent, entry)));
      if (entry.kind === 'value') return entry.source;
    }
  } else {
    scope = scopeFor(entry, parent, scope);
    slot = scope.slots[entry.index] ??= new Slot();
  }
  if (slot.value !== undefined) return slot.value;
  if (slot.pending !== undefined) return join(slot.pending, parent, mayWait);
  if (entry.kind === 'supplied') throw errorOf(notSupplied(trailOf(parent, entry)));
  return create(entry, parent, scope, mayWait, slot, undefined);
}

/** The scope that a scoped service is to come from. */
export function scopeFor(entry: Entry, parent: Frame | undefined, named: ScopeState | undefined): ScopeState {
  if (parent?.captor !== undefined) throw errorOf(captive(trailOf(parent, entry), parent.captor));
  const scope = named ?? entry.registry.runtime.scope;
  if (scope === undefined) throw errorOf(noScope(trailOf(parent, entry)));
  if (scope.closed && (scope.emptied || !mayFinish(entry, parent)))
    throw errorOf(disposed('scope', trailOf(parent, entry)));
  return scope;
}

/** While something closes, the creations that were under way and the disposers may still ask for services. */
export function mayFinish({ registry }: Pick<Entry, 'registry'>, parent: Frame | undefined): boolean {
  if (registry.emptied) return false;
  return creationOf(parent)?.state === 'creating' || registry.runtime.storage.getStore()?.closing === true;
}

/** Makes an instance, and keeps it in `slot` if there is one. */
export function create(
  entry: Entry,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
  slot: Slot | undefined,
  options: object | undefined,
): unknown {
  const { registry } = entry;
  const { runtime } = registry;
  const frame = new Frame(entry, parent, scope, mayWait, options);
  // What `build` makes is the caller's, whatever the lifetime of the name.
  if (slot === undefined) frame.captor = parent?.captor;
  if (entry.mayBeInPath || frame.depth > MAX_DEPTH || registry.closed) admit(frame, slot);
  frame.slot = slot;

  const previous = runtime.active;
  runtime.active = frame;
  entry.live++;
  let value: unknown;
  try {
    const plan = planOf(entry);
    const make = plan.plain ? produce : produceFully;
    const context = contextFor(frame, plan);
    value = context === undefined ? make(frame, plan) : runtime.storage.run(context, make, frame, plan);
  } catch (error) {
    runtime.active = previous;
    throw abandon(frame, error);
  }
  runtime.active = previous;
  if (value !== WAIT) return finish(frame, value);

  const promise = suspend(frame, runtime.take());
  if (!mayWait) throw errorOf(notReady(trailOf(frame)));
  return runtime.wait(promise);
}

/** The rare checks before a creation. */
function admit(frame: Frame, slot: Slot | undefined): void {
  const { entry, parent } = frame;
  if (frame.depth > MAX_DEPTH) throw errorOf(tooDeep(trailOf(frame)));
  if (entry.registry.closed && !mayFinish(entry, parent)) throw errorOf(disposed('manager', trailOf(frame)));
  for (let other = entry.mayBeInPath ? parent : undefined; other; other = other.parent) {
    // A factory may build its own name with other options, as for the branches of a tree.
    if (
      isSameService(other.entry, entry) &&
      other.isUnfinished &&
      (other.slot === slot || other.entry !== entry) &&
      other.options === frame.options
    ) {
      throw errorOf(circular(trailOf(frame)));
    }
  }
  if (entry.kind === 'abstract' && !entry.registry.found.has(entry.registry.key(entry.name))) {
    entry.registry.found.set(entry.registry.key(entry.name), entry);
  }
}

/** An abstract factory's entry is forgotten after a failure, and made anew by the next lookup. */
function isSameService(a: Entry, b: Entry): boolean {
  return a === b || (b.kind === 'abstract' && a.registry === b.registry && a.name === b.name);
}

/**
 * The async context to create in, where it must differ from the caller's. It carries the frame, so that a request
 * made after an `await` is traced to it. For a shared service it has no scope, so that neither the service nor
 * the timers and sockets that it starts can see the request that happened to ask first.
 */
function contextFor(frame: Frame, plan: Plan): Context | undefined {
  const { entry, slot } = frame;
  const { runtime } = entry.registry;
  const shared = slot !== undefined && entry.lifetime === 'shared';
  const tracked = plan.async || (plan.opaque && slot !== undefined);
  if (!tracked && !(shared && runtime.scope !== undefined)) return undefined;
  return (frame.context = { scope: shared ? undefined : (frame.scope ?? runtime.scope), frame });
}

export function finish(frame: Frame, value: unknown): unknown {
  const { entry, slot } = frame;
  if (slot !== undefined) {
    slot.value = value;
    if (entry.lifetime === 'shared' && !entry.lazy && !entry.registry.closed) entry.ready = value;
    claim(entry, frame.scope, value, entry.traits?.disposers);
  }
  leave(frame);
  return value;
}

/** Ends a creation that failed, and returns the error for its caller. */
export function abandon(frame: Frame, error: unknown): unknown {
  const { entry, scope, slot, product } = frame;
  if (slot !== undefined && product !== undefined) claim(entry, scope, product, entry.traits?.disposers);
  frame.failed = entry.hasFailed = true;
  leave(frame);
  return failure(frame, error);
}

function leave(frame: Frame): void {
  const { entry } = frame;
  frame.state = 'done';
  entry.live--;
  if (frame.context !== undefined) frame.context.frame = undefined;
  if (entry.ephemeral && entry.kind === 'abstract') forgetUnlessKept(frame);
}

/** What an abstract factory's entry used passes to the creation that asked, for the order of closing. */
function forgetUnlessKept({ entry, parent }: Frame): void {
  if (entry.instance !== undefined || entry.lifetime === 'scoped' || entry.lazy) return;
  if (entry.live === 0) entry.registry.found.delete(entry.registry.key(entry.name));
  const asker = creationOf(parent)?.entry;
  for (const used of entry.observed ?? []) asker?.observe(used);
}
