// The one instance of a shared or scoped service: the one there is, the one under way, or a new one.
import { create, isFinishing, refuseIfClosing } from './creation.js';
import { captive, disposed, errorOf, noScope, notSupplied } from './faults.js';
import { Frame, type ScopeStore, trailOf } from './frame.js';
import { join } from './pending.js';
import type { Service } from './registry.js';

export function shared(service: Service, from: Frame): unknown {
  const { registry, name } = service;
  if (registry.store.state !== 'open') refuseIfClosing(registry, service, from);
  if (service.instance !== undefined) return service.instance;
  const owner = registry.context.store;
  const pending = owner.pending?.get(service);
  if (pending) return join(service, pending, from, shared);

  if (service.temporary && !registry.found.has(registry.key(name)))
    registry.found.set(registry.key(name), service);
  const frame = new Frame(service, from, undefined, from.mayWait);
  frame.captor = service;
  frame.owner = owner;
  frame.kept = true;
  return create(service, frame);
}

export function scoped(service: Service, from: Frame): unknown {
  const scope = scopeFor(service, from);
  const instance = scope.instanceOf(service);
  if (instance !== undefined) return instance;
  const pending = scope.pending?.get(service);
  if (pending) return join(service, pending, from, scoped);
  if (service.kind === 'supplied') throw errorOf(notSupplied(trailOf(from, service)));

  const frame = new Frame(service, from, scope, from.mayWait);
  frame.owner = scope;
  frame.kept = true;
  return create(service, frame);
}

/** The scope that a scoped service is to come from. */
export function scopeFor(service: Service, from: Frame): ScopeStore {
  const scope = from.scope ?? service.registry.runtime.scope;
  if (from.captor !== undefined || scope?.state !== 'open') refuseScope(service, from, scope);
  return scope!;
}

function refuseScope(service: Service, from: Frame, scope: ScopeStore | undefined): void {
  const trail = trailOf(from, service);
  if (from.captor !== undefined) throw errorOf(captive(trail, from.captor));
  if (scope === undefined) throw errorOf(noScope(trail));
  if (scope.state === 'closed' || !isFinishing(service.registry, from))
    throw errorOf(disposed('scope', trail));
}
