// The nodes of Inversify's plans, and a way to run around each one.
import type { Binding, PluginContext } from './bindings.js';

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
  resolve(params: object): unknown;
}

export interface PlanResult {
  tree: { root: ServiceNode };
}

/**
 * Has `around` run in place of every binding that the container resolves. Inversify rebuilds parts of a plan when
 * bindings change, so a node's dependencies are looked at each time that it runs.
 */
export function interceptPlans(
  { onPlan, planResultCacheService: cache }: PluginContext,
  around: (node: BindingNode, params: Params, resolve: Resolve) => unknown,
): void {
  const intercepted = new WeakSet<BindingNode>();

  function visit(service: ServiceNode): void {
    const { bindings } = service;
    if (Array.isArray(bindings)) bindings.forEach(intercept);
    // A node with one binding copies its `resolve` when it is given it.
    else if (bindings && intercept(bindings)) service.bindings = bindings;
  }

  function intercept(node: BindingNode): boolean {
    if (node.redirection) visit(node.redirection);
    if (node.redirection || intercepted.has(node)) return false;
    intercepted.add(node);
    let own = node.resolve;
    const resolve: Resolve = (params) => {
      if (!node.binding.cache?.isRight) {
        node.constructorParams?.forEach(visit);
        node.propertyParams?.forEach(visit);
        node.params?.forEach(visit);
      }
      return own(params);
    };
    const outer: Resolve = (params) => around(node, params, resolve);
    // Inversify replaces it when an activation handler is added.
    Object.defineProperty(node, 'resolve', {
      configurable: true,
      get: () => outer,
      set: (next: Resolve) => (own = next),
    });
    return true;
  }

  onPlan((_, plan) => visit(plan.tree.root));
  for (const method of ['get', 'getByServiceIdentifier'] as const) {
    const lookUp = cache[method].bind(cache);
    cache[method] = (request) => {
      const plan = lookUp(request);
      if (plan) visit(plan.tree.root);
      return plan;
    };
  }
}
