import type { Container, ContainerModule } from 'inversify';
import type { AbstractClass, Class, Name } from '../names.js';
import type { Deferred, Recipe } from './recipes.js';
import type { BuiltInServices, IfDeclared, Locator, NoNames, Options, Origin, Services } from '../types.js';

/** Creates a service. As an object or class, it is what `factories` accepts beside a function. */
export interface FactoryObject<T = unknown, M = Services> {
  create(services: Locator<M>, name: Name, options?: Options): T | Promise<T>;
}

/** Creates a service. It is async if it returns a native promise. */
export type Factory<T = unknown, M = Services> = FactoryObject<T, M>['create'];

/** Creates the services whose names it accepts. */
export interface AbstractFactory<T = unknown, M = Services> extends FactoryObject<T, M> {
  canCreate(services: Locator<M>, name: Name): boolean;
}

/** Wraps the creation of a service. As an object or class, it is what `delegators` accepts beside a function. */
export interface DelegatorObject<T = unknown, M = Services> {
  create(services: Locator<M>, name: Name, create: () => T, options?: Options): T | Promise<T>;
}

/** Wraps the creation of a service. `create` gives the finished inner layer, even when that is async. */
export type Delegator<T = unknown, M = Services> = DelegatorObject<T, M>['create'];

/** Sees each new instance. As an object or class, it is what `initializers` accepts beside a function. */
export interface InitializerObject<T = unknown, M = Services> {
  initialize(services: Locator<M>, instance: T): unknown;
}

/** Sees each new instance, before any delegator does. */
export type Initializer<T = unknown, M = Services> = InitializerObject<T, M>['initialize'];

/** Closes an instance. It is awaited if it returns a native promise. */
export type Disposer<T = unknown> = { close(instance: T): unknown }['close'];

/** The forms that a hook may be given in: a function, an object or a class, now or at first need. */
export type Forms<Fn, Obj> = Fn | Obj | Class<Obj> | Deferred;

/** What each table of the config holds for a service of type `T`. */
export interface TableValues<T, M> {
  services: T;
  invokables: Class<T> | Deferred;
  factories: Forms<Factory<T, M>, FactoryObject<T, M>> | Recipe<T, M>;
  delegators: readonly Forms<Delegator<T, M>, DelegatorObject<T, M>>[];
  disposers: Disposer<T> | Deferred;
  flags: boolean;
  lazy: boolean | AbstractClass<T>;
}

/** Name → value, as an object or a `Map`. Once `Own` declares a name, an object's keys are checked. */
export type Table<Key extends keyof TableValues<never, never>, Own, T, M, Extra> =
  | (IfDeclared<
      Own,
      { readonly [N in keyof Own]?: TableValues<Own[N], M>[Key] } & {
        readonly [N in Exclude<keyof Extra, keyof Own>]?: TableValues<Extra[N], M>[Key];
      },
      { readonly [name: string]: TableValues<T, M>[Key] }
    > & { readonly [name: symbol]: TableValues<T, M>[Key] })
  | ReadonlyMap<Name, TableValues<T, M>[Key]>;

/** A name that the maps declare, or any symbol or class. */
type KnownName<Own, Extra> = keyof Own | keyof Extra | Exclude<Name, string>;

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;

/** A list of names. Its first 100 places are checked, and a computed list, which has no known places, is not. */
export type NameList<Own, Extra> = readonly Name[] &
  IfDeclared<Own, { readonly [Place in `${Digit | `${Digit}${Digit}`}`]?: KnownName<Own, Extra> }, unknown>;

/**
 * New name → existing name. An object that is written in place is held to the first form. One that is written
 * elsewhere, and so has `string` for its targets, passes as the second.
 */
export type AliasTable<Own, Extra> =
  | IfDeclared<
      Own,
      | { readonly [N in keyof Own | keyof Extra | symbol]?: KnownName<Own, Extra> }
      | { readonly [name: symbol]: Name },
      { readonly [name: string | symbol]: Name }
    >
  | ReadonlyMap<Name, Name>;

