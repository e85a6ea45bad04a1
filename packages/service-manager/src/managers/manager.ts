import { AsyncLocalStorage } from 'node:async_hooks';
import type { Container } from 'inversify';
import type { ManagerConfig, TableValues } from '../definitions/config.js';
import { definitions, type ServiceDefinitions } from '../inspection/definitions.js';
import { type Graph, graph } from '../inspection/graph.js';
import { validate, type ValidationResult } from '../inspection/validation.js';
import { openContainer } from '../inversify/bridge.js';
import type { Name } from '../names.js';
import { type Built, has, request, requestAsync } from '../resolution/locator.js';
import { waitingCallers } from '../resolution/pending.js';
import type { Registry, Service } from '../resolution/registry.js';
import type { Locator, NameIn, Scope, ScopeValues, ServiceOf } from '../types.js';
import { configure, type PluginManagerMaker } from './configure.js';
import { otherJobs, runJob } from './jobs.js';
import { ManagedScope } from './scope.js';
import { creationsOf, shutDown } from './shutdown.js';
import { start } from './start.js';

const DEFAULT_GRACE = 5000;

type Item<List> = NonNullable<List> extends readonly (infer T)[] ? T : never;

/**
 * All that a `ServiceManager` and a `PluginManager` have in common. `Own` maps its names to their types, `T` is
 * the type of any other name, and `M` is the map that its factories see.
 */
export abstract class Manager<Own, T, M, Extra> implements Locator<Own, T, Extra>, AsyncDisposable {
  /** @internal */
  protected readonly registry: Registry;
  readonly #makePluginManager: PluginManagerMaker;
  #closing: Promise<void> | undefined;

  /** @internal */
  protected constructor(registry: Registry, config: unknown, makePluginManager: PluginManagerMaker) {
    // Not enumerable, so that logging a manager does not print every service and setting.
    this.registry = registry;
    Object.defineProperty(this, 'registry', { enumerable: false });
    this.#makePluginManager = makePluginManager;
    configure(registry, config, makePluginManager);
  }

  /** An Inversify container in which every service of this manager is bound. */
  get container(): Container {
    return openContainer(this.registry).container;
  }

  /** The scope that `runInScope` or `Scope.run` has made current, if there is one. */
  get currentScope(): Scope<Own, T, Extra> | undefined {
    return this.registry.runtime.scope as never;
  }

  /** Whether the caller runs as part of a service's creation, and not in a timer that a finished one left behind. */
  get isCreating(): boolean {
    return this.registry.runtime.current !== undefined;
  }

  /** The service, created if need be. Throws `ASYNC_SERVICE` if that would mean waiting. */
  get<N extends Name>(name: NameIn<Own, N, Extra>): ServiceOf<Own, N, T, Extra> {
    const { registry } = this;
    const ready = registry.services.get(name)?.ready;
    // During a creation the longer way is taken, to record who asked.
    if (ready !== undefined && registry.runtime.running.frame === undefined) return ready as never;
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
    return has(this.registry, name, this.registry.runtime.request(false));
  }

  /** Whether this manager's own config defines the name. Abstract factories and the parent are not asked. */
  isRegistered(name: Name): boolean {
    return this.registry.services.has(this.registry.key(name));
  }

  /** The registered names, aliases included. */
  names(): Name[] {
    return [...this.registry.services.values()].map((entry) => entry.name);
  }

  /**
   * What `dispose` is or would be waiting for: unfinished creations, disposers and jobs. A plugin is
   * `manager/plugin`, and a job `runInScope(its function's name)`.
   */
  pending(): Name[] {
    const { registry } = this;
    const family = new Set(registry.family());
    const services = new Set(
      [...creationsOf(registry), ...registry.runtime.closing].map(({ entry }) => entry as Service),
    );
    const jobs = [...otherJobs(registry).values()].map(({ work }) => `runInScope(${work.name})`);
    const names = [...services]
      .filter((service) => family.has(service.registry))
      .map((service) => service.nameFrom(registry));
    return [...names, ...new Set(jobs)];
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

  /** Registers a decorated class. A class alone is registered under itself. */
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
    return new ManagedScope(this.registry, values) as never;
  }

  /** Calls `fn` in a new, current scope, and disposes the scope when `fn` has finished. */
  runInScope<R>(fn: (scope: Scope<Own, T, Extra>) => R): Promise<Awaited<R>>;
  /** Calls `fn` in a new, current scope that supplies `values`, and disposes the scope when `fn` has finished. */
  runInScope<R>(
    values: ScopeValues<Own> | undefined,
    fn: (scope: Scope<Own, T, Extra>) => R,
  ): Promise<Awaited<R>>;
  runInScope(first: unknown, second?: unknown): Promise<unknown> {
    return runJob(this.registry, second ? (first as object) : undefined, (second ?? first) as () => unknown);
  }

  /** `fn`, to be run later in the scope, the transaction and every other async context that is current now. */
  bindScope<F extends (...args: never[]) => unknown>(fn: F): F {
    return AsyncLocalStorage.bind(fn as never);
  }

  /**
   * For code that runs as part of an async creation: calls `probe` in the async context of each caller that is waiting
   * for it. A shared service is made outside those contexts, and this is how a module can still see who it holds up.
   */
  inWaitingCallers<R>(probe: () => R): R[] {
    return waitingCallers(this.registry.runtime).map((caller) => caller.runInAsyncScope(probe));
  }

  /** Finds every problem in the declared wiring, plugin managers included, and creates nothing. */
  validate(): ValidationResult {
    return validate(this.registry);
  }

  /** The registered names with what the config gave for each, for tools. Creates nothing. */
  definitions(): ServiceDefinitions {
    return definitions(this.registry);
  }

  /** The services and the edges between them: those declared, and those observed so far. Creates nothing. */
  graph(): Graph {
    return graph(this.registry);
  }

  /**
   * Closes what the manager created, dependants first. It waits for pending creations, and for up to `grace`
   * milliseconds for the work of `runInScope`. Every disposer runs, and the failures come as one `AggregateError`.
   * Calling it again does nothing more.
   */
  dispose(options?: { grace?: number }): Promise<void> {
    const { store, runtime } = this.registry;
    if (store.state === 'open')
      return (this.#closing = shutDown(this.registry, options?.grace ?? DEFAULT_GRACE));
    // A disposer or a job that waited for the disposal that waits for it would hold that up.
    const inside = runtime.context?.closing || runtime.scope?.isFinishingWork;
    return this.#closing && !inside ? this.#closing.catch(() => {}) : Promise.resolve();
  }

  /** `dispose`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  #request(name: Name, built?: Built): unknown {
    return request(this.registry, name, this.registry.runtime.request(false), built);
  }

  #requestAsync(name: Name, built?: Built): Promise<unknown> {
    return requestAsync(this.registry, name, this.registry.runtime.request(true), built);
  }

  #set(key: string, name: Name, value: unknown): this {
    return this.#configure({ [key]: new Map([[name, value]]) });
  }

  #configure(config: unknown): this {
    configure(this.registry, config, this.#makePluginManager);
    return this;
  }
}
