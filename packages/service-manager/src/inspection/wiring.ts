// The declared edges between services, found without creating any.
import type { Entry } from '../entry.js';
import { type Binding, elementsOf, fits } from '../inversify/bindings.js';
import { bridgeFor } from '../inversify/construction.js';
import { type Element, MULTIPLE } from '../inversify/metadata.js';
import type { Name } from '../names.js';
import { Dependency } from '../recipes.js';
import type { Destination, Registry } from '../registry.js';
import { planOf, referenceOf } from '../resolution/plan.js';
import type { Lifetime } from '../types.js';

/** One declared dependency. `entry` is missing when nothing provides it. */
export interface Need extends Destination {
  optional: boolean;
  /** The path, when the dependency is a setting. */
  setting?: string;
}

/** Every service of a manager and of its plugin managers, and all that they are declared to need. */
export class Wiring {
  readonly needs = new Map<Entry, Need[]>();
  // One entry for each name that an abstract factory serves, where each lookup would make a new one.
  readonly #found = new Map<Registry, Map<Name, Entry | undefined>>();

  /** `more` adds to what an entry leads to, beyond what it declares. */
  constructor(
    readonly root: Registry,
    more: (entry: Entry) => Iterable<Entry> = () => [],
  ) {
    const entries = new Set<Entry>();
    for (const registry of root.family()) {
      for (const entry of registry.entries.values()) entries.add(entry);
      for (const entry of registry.found.values()) if (entry.kind !== 'alias') entries.add(entry);
      for (const name of registry.openBridge?.names() ?? []) entries.add(registry.bridge.entry(name));
    }
    for (const entry of entries) {
      const needs = this.#needsOf(entry);
      this.needs.set(entry, needs);
      for (const need of needs) if (need.entry) entries.add(need.entry);
      for (const other of more(entry)) entries.add(other);
    }
  }

  find(registry: Registry, name: Name): Entry | undefined {
    const registered = registry.entries.get(name);
    if (registered) return registered;
    let found = this.#found.get(registry);
    if (!found) this.#found.set(registry, (found = new Map()));
    if (!found.has(name)) found.set(name, registry.find(name));
    return found.get(name);
  }

  /** The entries that `entry` needs and that exist. */
  targets(entry: Entry): Entry[] {
    return this.needs.get(entry)!.flatMap((need) => need.entry ?? []);
  }

  #need(registry: Registry, name: Name, optional: boolean): Need {
    return { registry, name, optional, entry: this.find(registry, name) };
  }

  #needsOf(entry: Entry): Need[] {
    const { registry, kind, source } = entry;
    if (kind === 'alias') {
      const link = typeof source === 'object' ? (source as Destination) : { registry, name: source as Name };
      return [this.#need(link.registry, link.name, false)];
    }
    if (kind === 'binding')
      return bindingsOf(entry)
        .flatMap(elementsOf)
        .flatMap((element) => this.#foreign(entry, element));
    if (kind === 'value' || kind === 'supplied' || kind === 'pluginManager') return [];

    const plan = planOf(entry);
    const needs = plan.dependencies.flatMap((dependency) => {
      const reference = referenceOf(entry, dependency);
      if (!reference) return [];
      const special = dependency instanceof Dependency ? dependency : undefined;
      const need = this.#need(reference.registry, reference.name, special?.optional ?? false);
      if (special?.kind === 'setting') need.setting = special.name as string;
      return need;
    });
    return [
      ...needs,
      ...(plan.injections?.foreign ?? []).flatMap((element) => this.#foreign(entry, element)),
    ];
  }

  #foreign(entry: Entry, element: Element): Need {
    const bridge = entry.kind === 'binding' ? entry.registry.bridge : bridgeFor(entry);
    const { context } = entry.registry;
    const { value: name } = element;
    const optional = element.optional || element.kind === MULTIPLE;
    const plain = element.name === undefined && element.tags.size === 0;
    if (plain && !bridge.owns(name)) return this.#need(context, name, optional);
    const bound = bridge.bindings(name).some((binding) => fits(binding, element) !== 'no');
    return { registry: context, name, optional, entry: bound ? bridge.entry(name) : undefined };
  }
}

function bindingsOf(entry: Entry): Binding[] {
  return entry.registry.bridge.bindings(entry.name);
}

/** An entry's lifetime, which for one of Inversify's bindings is Inversify's scope. */
export function lifetimeOf(entry: Entry): Lifetime {
  if (entry.kind !== 'binding') return entry.lifetime;
  return bindingsOf(entry).some((binding) => binding.scope === 'Singleton') ? 'shared' : 'unshared';
}

/** Whether the entry may ask for things that it does not declare. */
export function isOpaque(entry: Entry): boolean {
  if (entry.kind === 'binding')
    return bindingsOf(entry).some(({ type }) => type === 'DynamicValue' || type === 'Factory');
  if (entry.kind === 'invokable') return planOf(entry).target === undefined;
  return (entry.kind === 'factory' || entry.kind === 'abstract') && planOf(entry).how === 'factory';
}
