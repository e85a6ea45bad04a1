import type { Hook } from './config/hooks.js';
import type { NamedTraits } from './config/traits.js';
import type { PluginManagerDefinition, PluginRules } from './config/types.js';
import { Entry, Slot } from './entry.js';
import { Bridge } from './inversify/bridge.js';
import { declaredScope, isInjectable } from './inversify/metadata.js';
import type { Name } from './names.js';
import { askAbstractFactories } from './resolution/abstract-factories.js';
import type { Closer } from './resolution/disposal.js';
import { Runtime } from './resolution/runtime.js';
import type { Lifetime } from './types.js';

/** An alias's way to its service. `entry` is missing when nothing provides `name` in `registry`. */
export interface Destination {
  registry: Registry;
  name: Name;
  entry: Entry | undefined;
}

/** The definitions of one manager, and the order in which a name is looked up. */
export class Registry {
  entries = new Map<Name, Entry>();
  /** The ephemeral entries that are in use. */
  readonly found = new Map<Name, Entry>();
  readonly traits = new Map<Name, NamedTraits>();
  /** In the order that they are asked. */
  readonly abstractFactories: Hook[] = [];
  readonly initializers: Hook[] = [];
  /** The plugin managers under this one, each with its entry if it is a service. */
  readonly plugins = new Map<Registry, Entry | undefined>();
  /** The names that abstract factories are being asked about. */
  readonly asking = new Set<Name>();
  readonly runtime: Runtime;
  /** Whose services this one's factories are given, and who disposes its instances. */
  readonly context: Registry;
  /** Shared instances to close, in the order made. Only the context's list is used. */
  closers: Closer[] = [];
  /** The public object that this registry is behind. */
  manager: object | undefined;
  key: (name: Name) => Name = (name) => name;
  sharedByDefault = true;
  allowOverride = false;
  autowire = false;
  configured = false;
  /** Set when disposal begins. */
  closed = false;
  /** Set when disposal has ended. */
  emptied = false;
  closing: Promise<void> | undefined;
  openBridge: Bridge | undefined;
  readonly #prefixes = new Map<string, Registry>();
  readonly #destinations = new Map<Entry, Destination>();
  #destinationsVersion = 0;

  /** A plugin manager has `rules`, and then `parent` is its owner and not a fallback. */
  constructor(
    readonly parent?: Registry,
    readonly rules?: PluginRules & { name: string },
  ) {
    this.runtime = parent?.runtime ?? new Runtime();
    this.context = parent && rules ? parent.context : this;
  }

  get bridge(): Bridge {
    return (this.openBridge ??= new Bridge(this));
  }

  get fallback(): Registry | undefined {
    return this.rules ? undefined : this.parent;
  }

  /** Whether names that are not registered may be provided all the same. */
  get hasOpenNames(): boolean {
    return Boolean(
      this.abstractFactories.length || this.autowire || this.openBridge || this.parent || this.plugins.size,
    );
  }

  qualify(label: string): string {
    return this.rules ? `${this.parent!.qualify(this.rules.name)}/${label}` : label;
  }

  /** The entry for a name: a definition, a prefixed plugin, a binding, an abstract factory's, or the parent's. */
  find(name: Name): Entry | undefined {
    const key = this.key(name);
    const known = this.entries.get(key) ?? this.found.get(key);
    if (known) return known;
    return (
      this.#findPlugin(name) ??
      this.openBridge?.entryFor(name) ??
      askAbstractFactories(this, name) ??
      this.fallback?.find(name) ??
      (this.autowire && isInjectable(name) ? this.improvise(name, 'invokable', name) : undefined)
    );
  }

