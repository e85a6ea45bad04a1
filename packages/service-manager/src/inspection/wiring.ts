// The declared edges between services, found without creating any.
import { specialOf } from '../definitions/recipes.js';
import { type Binding, type Element, MULTIPLE } from '../inversify-internals.js';
import { elementsOf, isOpaqueBinding } from '../inversify/bindings.js';
import { type Bridge, bridgeOf } from '../inversify/bridge.js';
import type { Name } from '../names.js';
import { referencesOf } from '../resolution/needs.js';
import type { Destination, Registry, Service } from '../resolution/registry.js';
import type { Lifetime } from '../types.js';

/** One declared dependency. `service` is missing when nothing provides it. */
export interface Need extends Destination {
  optional: boolean;
  /** The path, when the dependency is a setting. */
  setting?: string;
}

/** Every service of a manager and of its plugin managers, and all that they are declared to need. */
export class Wiring {
  readonly needs = new Map<Service, Need[]>();
  // One service for each name that an abstract factory serves, where each lookup would make a new one.
  readonly #found = new Map<Registry, Map<Name, Service | undefined>>();

  /** `more` adds to what a service leads to, beyond what it declares. */
  constructor(
    readonly root: Registry,
    more: (service: Service) => Iterable<Service> = () => [],
  ) {
    const services = new Set<Service>();
    for (const registry of root.family()) {
      for (const service of registry.services.values()) services.add(service);
      for (const service of registry.found.values()) if (service.kind !== 'alias') services.add(service);
      const bridge = bridgeOf(registry);
      for (const name of bridge?.names() ?? []) if (bridge!.owns(name)) services.add(bridge!.service(name));
    }
    for (const service of services) {
      const needs = this.#needsOf(service);
      this.needs.set(service, needs);
      for (const need of needs) if (need.service) services.add(need.service);
      for (const other of more(service)) services.add(other);
    }
  }

  find(registry: Registry, name: Name): Service | undefined {
    const registered = registry.services.get(name);
    if (registered) return registered;
    let found = this.#found.get(registry);
    if (!found) this.#found.set(registry, (found = new Map()));
    if (!found.has(name)) found.set(name, registry.find(name));
    return found.get(name);
  }

  /** The services that `service` needs and that exist. */
  targets(service: Service): Service[] {
    return this.needs.get(service)!.flatMap((need) => need.service ?? []);
  }

  #need(registry: Registry, name: Name, optional: boolean): Need {
    return { registry, name, optional, service: this.find(registry, name) };
  }

  #needsOf(service: Service): Need[] {
    const { kind, plan, registry } = service;
    if (kind === 'alias') return [this.#need(service.target.registry, service.target.name, false)];
    const elements = kind === 'binding' ? bindingsOf(service).flatMap(elementsOf) : [];
    const declared = plan.needs.flatMap((need, index) => {
      const special = specialOf(need);
      const element = plan.injections?.elements[index];
      if (element && (special?.kind === 'qualified' || registry.context.bindings?.owns(element.value)))
        return this.#bound(service, element);
      const setting = special?.kind === 'setting' ? (special.name as string) : undefined;
      return referencesOf(registry.context, need).map((to) => ({
        ...this.#need(to.registry, to.name, special?.optional ?? false),
        setting,
      }));
    });
    return [...declared, ...elements.map((element) => this.#bound(service, element))];
  }

  /** An element that Inversify resolves. */
  #bound({ kind, registry }: Service, element: Element): Need {
    const { context } = registry;
    const bridge = (kind === 'binding' ? registry.bindings : context.nearestBindings) as Bridge | undefined;
    const { value: name } = element;
    const optional = element.optional || element.kind === MULTIPLE;
    if (element.name === undefined && element.tags.size === 0 && !bridge?.owns(name))
      return this.#need(context, name, optional);
    return {
      registry: context,
      name,
      optional,
      service: bridge?.binds(element) ? bridge.service(name) : undefined,
    };
  }
}

function bindingsOf({ registry, name }: Service): Binding[] {
  return bridgeOf(registry)!.bindings(name);
}

/** A service's lifetime, which for one of Inversify's bindings is Inversify's scope. */
export function lifetimeOf(service: Service): Lifetime {
  if (service.kind !== 'binding') return service.lifetime;
  return bindingsOf(service).some((binding) => binding.scope === 'Singleton') ? 'shared' : 'unshared';
}

/** Whether the service may ask for things that it does not declare. */
export function isOpaque(service: Service): boolean {
  if (service.kind === 'binding') return bindingsOf(service).some(isOpaqueBinding);
  if (service.kind === 'invokable') return service.plan.target === undefined;
  return service.plan.how === 'factory';
}
