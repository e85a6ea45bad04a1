// The services of one manager, and the order in which a name is looked up.
import type { PluginManagerDefinition, PluginRules } from '../definitions/config.js';
import type { Definition, Entry, Traits } from '../definitions/definition.js';
import type { Hook } from '../definitions/hooks.js';
import type { Configured, NamedTraits } from '../definitions/merged-definitions.js';
import { type Plan, planOf } from '../definitions/plan.js';
import { Store } from '../instances/store.js';
import { type Element, isInjectable, metadataOf } from '../inversify-internals.js';
import { type Name, nameLabel } from '../names.js';
import type { Lifetime, Origin, ServiceKind } from '../types.js';
import type { Frame } from './frame.js';
import { Runtime } from './runtime.js';

/** Makes one instance, or returns `WAIT`. */
export type Make = (frame: Frame) => unknown;

/** A definition in the manager that serves it. */
export class Service implements Entry {
  readonly name: Name;
  readonly kind: ServiceKind;
  readonly source: unknown;
  readonly origin: Origin | undefined;
  readonly replaced: Definition | undefined;
  readonly traits: Traits | undefined;
  readonly lifetime: Lifetime;
  readonly lazy: boolean;
  #plan: Plan | undefined;

  /** The shared instance. Written by creation.ts. */
  instance: unknown;
  /** What `get` returns, once that takes no more work: the shared instance or its proxy. Closing clears it. */
  ready: unknown;
  /** Written by lazy.ts. */
  proxy: object | undefined;
  /** The definition as a function, and the config's version that it is for. Written by creation.ts. */
  make: Make | undefined;
  version = -1;
  /** The service of each need that is no more than that. Written by dependencies.ts. */
  links: (Service | undefined)[] | undefined;
  /** What else it was seen to ask for. Written by `observe`. */
  observed: Set<Service> | undefined;
  /** Its own code has returned a promise. Written by steps.ts. */
  async = false;

  /** A `temporary` one is made up for one lookup, and remembered only while it has an instance to keep. */
  constructor(
    readonly registry: Registry,
    { name, kind, source, origin, replaced }: Definition,
    readonly temporary = false,
  ) {
    this.name = name;
    this.kind = kind;
    this.source = source;
    this.origin = origin;
    this.replaced = replaced;
    const isMade = kind !== 'value' && kind !== 'pluginManager' && kind !== 'alias' && kind !== 'binding';
    const traits =
      registry.traits.size > 0 && kind !== 'binding'
        ? registry.traits.get(registry.key(name))?.traits
        : undefined;
    this.traits = traits;
    this.lifetime = lifetimeOf(this, registry.sharedByDefault);
    this.lazy = isMade && Boolean(traits?.lazy);
    if (kind === 'value') this.instance = this.ready = source;
  }

  get label(): string {
    return this.registry.qualify(nameLabel(this.name));
  }

  get plan(): Plan {
    return this.#plan === undefined || this.#plan.unloaded ? (this.#plan = planOf(this)) : this.#plan;
  }

  /** The service that this stands for: itself, or the end of its aliases. */
  get actual(): Service | undefined {
    return this.kind === 'alias' ? this.registry.destination(this).service : this;
  }

  /** Where an alias points. One for a prefixed plugin has found it already. */
  get target(): Destination {
    if (typeof this.source === 'object') return this.source as Destination;
    return { registry: this.registry, name: this.source as Name, service: undefined };
  }

  /** The name in a listing by `registry`, where the plugins of its managers need theirs in front. */
  nameFrom(registry: Registry): Name {
    return this.registry.rules && this.registry !== registry ? this.label : this.name;
  }

  /** An abstract factory's service is made anew by each lookup until it has an instance. */
  is(other: Entry): boolean {
    return (
      other === this ||
      (this.kind === 'abstract' && other.name === this.name && (other as Service).registry === this.registry)
    );
  }

  /** Notes a dependency that its plan does not show, for the graph and the order of closing. */
  observe(dependency: Service): void {
    if (dependency.temporary && dependency.kind !== 'binding') {
      const { registry, name, kind, lifetime } = dependency;
      const kept = registry.found.get(registry.key(name)) === dependency;
      if (!kept && kind === 'alias') return this.observe(dependency.actual ?? this);
      // Those made up for one lookup or one scope can be endless in number, so they are not kept.
      if (kind === 'supplied' || (!kept && lifetime === 'unshared')) return;
    }
    if (dependency !== this) (this.observed ??= new Set()).add(dependency);
  }
}

function lifetimeOf({ kind, source, traits }: Service, sharedByDefault: boolean): Lifetime {
  if (kind === 'value' || kind === 'pluginManager') return 'shared';
  // Inversify does the caching of its own bindings.
  if (kind === 'alias' || kind === 'binding') return 'unshared';
  if (traits?.scoped || kind === 'supplied') return 'scoped';
  const scope = kind === 'invokable' && typeof source === 'function' ? metadataOf(source)?.scope : undefined;
  return (traits?.shared ?? (scope ? scope === 'Singleton' : sharedByDefault)) ? 'shared' : 'unshared';
}

/** Where a name leads. `service` is missing when nothing provides `name` in `registry`. */
export interface Destination {
  registry: Registry;
  name: Name;
  service: Service | undefined;
}

