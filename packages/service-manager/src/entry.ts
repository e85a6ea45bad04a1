import type { Hook } from './config/hooks.js';
import type { AbstractClass, Name } from './names.js';
import { nameLabel } from './names.js';
import type { Registry } from './registry.js';
import type { Frame } from './resolution/frame.js';
import type { Plan } from './resolution/plan.js';
import type { Recording } from './resolution/replay.js';
import type { Lifetime, Origin, ServiceKind } from './types.js';

/** What the config says about a name, apart from its definition. */
export interface Traits {
  shared?: boolean;
  scoped?: boolean;
  eager?: boolean;
  lazy?: boolean | AbstractClass;
  disposers?: Hook;
  delegators?: Hook[];
  origin?: Origin;
}

/** Holds the one instance of a shared service, or of a scoped one in one scope. */
export class Slot {
  /** `undefined` until the instance is made: no service can be `undefined`. */
  value: unknown = undefined;
  /** The async creation that will fill the slot. */
  pending: Frame | undefined = undefined;
  proxy: object | undefined = undefined;
  /** The scope was given the value, and so does not close it. */
  supplied = false;
}

/** One service: its definition, its traits, and what resolving it has found out. */
export class Entry {
  /** What `get` returns, once that takes no more work: a ready value, a shared instance or a lazy proxy. */
  ready: unknown = undefined;
  lifetime: Lifetime = 'unshared';
  lazy = false;
  traits: Traits | undefined = undefined;
  /** The definitions that this one replaced, oldest first. */
  replaced: Entry | undefined = undefined;
  slot: Slot | undefined = undefined;
  /** A scoped service's place in each scope's slots. */
  index = -1;
  plan: Plan | undefined = undefined;
  recording: Recording | undefined = undefined;
  /** Its class, once that is known to have no `@preDestroy`. */
  inertClass: unknown = null;
  /** What its factory was seen to ask for. */
  observed: Set<Entry> | undefined = undefined;
  /** How many creations of it are under way. */
  live = 0;
  /** Set once a creation has failed. */
  hasFailed = false;
  /** Set once a creation has had to wait. */
  async = false;
  /** Made up for one lookup, and remembered only while it is being created or holds an instance. */
  ephemeral = false;

  /**
   * `source` depends on `kind`: the value, the class, the recipe, a `Hook` for a factory or abstract
   * factory, an alias's target name, or a plugin manager's definition.
   */
  constructor(
    readonly registry: Registry,
    readonly name: Name,
    readonly kind: ServiceKind,
    readonly source: unknown,
    readonly origin?: Origin,
  ) {}

  /** The name as text, with its plugin manager in front. */
  get label(): string {
    return this.registry.qualify(nameLabel(this.name));
  }

  /** The name in a listing by `registry`, where the plugins of its managers need theirs in front. */
  nameFrom(registry: Registry): Name {
    return this.registry.rules && this.registry !== registry ? this.label : this.name;
  }

  /** When false, the search for a cycle can be skipped. An abstract factory's entry may be new and so know nothing. */
  get mayBeInPath(): boolean {
    return this.live !== 0 || this.hasFailed || this.kind === 'abstract';
  }

  /** The instance of a shared service, if it has been made. */
  get instance(): unknown {
    return this.kind === 'value' ? this.source : this.slot?.value;
  }

  observe(dependency: Entry): void {
    if (dependency.ephemeral && dependency.kind !== 'binding') {
      const { registry, name, kind, lifetime } = dependency;
      const kept = registry.found.get(registry.key(name)) === dependency;
      if (!kept && kind === 'alias') return this.observe(registry.destination(dependency).entry ?? this);
      // Entries made up for one lookup or one scope can be endless in number, so they are not kept.
      if (kind === 'supplied' || (!kept && lifetime === 'unshared')) return;
    }
    if (dependency !== this) (this.observed ??= new Set()).add(dependency);
  }
}

const CONFIG_KEYS: Partial<Record<ServiceKind, string>> = {
  value: 'services',
  invokable: 'invokables',
  recipe: 'factories',
  factory: 'factories',
  abstract: 'abstractFactories',
  alias: 'aliases',
  supplied: 'scoped',
  pluginManager: 'pluginManagers',
};

/** Where in the config something stands, as in `module billing, serviceManager.factories`. */
export function placeOf(origin: Origin | undefined, key?: string): string {
  return [origin?.source, [origin?.key, key].filter(Boolean).join('.')].filter(Boolean).join(', ');
}

export function declarationOf(entry: Entry): string {
  const place =
    entry.kind === 'binding' ? 'the Inversify container' : placeOf(entry.origin, CONFIG_KEYS[entry.kind]);
  return `"${nameLabel(entry.name)}" in ${place}`;
}
