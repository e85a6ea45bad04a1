// All that Purvey uses of Inversify beyond the API of `Container`: the metadata that its decorators write, the
// stores that it shows to plugins, its planner, and the nodes of a plan.
import { getClassMetadata, plan, type PlanParams } from '@inversifyjs/core';
import { Container, decorate, inject, injectable } from 'inversify';
import { serviceError } from './errors.js';
import type { Class, Name } from './names.js';

export const MULTIPLE = 0;
export const SINGLE = 1;
export const UNMANAGED = 2;

/** One injected parameter or property. */
export interface Element {
  kind: number;
  value: Name;
  optional: boolean;
  name: string | number | symbol | undefined;
  tags: Map<string | number | symbol, unknown>;
}

export function plainElement(value: Name): Element {
  return { kind: SINGLE, value, optional: false, name: undefined, tags: new Map() };
}

export interface ClassMetadata {
  constructorArguments: (Element | undefined)[];
  properties: Map<string | symbol, Element>;
  lifecycle: { postConstructMethodNames: Set<string | symbol>; preDestroyMethodNames: Set<string | symbol> };
  scope: string | undefined;
}

// Importing Inversify installs it.
const reflect = Reflect as unknown as { getOwnMetadata(key: string, target: object): unknown };

/**
 * What decorators have recorded on the class itself. `getClassMetadata` of @inversifyjs/core will not do: it throws
 * on the mistakes that are to be named by position, and cannot tell an undecorated class from an empty one.
 */
export function metadataOf(type: object): ClassMetadata | undefined {
  return reflect.getOwnMetadata('@inversifyjs/core/classMetadataReflectKey', type) as ClassMetadata;
}

export function isInjectable(type: unknown): boolean {
  const flag = '@inversifyjs/core/classIsInjectableFlagReflectKey';
  return typeof type === 'function' && reflect.getOwnMetadata(flag, type) === true;
}

export function hasEmittedParameters(type: object): boolean {
  return reflect.getOwnMetadata('design:paramtypes', type) !== undefined;
}

/** A request, as a `when()` constraint sees it. */
export interface Constraints extends Pick<Element, 'name' | 'tags'> {
  serviceIdentifier: Name;
  getAncestor(): Constraints | undefined;
}

export interface Binding {
  id: number;
  moduleId?: number;
  serviceIdentifier: Name;
  type: 'ConstantValue' | 'DynamicValue' | 'Factory' | 'Instance' | 'ResolvedValue' | 'ServiceRedirection';
  isSatisfiedBy(constraints: Constraints): boolean;
  scope?: string;
  cache?: { isRight: boolean; value: unknown };
  onActivation?: unknown;
  value?: (context: unknown) => unknown;
  implementationType?: Class;
  metadata?: { arguments: Element[] };
  targetServiceIdentifier?: Name;
}

/** What Inversify passes down one request. */
export interface Params {
  requestScopeCache: Map<number, unknown> | undefined;
}

export type Resolve = (params: Params) => unknown;

/** One binding at one place in a plan. */
export interface BindingNode {
  binding: Binding;
  resolve: Resolve;
  redirection?: ServiceNode;
  constructorParams?: ServiceNode[];
  propertyParams?: Map<PropertyKey, ServiceNode>;
  params?: ServiceNode[];
}

/** One name at one place in a plan. */
export interface ServiceNode {
  bindings?: BindingNode | BindingNode[];
  resolve: Resolve;
}

interface PlanResult {
  tree: { root: ServiceNode };
}

/** Hears of each change to the bindings of a container, or of its parent. */
export interface PlanWatcher {
  clearCache(): void;
  invalidateServiceBinding(change: { binding: Binding }): void;
}

/** What a plugin is given of its container. A restored snapshot replaces the first two. */
interface Stores {
  readonly bindingService: {
    get(name: Name): Iterable<Binding> | undefined;
    getChained(name: Name): Iterable<Binding>;
    getNonParentBindings(name: Name): Iterable<Binding> | undefined;
    getNonParentBoundServices(): Iterable<Name>;
  };
  readonly activationService: { get(name: Name): unknown; subscribeOnce(name: Name, node: unknown): void };
  readonly planResultCacheService: {
    clearCache(): void;
    get(request: unknown): PlanResult | undefined;
    getByServiceIdentifier(name: unknown): PlanResult | undefined;
    set(request: unknown, plan: PlanResult): void;
    setNonCachedServiceNode(node: ServiceNode, place: unknown): void;
    subscribe(watcher: PlanWatcher): void;
  };
}

/** Runs in place of a binding's node. `resolve` is what the node would have done. */
export type Around = (node: BindingNode, params: Params, resolve: Resolve) => unknown;

const IS_PLUGIN: unique symbol = Symbol.for('@inversifyjs/plugin/isPlugin');
const ANCESTOR_ID = -2;

/** The inside of one container, with `around` run in place of every binding that the container resolves. */
export class ContainerInternals {
  readonly stores: Stores;
  readonly #intercepted = new WeakSet<BindingNode>();

  constructor(
    private readonly container: Container,
    private readonly around: Around,
  ) {
    const intercept = (result?: PlanResult): PlanResult | undefined => {
      if (result) this.#intercept(result.tree.root);
      return result;
    };
    let given!: Stores;
    class Plugin {
      [IS_PLUGIN] = true;
      constructor(_: Container, stores: Stores) {
        given = stores;
      }
      load(api: { onPlan(handler: (request: unknown, result: PlanResult) => void): void }): void {
        api.onPlan((_, result) => intercept(result));
      }
    }
    container.register(Plugin as never);
    this.stores = given;
    const cache = given.planResultCacheService;
    for (const method of ['get', 'getByServiceIdentifier'] as const) {
      const lookUp = cache[method].bind(cache);
      cache[method] = (request) => intercept(lookUp(request));
    }
  }