/** What resolving needs of an Inversify container. */
export interface Bindings {
  /** The service that stands for a name's bindings, if one of them needs no name or tag. */
  find(name: Name): Service | undefined;
  /** Whether the name is bound, and no registered service replaces it. */
  owns(name: Name): boolean;
  /** Has Inversify resolve an element, as part of `frame`. */
  resolve(frame: Frame, element: Element): unknown;
}

/** The work that a registry leaves to the layers above it, which lead back to it. */
export interface Collaborators {
  compile(service: Service): Make;
  /** The first of the abstract factories that accepts the name. */
  askAbstractFactories(registry: Registry, name: Name): Hook | undefined;
  /** Gives the registry its `bindings`. */
  openContainer(registry: Registry): Bindings;
}

/** The public fields are written by `configure`, apart from `found`, `store` and `bindings`. */
export class Registry implements Configured {
  services = new Map<Name, Service>();
  readonly traits = new Map<Name, NamedTraits>();
  /** In the order that they are asked. */
  readonly abstractFactories: Hook[] = [];
  readonly initializers: Hook[] = [];
  /** The plugin managers under this one, each with its service if it is one. */
  readonly plugins = new Map<Registry, Service | undefined>();
  key: (name: Name) => Name = (name) => name;
  sharedByDefault = true;
  allowOverride = false;
  autowire = false;
  configured = false;

  /** The temporary services that are in use. */
  readonly found = new Map<Name, Service>();
  readonly store = new Store<Frame>();
  bindings: Bindings | undefined;
  readonly runtime: Runtime;
  /** Whose services this one's factories are given, and whose store closes its instances. */
  readonly context: Registry;
  readonly #destinations = new Map<Service, Destination>();
  #destinationsVersion = 0;

  /** A plugin manager has `rules`, and then `parent` is its owner and not a fallback. */
  constructor(
    readonly collaborators: Collaborators,
    readonly parent?: Registry,
    readonly rules?: PluginRules & { name: string },
  ) {
    this.runtime = parent?.runtime ?? new Runtime();
    this.context = parent && rules ? parent.context : this;
  }

  get fallback(): Registry | undefined {
    return this.rules ? undefined : this.parent;
  }

  /** The nearest container that the user can have put bindings in. */
  get nearestBindings(): Bindings | undefined {
    return this.bindings ?? this.fallback?.nearestBindings;
  }

  qualify(label: string): string {
    return this.rules ? `${this.parent!.qualify(this.rules.name)}/${label}` : label;
  }

  /** This registry and every plugin manager under it. */
  family(): Registry[] {
    return [this, ...[...this.plugins.keys()].flatMap((plugins) => plugins.family())];
  }

  /** The service for a name: a definition, a prefixed plugin, a binding, an abstract factory's, or the parent's. */
  find(name: Name, amongBindings = true): Service | undefined {
    const key = this.key(name);
    return (
      this.services.get(key) ??
      this.found.get(key) ??
      this.#findPlugin(name) ??
      (amongBindings ? this.bindings?.find(name) : undefined) ??
      this.#findAbstract(name) ??
      this.fallback?.find(name) ??
      (this.autowire && isInjectable(name)
        ? this.#improvise({ name, kind: 'invokable', source: name })
        : undefined)
    );
  }

  /** Where an alias leads, through any further aliases. */
  destination(alias: Service): Destination {
    if (this.#destinationsVersion !== this.runtime.version) this.#destinations.clear();
    this.#destinationsVersion = this.runtime.version;
    const chain: Service[] = [];
    let end: Destination | undefined;
    for (let link = alias; !(end ??= this.#destinations.get(link));) {
      chain.push(link);
      const { registry, name, service: known } = link.target;
      const service = known?.temporary ? known : registry.find(name);
      if (service?.kind === 'alias') link = service;
      else end = { registry, name, service };
    }
    // An abstract factory may answer differently next time.
    if (end.service && !end.service.temporary) for (const link of chain) this.#destinations.set(link, end);
    return end;
  }

  #findPlugin(name: Name): Service | undefined {
    if (typeof name !== 'string') return undefined;
    for (const [registry, manager] of this.plugins) {
      const prefix = (manager?.source as PluginManagerDefinition | undefined)?.prefix;
      if (!prefix || !name.startsWith(prefix) || name === prefix) continue;
      const service = registry.find(name.slice(prefix.length));
      if (!service) continue;
      const source: Destination = { registry, name: name.slice(prefix.length), service };
      const alias = new Service(this, { name, kind: 'alias', source, origin: manager!.origin }, true);
      if (!service.temporary) this.found.set(this.key(name), alias);
      return alias;
    }
    return undefined;
  }

  #findAbstract(name: Name): Service | undefined {
    const hook = this.abstractFactories.length > 0 && this.collaborators.askAbstractFactories(this, name);
    return hook ? this.#improvise({ name, kind: 'abstract', source: hook, origin: hook.origin }) : undefined;
  }

  #improvise(definition: Definition): Service {
    const service = new Service(this, definition, true);
    const kept = service.lifetime === 'scoped' || service.lazy || service.kind === 'invokable';
    if (kept) this.found.set(this.key(service.name), service);
    return service;
  }
}

/** The registry behind a manager or a scope. */
export function registryOf(services: unknown): Registry | undefined {
  const registry = (services as { registry?: unknown } | undefined)?.registry;
  return registry instanceof Registry ? registry : undefined;
}
