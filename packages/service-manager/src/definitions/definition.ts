import { type AbstractClass, type Name, nameLabel } from '../names.js';
import type { Lifetime, Origin, ServiceKind } from '../types.js';
import type { Hook } from './hooks.js';

/** How the config says that a name is made. */
export interface Definition {
  readonly name: Name;
  readonly kind: ServiceKind;
  /**
   * By `kind`: the value, the class, the recipe, a `Hook` for a factory or abstract factory, an alias's target, or
   * a plugin manager's definition.
   */
  readonly source: unknown;
  readonly origin?: Origin;
  /** The definition that this one took the place of. */
  readonly replaced?: Definition;
}

/** What the config says about a name, apart from its definition. */
export interface Traits {
  shared?: boolean;
  scoped?: boolean;
  eager?: boolean;
  borrowed?: boolean;
  lazy?: boolean | AbstractClass;
  disposers?: Hook;
  delegators?: Hook[];
  origin?: Origin;
}

/** A definition with all that the config says about it. */
export interface Entry extends Definition {
  readonly traits: Readonly<Traits> | undefined;
  readonly lifetime: Lifetime;
  readonly lazy: boolean;
  /** The name as text, with its plugin manager in front. */
  readonly label: string;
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

export function declarationOf({ name, kind, origin }: Definition): string {
  const place = kind === 'binding' ? 'the Inversify container' : placeOf(origin, CONFIG_KEYS[kind]);
  return `"${nameLabel(name)}" in ${place}`;
}