  /**
   * Plans `element` as if `ancestors`, the first outermost, were bindings that had asked for it. They are shown to
   * the planner as a chain of bindings that nothing else can see, and that never runs.
   */
  plan(element: Element, ancestors: readonly Name[]): ServiceNode {
    const { stores } = this;
    const cache = stores.planResultCacheService;
    const elements = [...ancestors.map(plainElement), element];
    const chain = ancestors.map((serviceIdentifier, index): Binding => ({
      ...{ id: ANCESTOR_ID, serviceIdentifier, type: 'ResolvedValue', scope: 'Transient' },
      ...{ isSatisfiedBy: () => true, onActivation: true, metadata: { arguments: [elements[index + 1]!] } },
    }));
    const isAncestor = (node: ServiceNode): boolean =>
      (node.bindings as BindingNode)?.binding?.id === ANCESTOR_ID;
    const operations = {
      getBindings: (name: Name) => (chain.length > 0 ? [chain.shift()] : stores.bindingService.get(name)),
      getBindingsChained: (name: Name) => stores.bindingService.getChained(name),
      getClassMetadata,
      getActivations: (name: Name) => stores.activationService.get(name),
      subscribeActivationAddedOnce: (name: Name, node: unknown) =>
        stores.activationService.subscribeOnce(name, node),
      getPlan: (request: unknown) => (chain.length > 0 ? undefined : cache.get(request)),
      setPlan: (request: unknown, result: PlanResult) =>
        isAncestor(result.tree.root) || cache.set(request, result),
      setNonCachedServiceNode: (node: ServiceNode, place: unknown) =>
        isAncestor(node) || cache.setNonCachedServiceNode(node, place),
    };
    const rootConstraints = { serviceIdentifier: elements[0]!.value, isMultiple: false };
    const params = { operations, rootConstraints, servicesBranch: [], jitEnabled: false };
    let node = plan(params as unknown as PlanParams).tree.root as unknown as ServiceNode;
    while (isAncestor(node)) node = (node.bindings as BindingNode).params![0]!;
    return node;
  }

  /** A new request. */
  params(): Params {
    const { container, stores } = this;
    const context = {
      get: container.get.bind(container),
      getAll: container.getAll.bind(container),
      getAsync: container.getAsync.bind(container),
      getAllAsync: container.getAllAsync.bind(container),
      getActivations: (name: Name): unknown => stores.activationService.get(name),
    };
    return { context, requestScopeCache: undefined } as Params;
  }

  /** The node's value or promise, as it is. `get` would drop a promise, and `getAsync` would make a value wait. */
  run(node: ServiceNode, params: Params): unknown {
    this.#intercept(node);
    return node.resolve(params);
  }

  #intercept(service: ServiceNode): void {
    const { bindings } = service;
    if (Array.isArray(bindings)) {
      // A parent's named binding is found twice by a chained request: beside a service, and in the parent.
      const nodes = new Map(bindings.map((node) => [node.binding, node]));
      if (nodes.size < bindings.length) bindings.splice(0, Infinity, ...nodes.values());
      for (const node of bindings) this.#wrap(node);
      // A node with one binding copies its `resolve` when it is given it.
    } else if (bindings && this.#wrap(bindings)) service.bindings = bindings;
  }

  /** Inversify rebuilds parts of a plan when bindings change, so a node's dependencies are looked at each time. */
  #wrap(node: BindingNode): boolean {
    if (node.redirection) this.#intercept(node.redirection);
    if (node.redirection || this.#intercepted.has(node)) return false;
    this.#intercepted.add(node);
    const intercept = (dependency: ServiceNode): void => this.#intercept(dependency);
    let own = node.resolve;
    const resolve: Resolve = (params) => {
      if (!node.binding.cache?.isRight) {
        node.constructorParams?.forEach(intercept);
        node.propertyParams?.forEach(intercept);
        node.params?.forEach(intercept);
      }
      return own(params);
    };
    const outer: Resolve = (params) => this.around(node, params, resolve);
    // Inversify replaces it when an activation handler is added.
    Object.defineProperty(node, 'resolve', {
      configurable: true,
      get: () => outer,
      set: (next: Resolve) => (own = next),
    });
    return true;
  }
}

let checked = false;

/** Tries all of the above once, since a version of Inversify that differs would go wrong in silence. */
export function checkInversify(): void {
  if (checked) return;
  let cause: unknown;
  try {
    class Probe {}
    decorate(inject('value'), Probe, 0);
    decorate(injectable('Transient'), Probe);
    const container = new Container();
    container.bind('value').toConstantValue(1).whenAnyAncestorIs('service');
    container.bind(Probe).toSelf();
    const seen: unknown[] = [];
    const internals = new ContainerInternals(container, (node, params, resolve) => {
      seen.push(node.binding.type);
      return resolve(params);
    });
    internals.run(internals.plan(plainElement(Probe), ['service']), internals.params());
    const { constructorArguments: [first] = [], scope } = metadataOf(Probe) ?? {};
    seen.push(first?.kind, first?.value, scope, isInjectable(Probe));
    seen.push([...internals.stores.bindingService.getNonParentBindings('value')!][0]!.cache!.isRight);
    checked = seen.join() === `Instance,ConstantValue,${SINGLE},value,Transient,true,true`;
  } catch (error) {
    cause = error;
  }
  if (checked) return;
  const headline = 'The installed Inversify is not built as this version of Purvey expects.';
  throw serviceError(
    'INVALID_CONFIG',
    headline,
    { Fix: 'install inversify@~8.3.0, or update Purvey.' },
    cause,
  );
}
