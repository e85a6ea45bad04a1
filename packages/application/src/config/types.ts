import type { Identifier } from '@purvey/events';
import type { Name, PluginManagerConfig, ServiceManagerConfig } from '@purvey/service-manager';

/** The key `serviceManager`: a service manager's config in which a specifier may stand for a class or function. */
export type ServicesConfig = WithSpecifiers<ServiceManagerConfig>;

/** The same for the key of a plugin manager whose plugins are of type `T`. */
export type PluginsConfig<T = unknown, Plugins = Record<never, never>> = WithSpecifiers<
  PluginManagerConfig<T, Plugins>
>;

/** A recipe as a data file writes it. */
type DataRecipe = ({ class: string } | { call: string }) & {
  inject?: readonly (Name | Record<string, unknown>)[];
};

type WithSpecifiers<Config> = {
  [Key in keyof Config]: Key extends
    'invokables' | 'disposers' | 'initializers' | 'abstractFactories' | 'abstract_factories'
    ? EachOr<Config[Key], string>
    : Key extends 'factories'
      ? EachOr<Config[Key], string | DataRecipe>
      : Key extends 'delegators'
        ? EachListOr<Config[Key], string>
        : Config[Key];
};

type EachOr<Table, Other> =
  Table extends ReadonlyMap<unknown, unknown> ? Table : { [Key in keyof Table]: Table[Key] | Other };

type EachListOr<Table, Other> =
  Table extends ReadonlyMap<unknown, unknown> ? Table : { [Key in keyof Table]: EachOr<Table[Key], Other> };

/** An entry of `listeners`: a service with `attach(events)`, or a method of a service fetched at its first event. */
export type ListenerConfig =
  | Name
  | {
      readonly service: Name;
      readonly method: string;
      readonly event: string;
      readonly priority?: number;
      /** Hears every event manager with this identifier, and not only the application's. */
      readonly identifier?: Identifier;
      /** When not empty, the listener gets an instance of its own, built with these. */
      readonly options?: Record<string, unknown>;
    };