/** The keys that a service manager and a plugin manager share. */
export interface ManagerConfig<Own, T, M, Extra> {
  /** Ready values. They are returned untouched and never disposed. */
  services?: Table<'services', Own, T, M, Extra>;
  /** Classes with Inversify's decorators, or with no dependencies. A list registers each class under itself. */
  invokables?: Table<'invokables', Own, T, M, Extra> | readonly Class<T>[];
  /** Functions, factory objects or classes, and recipes. */
  factories?: Table<'factories', Own, T, M, Extra>;
  /** Asked, newest first, about names that nothing else provides. */
  abstractFactories?: readonly Forms<never, AbstractFactory<T, M>>[];
  /** New name → existing name. */
  aliases?: AliasTable<Own, Extra>;
  /** Wrappers around a service's creation. The first wraps the factory, and the last is outermost. */
  delegators?: Table<'delegators', Own, T, M, Extra>;
  /** Hooks that see every new instance. */
  initializers?: readonly Forms<Initializer<T, M>, InitializerObject<T, M>>[];
  /** Whether a service is cached. */
  shared?: Table<'flags', Own, T, M, Extra>;
  /** Whether services are cached unless `shared` says otherwise. Accepted only at construction. */
  sharedByDefault?: boolean;
  /** Whether `configure` and the setters may redefine a name. */
  allowOverride?: boolean;
  /** Services made at first use, behind a proxy. A name may map to its class, for `instanceof`. */
  lazy?: NameList<Own, Extra> | Table<'lazy', Own, T, M, Extra>;
  /** Services with one instance per scope. With no definition, the scope supplies the value. */
  scoped?: NameList<Own, Extra> | Table<'flags', Own, T, M, Extra>;
  /** Services that `start()` creates. */
  eager?: NameList<Own, Extra> | Table<'flags', Own, T, M, Extra>;
  /** Services that belong to someone else, and so are never closed. */
  borrowed?: NameList<Own, Extra> | Table<'flags', Own, T, M, Extra>;
  /** How to close a service. */
  disposers?: Table<'disposers', Own, T, M, Extra>;
  /** Plugin managers to register as services. */
  pluginManagers?:
    | { readonly [name: string | symbol]: PluginManagerDefinition<M> }
    | ReadonlyMap<Name, PluginManagerDefinition<M>>;
  /** Inversify modules to load into `container`. */
  containerModules?: readonly ContainerModule[];
  /** Lets any `@injectable()` class be fetched without being registered. */
  autowire?: boolean;
  /** Makes names ignore case and separators, as ZF2's did. Accepted only at construction. */
  canonicalNames?: boolean;
  /** Exempts this layer's `services` from a plugin manager's rules, for the fakes of a test. */
  trusted?: boolean;
  /** Where this layer came from, for errors and `graph()`. */
  origin?: Origin;

  /** ZF2's spelling of `abstractFactories`. */
  abstract_factories?: this['abstractFactories'];
  /** ZF2's spelling of `sharedByDefault`. */
  shared_by_default?: boolean;
  /** ZF2's spelling of `allowOverride`. */
  allow_override?: boolean;
  /** The snake_case spelling of `pluginManagers`. */
  plugin_managers?: this['pluginManagers'];
  /** The snake_case spelling of `containerModules`. */
  container_modules?: readonly ContainerModule[];
  /** The snake_case spelling of `canonicalNames`. */
  canonical_names?: boolean;
}

/** One layer of a service manager's config. */
export type ServiceManagerConfig<M = Services> = ManagerConfig<M, unknown, M, BuiltInServices>;

/** One layer of a plugin manager's config. Its factories are given the application's services. */
export type PluginManagerConfig<T = unknown, Plugins = NoNames, M = Services> = ManagerConfig<
  Plugins,
  T,
  M,
  NoNames
>;

/** What a plugin must be. */
export interface PluginRules<T = unknown> {
  /** Every plugin must be an instance of this class. */
  instanceOf?: AbstractClass<T>;
  /** Refuses a plugin by returning `false` or by throwing. */
  validate?(plugin: unknown): boolean | void;
}

/** The last argument of `new PluginManager`. */
export interface PluginManagerOptions<T = unknown> extends PluginRules<T> {
  /** What errors and listings call the manager. */
  name?: string;
}

/** An entry of `pluginManagers`. */
export interface PluginManagerDefinition<M = Services> extends PluginRules {
  /** The manager's config, or its layers. */
  config?: PluginManagerConfig<unknown, NoNames, M> | readonly PluginManagerConfig<unknown, NoNames, M>[];
  /** A top-level key of the service `config` that holds more of its config. */
  configKey?: string;
  /** With `'domain.'`, the parent serves the plugin `Company` under the name `domain.Company`. */
  prefix?: string;
}

/** The second argument of `new ServiceManager`. */
export interface ServiceManagerOptions {
  /** A manager to fall back to. Its services are made from its own config and stay its own to dispose. */
  parent?: Pick<Locator, 'has'>;
  /** An Inversify container to adopt as `container`. */
  container?: Container;
}
