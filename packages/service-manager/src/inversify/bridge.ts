import { Container, type ContainerModule, type GetOptions } from 'inversify';
import type { Callable } from '../config/hooks.js';
import { Entry } from '../entry.js';
import { errorOf, moduleFailed } from '../faults.js';
import { isName, type Name } from '../names.js';
import type { Registry } from '../registry.js';
import type { Closer } from '../resolution/disposal.js';
import { Frame } from '../resolution/frame.js';
import { request } from '../resolution/locator.js';
import { isNativePromise } from '../resolution/production.js';
import { WAIT } from '../resolution/runtime.js';
import {
  type Binding,
  type Constraints,
  elementsOf,
  fits,
  plainElement,
  type PluginContext,
  pluginContextOf,
  runPlan,
} from './bindings.js';
import { Creations, valueOf } from './creations.js';
import { type Element, MULTIPLE } from './metadata.js';
import { interceptPlans } from './plans.js';
import { Singletons } from './singletons.js';

/** Describes the symbols that stand-ins are bound with. */
export const STAND_IN = 'purvey.standIn';
/** The id of the bindings that stand for services. */
const SERVICE_ID = -1;

/**
 * Joins a manager and an Inversify container, in both directions.
 *
 * Inversify has no hook for an unbound name, and binding every service beforehand is slow and cannot cover
 * abstract factories. So the bridge answers the container's own lookups of bindings.
 */
export class Bridge {
  readonly container: Container;
  /** The async modules, which `start()` waits for. */
  readonly loading: Promise<unknown>[] = [];
  readonly #registry: Registry;
  readonly #adopted: boolean;
  readonly #internals: PluginContext;
  readonly #entries = new Map<Name, Entry>();
  readonly #modules = new Set<number>();
  readonly #singletons: Singletons;
  /** By id, since a snapshot copies the bindings. */
  readonly #standIns = new Set<number>();
  /** For each binding that stands for a service, the user's bindings above it that have no frames. */
  readonly #above = new WeakMap<Binding, { entry: Entry; singleton: boolean }[]>();
  #unhooked = false;

  constructor(registry: Registry, adopted?: Container) {
    this.#registry = registry;
    this.#singletons = new Singletons(this, registry.runtime);
    this.#adopted = adopted !== undefined;
    this.container = adopted ?? new Container();
    this.#internals = pluginContextOf(this.container);
    this.#hook();
    const creations = new Creations(registry.runtime);
    interceptPlans(this.#internals, (node, params, resolve) => {
      const { binding } = node;
      if (binding.id !== SERVICE_ID && !this.#standIns.has(binding.id))
        return creations.resolve(this.entry(binding.serviceIdentifier), node, params, resolve);
      this.#above.delete(binding);
      return resolve(params);
    });
    const restore = this.container.restore.bind(this.container);
    this.container.restore = (): void => {
      restore();
      this.#hook();
      registry.runtime.version++;
    };
    // Inversify takes whatever has a `then` for a promise, so a plain request for our service goes round it.
    const get = this.container.get.bind(this.container) as Callable;
    this.container.get = ((name: Name, options?: GetOptions): unknown => {
      if (options !== undefined || !registry.entries.has(name)) return get(name, options);
      const frame = registry.runtime.current;
      return request(registry, name, frame, frame?.scope, false);
    }) as Container['get'];
  }

  /** Has Inversify plan again, now that the manager's config has changed. */
  refresh(): void {
    this.#internals.planResultCacheService.clearCache();
  }

