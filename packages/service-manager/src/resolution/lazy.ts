import { createProxy, type LazyTarget } from '../instances/proxy.js';
import type { AbstractClass } from '../names.js';
import { create, refuseIfClosing } from './creation.js';
import { faultOf } from './faults.js';
import { Frame, type ScopeStore } from './frame.js';
import { scoped, scopeFor, shared } from './lifetimes.js';
import { mustWait } from './needs.js';
import type { Service } from './registry.js';
import { take, WAIT, wait } from './runtime.js';

/** The proxy for a lazy service. */
export function lazy(service: Service, from: Frame): unknown {
  if (service.lifetime === 'unshared') return ownProxy(service, from);
  const { registry, lifetime } = service;
  const { scope, captor, mayWait } = from;
  refuseIfClosing(registry, service, from);
  // In a scope that was asked for by name, the proxy stays with it. Otherwise it follows the current scope.
  const pinned = lifetime === 'scoped' && scope && !captor ? scopeFor(service, from) : undefined;
  const proxy =
    (pinned ? pinned.proxies?.get(service) : service.proxy) ?? proxyFor(service, keptTarget(service, pinned));
  if (pinned) (pinned.proxies ??= new Map()).set(service, proxy);
  else service.proxy = proxy;

  const made = (pinned ? pinned.instanceOf(service) : service.instance) !== undefined;
  const reachable = lifetime === 'shared' || (mayWait && !captor && (scope ?? registry.runtime.scope));
  if (reachable && !made && mustWait(service)) {
    const real = lifetime === 'shared' ? shared : scoped;
    return mayWait ? prepare(proxy, () => real(service, from.step('lazy'))) : proxy;
  }
  // A factory that has not run may yet turn out to be async, and then getAsync has more to do.
  const settled = made || service.plan.how !== 'factory';
  if (lifetime === 'shared' && settled && registry.store.state === 'open') service.ready = proxy;
  return proxy;
}

function keptTarget(service: Service, pinned: ScopeStore | undefined): Pick<LazyTarget, 'peek' | 'wake'> {
  const { runtime } = service.registry;
  if (service.lifetime === 'shared') {
    return {
      peek: () => service.instance,
      wake: () => service.instance ?? shared(service, runtime.request(false)),
    };
  }
  return {
    peek: () => (pinned ?? runtime.running.frame?.scope ?? runtime.scope)?.instanceOf(service),
    wake: () =>
      scoped(service, pinned ? Frame.request(runtime.current, pinned, false) : runtime.request(false)),
  };
}

/** A proxy with a real object of its own, which is made as it would have been at the time of asking. */
export function ownProxy(service: Service, from: Frame, options?: object): unknown {
  const { runtime } = service.registry;
  const { captor } = from;
  const scope = captor ? undefined : (from.scope ?? runtime.scope);
  refuseIfClosing(service.registry, service, from);
  const make = (above: Frame, mayWait: boolean): unknown =>
    create(service, new Frame(service, above, scope, mayWait, options));
  let value: unknown;
  const wake = (): unknown => {
    if (value !== undefined) return value;
    const waker = Frame.request(runtime.current, scope, false);
    return (value = make(captor ? Object.assign(waker.step('alias', captor), { captor }) : waker, false));
  };
  const proxy = proxyFor(service, { peek: () => value, wake });
  if (!from.mayWait || !mustWait(service)) return proxy;
  return prepare(proxy, make.bind(undefined, from.step('lazy'), true), (made) => (value = made));
}

/**
 * A proxy cannot wait when it is first used, so an async service is made while a caller still can.
 * In a cycle it is left asleep, since that is what breaks the cycle.
 */
function prepare(proxy: object, make: () => unknown, keep?: (value: unknown) => void): unknown {
  const unlessCircular = (error: unknown): void => {
    if (faultOf(error)?.code !== 'CIRCULAR_DEPENDENCY') throw error;
  };
  try {
    const result = make();
    if (result === WAIT) {
      const made = take().then((box) => keep?.(box.value), unlessCircular);
      return wait(made.then(() => ({ value: proxy })));
    }
    keep?.(result);
  } catch (error) {
    unlessCircular(error);
  }
  return proxy;
}

function proxyFor(service: Service, target: Pick<LazyTarget, 'peek' | 'wake'>): object {
  const type = (): AbstractClass | undefined => {
    if (typeof service.traits?.lazy === 'function') return service.traits.lazy;
    const { how, target } = service.plan;
    if (target && (how === 'construct' || how === 'inject')) return target as AbstractClass;
    return typeof service.name === 'function' ? service.name : undefined;
  };
  const proxy = createProxy({ label: service.label, type, ...target });
  // The real object is closed by whoever made it, so a factory that hands the proxy on does not close it again.
  service.registry.runtime.claims.set(proxy, null);
  return proxy;
}
