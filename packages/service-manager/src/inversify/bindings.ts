// The part of Inversify's bindings that its plugin interface shows and the bridge uses.
import type { Container } from 'inversify';
import type { Class, Name } from '../names.js';
import { type Element, readInjections, SINGLE } from './metadata.js';
import type { PlanResult } from './plans.js';

export interface Constraints {
  serviceIdentifier: Name;
  name: Element['name'];
  tags: Element['tags'];
  getAncestor(): Constraints | undefined;
}

export interface Binding {
  id: number;
  moduleId: number | undefined;
  serviceIdentifier: Name;
  type: 'ConstantValue' | 'DynamicValue' | 'Factory' | 'Instance' | 'ResolvedValue' | 'ServiceRedirection';
  isSatisfiedBy(constraints: Constraints): boolean;
  scope?: string;
  cache?: { isRight: boolean; value: unknown };
  onActivation?: unknown;
  onDeactivation?: unknown;
  value?: unknown;
  implementationType?: Class;
  metadata?: { arguments: Element[] };
  targetServiceIdentifier?: Name;
}

interface BindingService {
  get(id: Name): Iterable<Binding> | undefined;
  getNonParentBindings(id: Name): Iterable<Binding> | undefined;
  getNonParentBoundServices(): Iterable<Name>;
}

const IS_PLUGIN: unique symbol = Symbol.for('@inversifyjs/plugin/isPlugin');

/** What an Inversify plugin is given of its container. */
export interface PluginContext {
  readonly bindingService: BindingService;
  readonly activationService: { get(id: Name): unknown };
  readonly planResultCacheService: {
    clearCache(): void;
    get(request: unknown): PlanResult | undefined;
    getByServiceIdentifier(name: unknown): PlanResult | undefined;
  };
  readonly onPlan: (handler: (request: unknown, plan: PlanResult) => void) => void;
}

export function pluginContextOf(container: Container): PluginContext {
  let given!: PluginContext;
  class Peek {
    [IS_PLUGIN] = true;
    constructor(_: Container, context: PluginContext) {
      given = context;
    }
    load({ onPlan }: Pick<PluginContext, 'onPlan'>): void {
      given = Object.create(given, { onPlan: { value: onPlan } }) as PluginContext;
    }
  }
  container.register(Peek as never);
  return given;
}

/**
 * Runs Inversify's plan for a name, and gives its value or promise as it is. `get` would drop the promise of an
 * async binding, leaving its rejection unhandled, and `getAsync` would make a sync one wait.
 */
export function runPlan(
  container: Container,
  internals: PluginContext,
  serviceIdentifier: Name,
  name?: symbol,
): unknown {
  const request = { serviceIdentifier, name, isMultiple: false, optional: false, tag: undefined };
  if (!internals.planResultCacheService.get(request))
    container.inspectCurrentPlan(serviceIdentifier, { name } as never);
  const planResult = internals.planResultCacheService.get(request)!;
  const context = {
    get: container.get.bind(container),
    getAll: container.getAll.bind(container),
    getAsync: container.getAsync.bind(container),
    getAllAsync: container.getAllAsync.bind(container),
    getActivations: (id: Name): unknown => internals.activationService.get(id),
  };
  return planResult.tree.root.resolve({ context, planResult, requestScopeCache: undefined });
}

export function plainElement(value: Name): Element {
  return { kind: SINGLE, value, optional: false, name: undefined, tags: new Map() };
}

/** Whether a binding could serve the element. One that depends on who is asking is taken to fit. */
export function fits(binding: Binding, { value, name, tags }: Element): 'yes' | 'no' | 'depends' {
  let contextual = false;
  const getAncestor = (): undefined => void (contextual = true);
  const satisfied = binding.isSatisfiedBy({ serviceIdentifier: value, name, tags, getAncestor });
  return contextual ? 'depends' : satisfied ? 'yes' : 'no';
}

/** What a binding is known to ask for. */
export function elementsOf(binding: Binding): Element[] {
  if (binding.implementationType) return readInjections(binding.implementationType, () => true).foreign;
  if (binding.targetServiceIdentifier) return [plainElement(binding.targetServiceIdentifier)];
  return binding.metadata?.arguments ?? [];
}