  /** Where an alias leads, through any further aliases. */
  destination(alias: Entry): Destination {
    if (this.#destinationsVersion !== this.runtime.version) this.#destinations.clear();
    this.#destinationsVersion = this.runtime.version;
    const chain: Entry[] = [];
    let end: Destination | undefined;
    for (let link = alias; !(end = this.#destinations.get(link));) {
      chain.push(link);
      const prefixed = typeof link.source === 'object' ? (link.source as Destination) : undefined;
      const registry = prefixed?.registry ?? link.registry;
      const name = prefixed?.name ?? (link.source as Name);
      const entry = prefixed?.entry?.ephemeral ? prefixed.entry : registry.find(name);
      if (entry?.kind !== 'alias') {
        end = { registry, name, entry };
        break;
      }
      link = entry;
    }
    // An abstract factory may answer differently next time.
    if (end.entry && !end.entry.ephemeral) for (const link of chain) this.#destinations.set(link, end);
    return end;
  }

  /** The service that an entry stands for: itself, or the end of its aliases. */
  static actual(entry: Entry | undefined): Entry | undefined {
    return entry?.kind === 'alias' ? entry.registry.destination(entry).entry : entry;
  }

  /** An entry for a name that is provided without being registered. */
  improvise(name: Name, kind: 'abstract' | 'invokable', source: unknown, origin?: Entry['origin']): Entry {
    const entry = new Entry(this, name, kind, source, origin);
    entry.ephemeral = true;
    this.#settle(this.key(name), entry);
    if (entry.lifetime === 'scoped' || entry.lazy || kind === 'invokable')
      this.found.set(this.key(name), entry);
    return entry;
  }

  /** Takes in checked definitions and traits. */
  apply(entries: Map<Name, Entry>, traits: Map<Name, NamedTraits>): void {
    for (const [key, named] of traits) this.traits.set(key, named);
    if (this.configured) {
      for (const [key, entry] of entries) this.#replace(key, entry, traits.has(key));
      for (const key of traits.keys()) if (!entries.has(key)) this.#renew(key);
    } else this.entries = entries;

    for (const [key, entry] of entries) this.#settle(key, entry);
    for (const [key, { name, traits: own }] of traits) {
      if (!own.scoped || this.entries.has(key)) continue;
      const provided = Registry.actual(this.find(name));
      // What the parent has as scoped is the same service. What it has otherwise is shadowed.
      const inherited = provided !== undefined && provided.registry.context !== this.context;
      if (inherited && provided.lifetime === 'scoped') own.scoped = false;
      if (provided && (!inherited || !own.scoped)) continue;
      const supplied = new Entry(this, name, 'supplied', undefined, own.origin);
      this.entries.set(key, this.#settle(key, supplied));
    }
    if (this.configured) this.runtime.version++;
    this.openBridge?.refresh();
  }

  /** Takes in a plugin manager, as the service `entry` if there is one. */
  adopt(plugins: Registry, entry?: Entry): void {
    this.plugins.set(plugins, entry);
    if (!entry) return;
    entry.slot = new Slot();
    entry.slot.value = plugins.manager;
    const { prefix } = entry.source as PluginManagerDefinition;
    if (prefix) this.#prefixes.set(prefix, plugins);
  }

  /** This registry and every plugin manager under it. */
  family(): Registry[] {
    return [this, ...[...this.plugins.keys()].flatMap((plugins) => plugins.family())];
  }

  #findPlugin(name: Name): Entry | undefined {
    if (typeof name !== 'string') return undefined;
    for (const [prefix, registry] of this.#prefixes) {
      if (!name.startsWith(prefix) || name === prefix) continue;
      const target = name.slice(prefix.length);
      const entry = registry.find(target);
      if (!entry) continue;
      const destination: Destination = { registry, name: target, entry };
      const alias = new Entry(this, name, 'alias', destination, this.plugins.get(registry)?.origin);
      alias.ephemeral = true;
      if (!entry.ephemeral) this.found.set(this.key(name), alias);
      return alias;
    }
    return undefined;
  }

  #replace(key: Name, entry: Entry, restated: boolean): void {
    const traits = this.traits.get(key)?.traits;
    if (entry.kind === 'alias') this.traits.delete(key);
    else if (traits && !restated && this.entries.has(key)) delete traits.shared;
    this.found.delete(key);
    this.entries.set(key, entry);
  }

  /** Gives a name a fresh entry, so that its new traits apply and any old instance is forgotten. */
  #renew(key: Name): void {
    this.found.delete(key);
    const old = this.entries.get(key);
    if (!old || old.kind === 'value' || old.kind === 'pluginManager') return;
    const entry = new Entry(this, old.name, old.kind, old.source, old.origin);
    entry.replaced = old.replaced;
    this.entries.set(key, this.#settle(key, entry));
  }

  #settle(key: Name, entry: Entry): Entry {
    const traits = this.traits.size > 0 ? this.traits.get(key)?.traits : undefined;
    entry.traits = traits;
    if (entry.kind === 'value' || entry.kind === 'pluginManager') {
      entry.lifetime = 'shared';
      entry.ready = entry.instance;
      if (entry.kind === 'value') this.runtime.spare(entry.source);
    } else if (entry.kind !== 'alias') {
      entry.lifetime = this.#lifetime(entry);
      entry.lazy = Boolean(traits?.lazy);
      if (entry.lifetime === 'scoped') entry.index = this.runtime.scopedCount++;
    }
    return entry;
  }

  #lifetime({ traits, kind, source }: Entry): Lifetime {
    if (traits?.scoped || kind === 'supplied') return 'scoped';
    const scope = kind === 'invokable' ? declaredScope(source) : undefined;
    return (traits?.shared ?? (scope ? scope === 'Singleton' : this.sharedByDefault)) ? 'shared' : 'unshared';
  }
}

const registries = new WeakMap<object, Registry>();

/** Records which registry a manager is the face of. */
export function linkRegistry(manager: object, registry: Registry): void {
  registries.set(manager, registry);
  registry.manager = manager;
}

export function registryOf(manager: unknown): Registry | undefined {
  return registries.get(manager as object);
}
