// The order of resolution.
import { create } from './creation.js';
import { errorOf, notBuildable, notFound } from './faults.js';
import { Frame, type ScopeStore, trailOf } from './frame.js';
import { lazy, ownProxy } from './lazy.js';
import { scoped, shared } from './lifetimes.js';
import type { Service } from './registry.js';

/** The service as `get` gives it. With `mayWait` the result can be `WAIT`; without, that is an error. */
export function resolve(
  service: Service,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
  mayWait: boolean,
): unknown {
  if (service.ready !== undefined) return service.ready;
  if (service.lazy) return lazy(service, parent, scope, mayWait);
  if (service.lifetime === 'scoped') return scoped(service, parent, scope, mayWait);
  if (service.lifetime === 'shared') return shared(service, parent, scope, mayWait);
  if (service.kind !== 'alias') return create(service, new Frame(service, parent, scope, mayWait));
  const target = follow(service, parent);
  return target.ready ?? resolve(target, Frame.step('alias', service, parent, scope), scope, mayWait);
}

/** A new instance, as `build` gives it. It is the caller's, whatever the lifetime of the name. */
export function build(
  service: Service,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
  mayWait: boolean,
  options: object | undefined,
): unknown {
  const { kind } = service;
  if (kind === 'alias')
    return build(
      follow(service, parent),
      Frame.step('alias', service, parent, scope),
      scope,
      mayWait,
      options,
    );
  if (kind === 'value' || kind === 'supplied' || kind === 'pluginManager')
    throw errorOf(notBuildable(trailOf(parent, service)));
  if (service.lazy) return ownProxy(service, parent, scope, mayWait, options);
  return create(service, new Frame(service, parent, scope, mayWait, options));
}

function follow(alias: Service, parent: Frame | undefined): Service {
  const { registry, name, service } = alias.registry.destination(alias);
  if (!service) throw errorOf(notFound(registry, name, trailOf(parent, alias)));
  return service;
}