  load(modules: Iterable<ContainerModule>): void {
    for (const module of modules) {
      if (this.#modules.has(module.id)) continue;
      const load: ContainerModule['load'] = (options) => {
        const result: unknown = module.load(options);
        if (!isNativePromise(result)) return;
        const loading = result.catch((cause: unknown) => Promise.reject(errorOf(moduleFailed(cause))));
        loading.catch(() => {});
        this.loading.push(loading);
      };
      try {
        this.container.load({ id: module.id, load } as ContainerModule);
      } catch (cause) {
        this.container.unload(module);
        throw errorOf(moduleFailed(cause));
      }
      this.#modules.add(module.id);
    }
  }

  /** The user's own bindings of a name. */
  bindings(name: Name): Binding[] {
    const all = this.#withoutHook(() => [...(this.#internals.bindingService.get(name) ?? [])]);
    return all.filter((binding) => !this.#standIns.has(binding.id));
  }

  /** Every name that the user has bound in this container. */
  names(): Name[] {
    return [...this.#internals.bindingService.getNonParentBoundServices()].filter(
      (name) => !String(name).includes('purvey.job') && this.owns(name),
    );
  }

  /** Whether it is for Inversify to resolve the name. */
  owns(name: Name): boolean {
    return !this.#registry.entries.has(this.#registry.key(name)) && this.bindings(name).length > 0;
  }

  /** The entry through which a plain binding is fetched. Inversify does its caching. */
  entryFor(name: Name): Entry | undefined {
    const plain =
      isName(name) && this.bindings(name).some((binding) => fits(binding, plainElement(name)) !== 'no');
    return plain ? this.entry(name) : undefined;
  }

  entry(name: Name): Entry {
    let entry = this.#entries.get(name);
    if (!entry) {
      this.#entries.set(name, (entry = new Entry(this.#registry, name, 'binding', undefined)));
      // It is looked up afresh each time, since the user may unbind it.
      entry.ephemeral = true;
    }
    return entry;
  }

  /** Whether Inversify will find something to inject. */
  satisfies(element: Element): boolean {
    if (element.optional || element.kind === MULTIPLE) return true;
    if (this.bindings(element.value).some((binding) => fits(binding, element) !== 'no')) return true;
    return (
      element.name === undefined && element.tags.size === 0 && this.#serviceFor(element.value) !== undefined
    );
  }

  bindPrivately(name: Name, bind: () => void): void {
    const before = new Set(this.bindings(name));
    bind();
    for (const binding of this.bindings(name)) if (!before.has(binding)) this.#standIns.add(binding.id);
  }

  /** Has Inversify resolve a name, as part of `frame`. */
  fetch(frame: Frame, name: Name, standIn?: symbol): unknown {
    const result = runPlan(this.container, this.#internals, name, standIn);
    if (!isNativePromise(result)) return result;
    return this.#registry.runtime.after(frame, result, (value) => value);
  }

  /** What a binding, or a class with injections of Inversify's, depends on. */
  edgesOf(entry: Entry): Entry[] {
    const elements =
      entry.kind === 'binding'
        ? this.bindings(entry.name).flatMap(elementsOf)
        : (entry.plan?.injections?.foreign ?? []);
    return elements.flatMap(({ value }) =>
      this.owns(value) ? this.entry(value) : (this.#serviceFor(value)?.find(value) ?? []),
    );
  }

  /** Closers for the singletons that the manager answers for: all of them, unless the container was adopted. */
  takeClosers(): Closer[] {
    const made = [...this.#singletons.seen].filter(
      (binding) => binding.cache?.isRight && (!this.#adopted || this.#modules.has(binding.moduleId!)),
    );
    for (const binding of made) this.#singletons.seen.delete(binding);
    return [...new Set(made.map((binding) => binding.serviceIdentifier))].map((name) => {
      const callable = (): unknown => this.#withoutHook(() => this.container.unbindAsync(name));
      return { entry: this.entry(name), value: name, disposer: { given: callable, callable } };
    });
  }

  #hook(): void {
    const store = this.#internals.bindingService;
    const lookUp = store.getNonParentBindings.bind(store);
    store.getNonParentBindings = (name) => {
      if (this.#unhooked) return lookUp(name);
      const theirs = this.bindings(name);
      for (const binding of theirs) this.#singletons.watch(binding);
      if (!this.#serviceFor(name)) return lookUp(name);
      // A registered service replaces a plain binding of its name, and leaves the named and tagged ones.
      const all = this.#withoutHook(() => [...(store.get(name) ?? [])]);
      return [this.#bindingFor(name), ...all.filter((binding) => fits(binding, plainElement(name)) === 'no')];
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

  /** The registry that serves a name to Inversify. A plugin manager's bindings reach the application too. */
  #serviceFor(name: Name): Registry | undefined {
    return [...new Set([this.#registry, this.#registry.context])].find((registry) => {
      const entry = registry.find(name);
      return entry && entry !== this.#entries.get(name);
    });
  }

  /**
   * A binding for one place in one plan, so that it knows which of Inversify's own bindings lie above it. In a child
   * container's plan, which is not intercepted, nothing else shows that one of them is a singleton.
   */
  #bindingFor(name: Name): Binding {
    const { runtime } = this.#registry;
    const registry = this.#serviceFor(name)!;
    const isSatisfiedBy = (constraints: Constraints): boolean => {
      const above = [];
      for (let ancestor = constraints.getAncestor(); ancestor; ancestor = ancestor.getAncestor()) {
        const asker = ancestor;
        if (typeof asker.name === 'symbol' && asker.name.description === STAND_IN) continue;
        const singleton = this.bindings(asker.serviceIdentifier).some(
          (b) => b.scope === 'Singleton' && b.isSatisfiedBy(asker),
        );
        above.unshift({ entry: this.entry(asker.serviceIdentifier), singleton });
      }
      this.#above.set(binding, above);
      return constraints.name === undefined && constraints.tags.size === 0;
    };
    const value = (): unknown => {
      let frame = runtime.current;
      const mayWait = frame?.mayWait ?? true;
      for (const { entry, singleton } of this.#above.get(binding) ?? [])
        frame = this.enter(entry, frame, singleton);
      const result = request(registry, name, frame, frame?.scope, mayWait);
      return result === WAIT ? valueOf(runtime.take()) : result;
    };
    const cache = { isRight: false, value: undefined };
    const binding: Binding = {
      id: SERVICE_ID,
      moduleId: undefined,
      serviceIdentifier: name,
      type: 'DynamicValue',
      scope: 'Transient',
      cache,
      isSatisfiedBy,
      value,
    };
    return binding;
  }

  /** Adds a binding that has no frame to the path. A singleton is a captor, as a shared service is. */
  enter(entry: Entry, parent: Frame | undefined, singleton: boolean): Frame {
    const frame = Frame.link(entry, parent, parent?.scope);
    frame.captor = singleton ? entry : parent?.captor;
    frame.scope = singleton ? undefined : parent?.scope;
    return frame;
  }
}
