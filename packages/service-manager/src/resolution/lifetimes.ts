// The one instance of a shared or scoped service: the one there is, the one under way, or a new one.
import { create, isFinishing, refuseIfClosing } from './creation.js';
import { captive, disposed, errorOf, noScope, notSupplied } from './faults.js';
import { Frame, type ScopeStore, trailOf } from './frame.js';
import { join } from './pending.js';
import type { Service } from './registry.js';

export function shared(
  service: Service,
  parent: Frame | undefined,
  named: ScopeStore | undefined,
  mayWait: boolean,
): unknown {
  const { registry } = service;
  if (registry.store.state !== 'open') refuseIfClosing(registry, service, parent, named);
  if (service.instance !== undefined) return service.instance;
  const owner = registry.context.store;
  const pending = owner.pending?.get(service);
  if (pending) return joinAs(shared, service, pending, parent, mayWait);

  if (service.temporary && !registry.found.has(registry.key(service.name)))
    registry.found.set(registry.key(service.name), service);
  const frame = new Frame(service, parent, undefined, mayWait);
  frame.captor = service;
  frame.owner = owner;
  frame.kept = true;
  return create(service, frame);
}

export function scoped(
  service: Service,
  parent: Frame | undefined,
  named: ScopeStore | undefined,
  mayWait: boolean,
): unknown {
  const scope = scopeFor(service, parent, named);
  const instance = instanceIn(scope, service);
  if (instance !== undefined) return instance;
  const pending = scope.pending?.get(service);
  if (pending) return joinAs(scoped, service, pending, parent, mayWait);
  if (service.kind === 'supplied') throw errorOf(notSupplied(trailOf(parent, service)));

  const frame = new Frame(service, parent, scope, mayWait);
  frame.owner = scope;
  frame.kept = true;
  return create(service, frame);
}

function joinAs(
  lifetime: typeof shared,
  service: Service,
  pending: Frame,
  parent: Frame | undefined,
  mayWait: boolean,
): unknown {
  return join(service.registry.runtime, pending, parent, mayWait, () =>
    lifetime(service, parent, pending.scope, true),
  );
}

export function instanceIn(scope: ScopeStore | undefined, service: Service): unknown {
  return service.index < 0 ? service.source : scope?.instances[service.index];
}

/** The scope that a scoped service is to come from. */
export function scopeFor(
  service: Service,
  parent: Frame | undefined,
  named: ScopeStore | undefined,
): ScopeStore {
  const scope = named ?? service.registry.runtime.scope;
  if (parent?.captor === undefined && scope?.state === 'open') return scope;
  const trail = trailOf(parent, service);
  if (parent?.captor !== undefined) throw errorOf(captive(trail, parent.captor));
  if (scope === undefined) throw errorOf(noScope(trail));
  if (scope.state === 'closed' || !isFinishing(service.registry, parent))
    throw errorOf(disposed('scope', trail));
  return scope;
}
