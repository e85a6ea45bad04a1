// Where requests by name enter: from a manager, a scope, or the locator that a factory is given.
import { specialOf } from '../definitions/recipes.js';
import { describeValue, isName, type Name, nameLabel } from '../names.js';
import { isFinishing, refuseIfClosing } from './creation.js';
import { lookUp, resolveSpecial } from './dependencies.js';
import { disposed, errorOf, notFound } from './faults.js';
import { creationOf, Frame, type FrameReference, type ScopeStore, trailOf } from './frame.js';
import type { Registry, Service } from './registry.js';
import { build, resolve } from './resolver.js';
import { take, WAIT } from './runtime.js';

/** Set for a request by `build`. */
export type Built = { options: object | undefined } | undefined;

/** Answers one request by name. `asker` is the service that is noted as having used it. */
export function request(
  registry: Registry,
  name: Name,
  from: Frame,
  built?: Built,
  asker = from.entry as Service | undefined,
): unknown {
  const { scope } = from;
  if (registry.store.state !== 'open' || (scope !== undefined && scope.state !== 'open'))
    refuseIfClosed(registry, name, from);
  const service = registry.services.get(name) ?? lookUp(registry, name, scope);
  if (service === undefined) return requestSpecial(registry, name, from);
  if (asker !== undefined) asker.observe(service);
  return built === undefined ? resolve(service, from) : build(service, from, built.options);
}

function requestSpecial(registry: Registry, name: Name, from: Frame): unknown {
  const special = typeof name === 'symbol' && !registry.rules ? specialOf(name) : undefined;
  if (!special || special.kind === 'option') throw errorOf(notFound(registry, name, trailOf(from)));
  return resolveSpecial(registry, special, from);
}

function refuseIfClosed(registry: Registry, name: Name, from: Frame): void {
  const step = { name, label: registry.qualify(isName(name) ? nameLabel(name) : describeValue(name)) };
  const state = from.scope?.state;
  refuseIfClosing(registry, step, from);
  if (state === 'closed' || (state === 'closing' && !isFinishing(registry, from)))
    throw errorOf(disposed(registry.store.state === 'open' ? 'scope' : 'manager', trailOf(from, step)));
}

/** Answers a request from a frame that may wait. */
export async function requestAsync(
  registry: Registry,
  name: Name,
  from: Frame,
  built?: Built,
  asker?: Service,
): Promise<unknown> {
  if (from.isDeep) await undefined;
  const result = request(registry, name, from, built, asker);
  return result === WAIT ? take().then((box) => box.value) : result;
}

export function has(registry: Registry, name: Name, from: Frame): boolean {
  const scope = from.scope ?? registry.runtime.scope;
  const service = lookUp(registry, name, scope)?.actual;
  if (service?.kind === 'supplied') return !scope || scope.instanceOf(service) !== undefined;
  // An abstract factory that is creating a name must not be told that it can fetch it.
  return (
    service !== undefined &&
    !(service.kind === 'abstract' && trailOf(from).some((entry) => service.is(entry)))
  );
}

/** The locator that a factory is given. During the creation its requests are part of it; it may be kept for later. */
export class FactoryLocator {
  readonly #registry: Registry;
  readonly #scope: ScopeStore | undefined;
  readonly #owner: Service | undefined;
  readonly #creation: FrameReference | undefined;

  constructor(registry: Registry, frame?: Frame) {
    this.#registry = registry;
    this.#scope = frame?.scope;
    this.#owner = frame?.entry as Service | undefined;
    this.#creation = frame && (frame.reference ??= { frame });
  }

  static registryOf(value: unknown): Registry | undefined {
    return value instanceof FactoryLocator ? value.#registry : undefined;
  }

  get(name: Name): unknown {
    return request(this.#registry, name, this.#from(false), undefined, this.#owner);
  }

  getAsync(name: Name): Promise<unknown> {
    return requestAsync(this.#registry, name, this.#from(true), undefined, this.#owner);
  }

  build(name: Name, options?: object): unknown {
    return request(this.#registry, name, this.#from(false), { options }, this.#owner);
  }

  buildAsync(name: Name, options?: object): Promise<unknown> {
    return requestAsync(this.#registry, name, this.#from(true), { options }, this.#owner);
  }

  has(name: Name): boolean {
    return has(this.#registry, name, this.#from(false));
  }

  #from(mayWait: boolean): Frame {
    const { runtime } = this.#registry;
    let frame = runtime.running.frame;
    if (frame === undefined) {
      // After an `await` its own creation is known to it, even where the async context has been lost.
      const own = this.#creation?.frame;
      frame = runtime.current;
      if (own && creationOf(frame) !== own) frame = own;
    }
    return Frame.request(
      frame,
      frame?.state === 'scope' ? undefined : (this.#scope ?? frame?.scope),
      mayWait,
    );
  }
}
