import type { Container } from 'inversify';
import { configure, type PluginManagerMaker } from './config/configure.js';
import type { ManagerConfig, TableValues } from './config/types.js';
import { type Graph, graph } from './inspection/graph.js';
import { validate, type ValidationResult } from './inspection/validation.js';
import type { Name } from './names.js';
import { linkRegistry, type Registry } from './registry.js';
import { closeRegistry } from './resolution/disposal.js';
import { has, request, requestAsync } from './resolution/locator.js';
import { ScopeState } from './resolution/scope.js';
import { start } from './resolution/start.js';
import type { Locator, NameIn, Scope, ScopeValues, ServiceOf } from './types.js';

type Item<List> = NonNullable<List> extends readonly (infer T)[] ? T : never;

/**
 * All that a `ServiceManager` and a `PluginManager` have in common. `Own` maps its names to their types, `T` is
 * the type of any other name, and `M` is the map that its factories see.
 */
export abstract class Manager<Own, T, M, Extra> implements Locator<Own, T, Extra>, AsyncDisposable {
  /** @internal */
  protected readonly registry: Registry;
  readonly #makePluginManager: PluginManagerMaker;

  /** @internal */
  protected constructor(registry: Registry, config: unknown, makePluginManager: PluginManagerMaker) {
    // Not enumerable, so that logging a manager does not print every service and setting.
    this.registry = registry;
    Object.defineProperty(this, 'registry', { enumerable: false });
    this.#makePluginManager = makePluginManager;
    linkRegistry(this, registry);
    configure(registry, config, makePluginManager);
  }

  /** An Inversify container in which every service of this manager is bound. */
  get container(): Container {
    return this.registry.bridge.container;
  }

  /** The scope that `runInScope` or `Scope.run` has made current, if there is one. */
  get currentScope(): Scope<Own, T, Extra> | undefined {
    return this.registry.runtime.scope as never;
  }

  /** The service, created if need be. Throws `ASYNC_SERVICE` if that would mean waiting. */
  get<N extends Name>(name: NameIn<Own, N, Extra>): ServiceOf<Own, N, T, Extra> {
    const { registry } = this;
    const ready = registry.entries.get(name)?.ready;
    // During a creation the longer way is taken, to record who asked.
    if (ready !== undefined && registry.runtime.active === undefined) return ready as never;
    return this.#request(name) as never;
  }

  /** The service, once it and its declared dependencies are ready. Concurrent callers share one creation. */
  getAsync<N extends Name>(name: NameIn<Own, N, Extra>): Promise<Awaited<ServiceOf<Own, N, T, Extra>>> {
    return this.#requestAsync(name) as never;
  }

  /** A new instance that belongs to the caller. The cache is neither read nor filled. */
  build<N extends Name>(name: NameIn<Own, N, Extra>, options?: object): ServiceOf<Own, N, T, Extra> {
    return this.#request(name, { options }) as never;
  }

  /** `build`, waiting for whatever is async. */
  buildAsync<N extends Name>(
    name: NameIn<Own, N, Extra>,
    options?: object,
  ): Promise<Awaited<ServiceOf<Own, N, T, Extra>>> {
    return this.#requestAsync(name, { options }) as never;
  }

  /** Whether something provides the name. Creates nothing. */
  has(name: Name): boolean {
    const frame = this.registry.runtime.current;
    return has(this.registry, name, frame, frame?.scope);
  }

  /** Whether this manager's own config defines the name. Abstract factories and the parent are not asked. */
  isRegistered(name: Name): boolean {
    return this.registry.entries.has(this.registry.key(name));
  }

  /** The registered names, aliases included. */
  names(): Name[] {
    return [...this.registry.entries.values()].map((entry) => entry.name);
  }

  /** What `dispose` is or would be waiting for: unfinished creations and disposers. A plugin is `manager/plugin`. */
  pending(): Name[] {
    const { suspended, closing } = this.registry.runtime;
    const family = new Set(this.registry.family());
    const entries = new Set([...suspended, ...closing].map(({ entry }) => entry));
    return [...entries]
      .filter((entry) => family.has(entry.registry))
      .map((entry) => entry.nameFrom(this.registry));
  }

  /** Adds config. All of it is checked first, so a mistake changes nothing. */
  configure(config: ManagerConfig<Own, T, M, Extra> | readonly ManagerConfig<Own, T, M, Extra>[]): this {
    return this.#configure(config);
  }

  /** Registers a ready value. */
  setService<N extends Name>(name: NameIn<Own, N, Extra>, value: NoInfer<ServiceOf<Own, N, T, Extra>>): this {
    return this.#set('services', name, value);
  }

  /** Registers a factory or a recipe. */
  setFactory<N extends Name>(
    name: NameIn<Own, N, Extra>,
    factory: TableValues<NoInfer<ServiceOf<Own, N, T, Extra>>, M>['factories'],
  ): this {
    return this.#set('factories', name, factory);
  }

