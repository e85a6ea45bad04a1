// Where requests by name enter: from a manager, a scope, or the locator that a factory is given.
import { specialOf } from '../definitions/recipes.js';
import { describeValue, isName, type Name, nameLabel } from '../names.js';
import { isFinishing, refuseIfClosing } from './creation.js';
import { lookUp, resolveSpecial } from './dependencies.js';
import { disposed, errorOf, notFound } from './faults.js';
import { creationOf, type Frame, type FrameReference, type ScopeStore, trailOf } from './frame.js';
import { instanceIn } from './lifetimes.js';
import type { Registry, Service } from './registry.js';
import { build, resolve } from './resolver.js';
import { take, WAIT } from './runtime.js';

/** Set for a request by `build`. */
export type Built = { options: object | undefined } | undefined;

/** Answers one request by name. */
export function request(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
  mayWait: boolean,
  built?: Built,
  asker = parent?.entry as Service | undefined,
): unknown {
  if (registry.store.state !== 'open' || (scope !== undefined && scope.state !== 'open'))
    refuseIfClosed(registry, name, parent, scope);
  const service = registry.services.get(name) ?? lookUp(registry, name, scope);
  if (service === undefined) return requestSpecial(registry, name, parent, scope, mayWait);
  if (asker !== undefined) asker.observe(service);
  return built === undefined
    ? resolve(service, parent, scope, mayWait)
    : build(service, parent, scope, mayWait, built.options);
}

function requestSpecial(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
  mayWait: boolean,
): unknown {
  const special = typeof name === 'symbol' && !registry.rules ? specialOf(name) : undefined;
  if (!special || special.kind === 'option') throw errorOf(notFound(registry, name, trailOf(parent)));
  return resolveSpecial(registry, special, parent, scope, mayWait);
}

function refuseIfClosed(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
): void {
  const step = { name, label: registry.qualify(isName(name) ? nameLabel(name) : describeValue(name)) };
  refuseIfClosing(registry, step, parent, scope);
  if (scope?.state === 'closed' || (scope?.state === 'closing' && !isFinishing(registry, parent)))
    throw errorOf(disposed(registry.store.state === 'open' ? 'scope' : 'manager', trailOf(parent, step)));
}

/** Answers a request whose caller can wait. */
export async function requestAsync(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeStore | undefined,
  built?: Built,
  asker?: Service,
): Promise<unknown> {
  if (parent?.isDeep) await undefined;
  const result = request(registry, name, parent, scope, true, built, asker);
  return result === WAIT ? take().then((box) => box.value) : result;
}

export function has(
  registry: Registry,
  name: Name,
  frame: Frame | undefined,
  named: ScopeStore | undefined,
): boolean {
  const scope = named ?? registry.runtime.scope;
  const service = lookUp(registry, name, scope)?.actual;
  if (service?.kind === 'supplied') return !scope || instanceIn(scope, service) !== undefined;
  // An abstract factory that is creating a name must not be told that it can fetch it.
  return (
    service !== undefined &&
    !(service.kind === 'abstract' && trailOf(frame).some((entry) => service.is(entry)))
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
    const frame = this.#frame();
    return request(this.#registry, name, frame, this.#scopeIn(frame), false, undefined, this.#owner);
  }

  getAsync(name: Name): Promise<unknown> {
    const frame = this.#frame();
    return requestAsync(this.#registry, name, frame, this.#scopeIn(frame), undefined, this.#owner);
  }

  build(name: Name, options?: object): unknown {
    const frame = this.#frame();
    return request(this.#registry, name, frame, this.#scopeIn(frame), false, { options }, this.#owner);
  }

  buildAsync(name: Name, options?: object): Promise<unknown> {
    const frame = this.#frame();
    return requestAsync(this.#registry, name, frame, this.#scopeIn(frame), { options }, this.#owner);
  }

  has(name: Name): boolean {
    const frame = this.#frame();
    return has(this.#registry, name, frame, this.#scopeIn(frame));
  }

  #scopeIn(frame: Frame | undefined): ScopeStore | undefined {
    return frame?.state === 'scope' ? undefined : (this.#scope ?? frame?.scope);
  }

  #frame(): Frame | undefined {
    const { runtime } = this.#registry;
    const running = runtime.running.frame;
    if (running !== undefined) return running;
    const own = this.#creation?.frame;
    const { current } = runtime;
    return own && creationOf(current) !== own ? own : current;
  }
}
