import { Container, type ContainerModule, type GetOptions } from 'inversify';
import { serviceError } from '../errors.js';
import type { Closer } from '../instances/closing.js';
import {
  type Binding,
  type Constraints,
  ContainerInternals,
  type Element,
  plainElement,
  type PlanWatcher,
} from '../inversify-internals.js';
import { isName, type Name } from '../names.js';
import { causeText, errorOf, notFound } from '../resolution/faults.js';
import { type Frame, trailOf } from '../resolution/frame.js';
import { request } from '../resolution/locator.js';
import { type Bindings, type Registry, Service } from '../resolution/registry.js';
import { take, WAIT } from '../resolution/runtime.js';
import { type Callable, isNativePromise } from '../values.js';
import { elementsOf, mayFit } from './bindings.js';
import { guardSingleton, pathTo } from './child-containers.js';
import { askerOf, promiseOf, Requests } from './requests.js';

/** The id of the bindings that stand for services. */
const SERVICE_ID = -1;

export function bridgeOf(registry: Registry): Bridge | undefined {
  return registry.bindings as Bridge | undefined;
}

/** The registry's bridge. Its container is made at first need, unless one is adopted. */
export function openContainer(registry: Registry, adopted?: Container): Bridge {
  return bridgeOf(registry) ?? (registry.bindings = new Bridge(registry, adopted));
}

/**
 * Joins a manager and an Inversify container, in both directions.
 *
 * Inversify has no hook for an unbound name, and binding every service beforehand is slow and cannot cover
 * abstract factories. So the bridge answers the container's own lookups of bindings.
 */
export class Bridge implements Bindings, PlanWatcher {
  readonly container: Container;
  /** The async modules, which `start()` waits for. */
  readonly loading: Promise<unknown>[] = [];
  readonly #internals: ContainerInternals;
  readonly #requests: Requests;
  readonly #services = new Map<Name, Service>();
  /** The names that Inversify has been given a service for, since its plans were last cleared. */
  readonly #served = new Set<Name>();
  readonly #modules = new Set<number>();
  readonly #closed = new Set<Name>();
  #unhooked = false;

