// The order of resolution. `from` is the frame that asks: it has the path so far, the scope, and whether it may wait.
import { create } from './creation.js';
import { errorOf, notBuildable, notFound } from './faults.js';
import { type Frame, trailOf } from './frame.js';
import { lazy, ownProxy } from './lazy.js';
import { scoped, shared } from './lifetimes.js';
import type { Service } from './registry.js';

/** The service as `get` gives it, or `WAIT` if it is not ready and the frame may wait. */
export function resolve(service: Service, from: Frame): unknown {
  while (service.ready === undefined) {
    if (service.lazy) return lazy(service, from);
    if (service.lifetime === 'scoped') return scoped(service, from);
    if (service.lifetime === 'shared') return shared(service, from);
    if (service.kind !== 'alias') return create(service, from.child(service));
    const alias = service;
    service = follow(alias, from);
    from = from.step('alias', alias);
  }
  return service.ready;
}

/** A new instance, as `build` gives it. It is the caller's, whatever the lifetime of the name. */
export function build(service: Service, from: Frame, options: object | undefined): unknown {
  const { kind } = service;
  if (kind === 'alias') return build(follow(service, from), from.step('alias', service), options);
  if (kind === 'value' || kind === 'supplied' || kind === 'pluginManager')
    throw errorOf(notBuildable(trailOf(from, service)));
  return service.lazy ? ownProxy(service, from, options) : create(service, from.child(service, options));
}

function follow(alias: Service, from: Frame): Service {
  const { registry, name, service } = alias.registry.destination(alias);
  if (!service) throw errorOf(notFound(registry, name, trailOf(from, alias)));
  return service;
}