  /** Registers a class for Inversify to construct. A class alone is registered under itself. */
  setInvokableClass<N extends Name>(
    name: NameIn<Own, N, Extra>,
    type?: TableValues<NoInfer<ServiceOf<Own, N, T, Extra>>, M>['invokables'],
  ): this {
    return this.#set('invokables', name, type ?? (typeof name === 'function' ? name : undefined));
  }

  /** Makes `alias` another name for `target`. */
  setAlias<A extends Name, N extends Name>(
    alias: NameIn<Own, A, Extra>,
    target: NameIn<Own, N, Extra>,
  ): this {
    return this.#set('aliases', alias, target);
  }

  /** Says whether a service is cached. */
  setShared<N extends Name>(name: NameIn<Own, N, Extra>, shared: boolean): this {
    return this.#set('shared', name, shared);
  }

  /** Says whether `configure` and the setters may redefine a name. */
  setAllowOverride(allowOverride: boolean): this {
    return this.#configure({ allowOverride });
  }

  /** Adds an abstract factory, to be asked first, or last if `first` is false. */
  addAbstractFactory(
    factory: Item<ManagerConfig<Own, T, M, Extra>['abstractFactories']>,
    first = true,
  ): this {
    const { abstractFactories } = this.registry;
    const count = abstractFactories.length;
    this.#configure({ abstractFactories: [factory] });
    if (!first && abstractFactories.length > count) abstractFactories.push(abstractFactories.shift()!);
    return this;
  }

  /** Adds a delegator, outside those that the service has. */
  addDelegator<N extends Name>(
    name: NameIn<Own, N, Extra>,
    delegator: Item<TableValues<NoInfer<ServiceOf<Own, N, T, Extra>>, M>['delegators']>,
  ): this {
    return this.#set('delegators', name, [delegator]);
  }

  /** Adds an initializer, to run after the others. */
  addInitializer(initializer: Item<ManagerConfig<Own, T, M, Extra>['initializers']>): this {
    return this.#configure({ initializers: [initializer] });
  }

  /** Creates the eager services. With `all`, creates every shared service and reports all failures together. */
  async start(options: { all?: boolean } = {}): Promise<void> {
    await start(this.registry, options.all ?? false);
  }

  /** Opens a scope that supplies `values`. It is not made current, and it is the caller's to dispose. */
  createScope(values?: ScopeValues<Own>): Scope<Own, T, Extra> {
    return new ScopeState(this.registry, values) as never;
  }

  /** Calls `fn` in a new, current scope, and disposes the scope when `fn` has finished. */
  runInScope<R>(fn: (scope: Scope<Own, T, Extra>) => R): Promise<Awaited<R>>;
  /** Calls `fn` in a new, current scope that supplies `values`, and disposes the scope when `fn` has finished. */
  runInScope<R>(
    values: ScopeValues<Own> | undefined,
    fn: (scope: Scope<Own, T, Extra>) => R,
  ): Promise<Awaited<R>>;
  async runInScope(first: unknown, second?: unknown): Promise<unknown> {
    const scope = new ScopeState(this.registry, second ? (first as object) : undefined);
    let result: unknown;
    try {
      result = await scope.run(() => ((second ?? first) as (scope: unknown) => unknown)(scope));
    } catch (error) {
      await scope.dispose().catch((closing: AggregateError) => {
        throw new AggregateError(
          [error, ...(closing.errors as unknown[])],
          'The work failed, and so did closing its scope.',
          { cause: error },
        );
      });
      throw error;
    }
    await scope.dispose();
    return result;
  }

  /** Finds every problem in the declared wiring, plugin managers included, and creates nothing. */
  validate(): ValidationResult {
    return validate(this.registry);
  }

  /** The services and the edges between them: those declared, and those observed so far. Creates nothing. */
  graph(): Graph {
    return graph(this.registry);
  }

  /**
   * Closes what the manager created, dependants first, after pending creations have settled. Every disposer
   * runs, and the failures come as one `AggregateError`. Calling it again does nothing more.
   */
  dispose(): Promise<void> {
    const { registry } = this;
    if (!registry.closed) return (registry.closing = closeRegistry(registry));
    // A disposer that waited for the disposal that it is part of would wait forever.
    const inside = registry.runtime.storage.getStore()?.closing;
    return registry.closing && !inside ? registry.closing.catch(() => {}) : Promise.resolve();
  }

  /** `dispose`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  #request(name: Name, built?: { options: object | undefined }): unknown {
    const frame = this.registry.runtime.current;
    return request(this.registry, name, frame, frame?.scope, false, built);
  }

  #requestAsync(name: Name, built?: { options: object | undefined }): Promise<unknown> {
    const frame = this.registry.runtime.current;
    return requestAsync(this.registry, name, frame, frame?.scope, built);
  }

  #set(key: string, name: Name, value: unknown): this {
    return this.#configure({ [key]: new Map([[name, value]]) });
  }

  #configure(config: unknown): this {
    configure(this.registry, config, this.#makePluginManager);
    return this;
  }
}