  constructor(
    private readonly registry: Registry,
    private readonly adopted?: Container,
  ) {
    const container = (this.container = adopted ?? new Container());
    this.#internals = new ContainerInternals(container, (node, params, resolve) => {
      const { id, serviceIdentifier } = node.binding;
      if (id === SERVICE_ID) return this.#fetch(serviceIdentifier, askerOf(registry.runtime));
      return this.#requests.around(this.service(serviceIdentifier), node, params, resolve);
    });
    this.#requests = new Requests(registry.runtime, this.#internals);
    this.#internals.stores.planResultCacheService.subscribe(this);
    this.#hook();
    const restore = container.restore.bind(container);
    container.restore = (): void => (restore(), this.#hook());
    // Inversify takes whatever has a `then` for a promise, so a plain request for our service goes round it.
    const get = container.get.bind(container) as Callable;
    container.get = ((name: Name, options?: GetOptions): unknown => {
      if (options !== undefined || !registry.services.has(name)) return get(name, options);
      return request(registry, name, registry.runtime.request(false));
    }) as Container['get'];
  }

  /** Has Inversify plan again, now that the manager's config has changed. */
  refresh(): void {
    this.#internals.stores.planResultCacheService.clearCache();
  }

  clearCache(): void {
    this.#served.clear();
    this.#requests.forgetPlans();
  }

  /** Inversify mends its plans without looking the name up, and so would take a service out or put a rival in. */
  invalidateServiceBinding({ binding }: { binding: Binding }): void {
    if (this.#served.has(binding.serviceIdentifier)) this.refresh();
    else this.#requests.forgetPlans();
  }

  load(modules: Iterable<ContainerModule>): void {
    const failure = (cause: unknown): Error =>
      serviceError(
        'INVALID_CONFIG',
        'Loading one of the "containerModules" failed.',
        { Cause: causeText(cause) },
        cause,
      );
    for (const module of modules) {
      if (this.#modules.has(module.id)) continue;
      const load: ContainerModule['load'] = (options) => {
        const result: unknown = module.load(options);
        if (!isNativePromise(result)) return;
        const loading = result.catch((cause: unknown) => Promise.reject(failure(cause)));
        loading.catch(() => {});
        this.loading.push(loading);
      };
      try {
        this.container.load({ id: module.id, load } as ContainerModule);
      } catch (cause) {
        this.container.unload(module);
        throw failure(cause);
      }
      this.#modules.add(module.id);
    }
  }

  /** The user's own bindings of a name. */
  bindings(name: Name): Binding[] {
    return this.#withoutHook(() => [...(this.#internals.stores.bindingService.get(name) ?? [])]);
  }

  /** Every name that the user has bound in this container. */
  names(): Name[] {
    return [...this.#internals.stores.bindingService.getNonParentBoundServices()];
  }

  owns(name: Name): boolean {
    return !this.registry.services.has(this.registry.key(name)) && this.bindings(name).length > 0;
  }

  /** Whether one of the user's bindings could serve the element. */
  binds(element: Element): boolean {
    return this.bindings(element.value).some((binding) => mayFit(binding, element));
  }

  find(name: Name): Service | undefined {
    return isName(name) && this.binds(plainElement(name)) ? this.service(name) : undefined;
  }

  /** What stands for the bindings of a name. It is temporary, since the user may unbind them. */
  service(name: Name): Service {
    const definition = (): Service =>
      new Service(this.registry, { name, kind: 'binding', source: plainElement(name) }, true);
    return this.#services.get(name) ?? this.#services.set(name, definition()).get(name)!;
  }

  resolve(frame: Frame, element: Element): unknown {
    try {
      return this.#requests.resolve(frame, element);
    } catch (error) {
      const plain = element.name === undefined && element.tags.size === 0;
      if (this.binds(element) || (plain && this.#provider(element.value))) throw error;
      throw errorOf(notFound(this.registry.context, element.value, trailOf(frame)));
    }
  }

  /** What the bindings behind a service declare, for the order of closing. */
  declaredBy({ kind, name }: Service): Service[] {
    const elements = kind === 'binding' ? this.bindings(name).flatMap(elementsOf) : [];
    return elements.flatMap(({ value }) =>
      this.owns(value) ? this.service(value) : (this.#provider(value)?.find(value)?.actual ?? []),
    );
  }

  /** Closers for the singletons that the manager answers for: all of them, unless the container was adopted. */
  takeClosers(): Closer[] {
    const isOurs = ({ scope, cache, moduleId }: Binding): boolean =>
      scope === 'Singleton' && cache!.isRight && (!this.adopted || this.#modules.has(moduleId!));
    const names = this.names().filter((name) => !this.#closed.has(name) && this.bindings(name).some(isOurs));
    return names.map((name) => {
      this.#closed.add(name);
      const callable = (): unknown => this.#withoutHook(() => this.container.unbindAsync(name));
      return { entry: this.service(name), value: name, disposer: { given: callable, callable } };
    });
  }

  #hook(): void {
    const store = this.#internals.stores.bindingService;
    const lookUp = store.getNonParentBindings.bind(store);
    store.getNonParentBindings = (name) => {
      const own = lookUp(name);
      if (this.#unhooked) return own;
      for (const binding of own ?? []) guardSingleton(binding, (bound) => this.service(bound));
      if (!this.#provider(name)) return lookUp(name);
      // A registered service replaces a plain binding of its name, and leaves the named and tagged ones.
      const { plain, qualified = [] } = Object.groupBy(this.bindings(name), (binding) =>
        mayFit(binding, plainElement(name)) ? 'plain' : 'qualified',
      );
      return plain && this.owns(name) ? lookUp(name) : [this.#bindingFor(name), ...qualified];
    };
  }

  #withoutHook<T>(fn: () => T): T {
    const previous = this.#unhooked;
    this.#unhooked = true;
    try {
      return fn();
    } finally {
      this.#unhooked = previous;
    }
  }

  /** The registry that has a service of the name. A plugin manager's bindings reach the application too. */
  #provider(name: Name): Registry | undefined {
    const { registry } = this;
    if (registry.find(name, false)) return registry;
    return registry.rules && registry.context.find(name) ? registry.context : undefined;
  }

  #fetch(name: Name, from: Frame): unknown {
    const registry = this.registry.rules ? (this.#provider(name) ?? this.registry) : this.registry;
    const result = request(registry, name, from);
    return result === WAIT ? promiseOf(take()) : result;
  }

  /** Stands for a service at one place in one plan. Its `value` is called only by a child container. */
  #bindingFor(name: Name): Binding {
    this.#served.add(name);
    let place: Constraints;
    return {
      id: SERVICE_ID,
      serviceIdentifier: name,
      type: 'DynamicValue',
      scope: 'Transient',
      cache: { isRight: false, value: undefined },
      isSatisfiedBy(constraints) {
        place = constraints;
        // Asking for the ancestors keeps Inversify from using this place's plan at another.
        for (let above = constraints.getAncestor(); above;) above = above.getAncestor();
        return constraints.name === undefined && constraints.tags.size === 0;
      },
      value: () => this.#fetch(name, pathTo(place, askerOf(this.registry.runtime), this)),
    };
  }
}
