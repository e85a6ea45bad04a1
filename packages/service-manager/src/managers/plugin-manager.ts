import type { PluginManagerConfig, PluginManagerOptions } from '../definitions/config.js';
import { serviceError } from '../errors.js';
import { describeValue, type Name, nameLabel } from '../names.js';
import { FactoryLocator } from '../resolution/locator.js';
import { registryOf, Registry } from '../resolution/registry.js';
import type { Locator, NameIn, NoNames, ServiceOf, Services } from '../types.js';
import type { PluginManagerMaker } from './configure.js';
import { Manager } from './manager.js';

/**
 * A manager for one family of objects, all of type `T`. Its factories reach the application's services, but its
 * own `get` and `has` never do, so a name from a URL or a database row can only fetch a plugin.
 */
export class PluginManager<T = unknown, Plugins = NoNames> extends Manager<Plugins, T, Services, NoNames> {
  /** `services` is a manager, or the locator that a factory is given. The plugins are disposed with it. */
  constructor(
    services: Pick<Locator, 'has'>,
    config:
      | PluginManagerConfig<NoInfer<T>, NoInfer<Plugins>>
      | readonly PluginManagerConfig<NoInfer<T>, NoInfer<Plugins>>[] = {},
    options: PluginManagerOptions<T> = {},
  ) {
    const declared = services instanceof Registry;
    const parent = declared ? services : registryBehind(services, "A plugin manager's first argument");
    super(
      new Registry(parent.collaborators, parent, { ...options, name: options.name ?? 'plugins' }),
      config,
      makePluginManager,
    );
    // One from `pluginManagers` is adopted when all of the config has passed its checks.
    if (!declared) parent.plugins.set(this.registry, undefined);
  }

  /** What errors and listings call this manager. */
  get name(): string {
    return this.registry.rules!.name;
  }

  /** The plugin. With options that are not empty it is a new one, as from `build`. */
  override get<N extends Name>(
    name: NameIn<Plugins, N, NoNames>,
    options?: object,
  ): ServiceOf<Plugins, N, T, NoNames> {
    return hasOptions(options) ? this.build(name, options) : super.get(name);
  }

  /** `get`, waiting for whatever is async. */
  override getAsync<N extends Name>(
    name: NameIn<Plugins, N, NoNames>,
    options?: object,
  ): Promise<Awaited<ServiceOf<Plugins, N, T, NoNames>>> {
    return hasOptions(options) ? this.buildAsync(name, options) : super.getAsync(name);
  }
}

function hasOptions(options: object | undefined): boolean {
  if (options === undefined || options === null) return false;
  // An empty object literal has no prototype beyond its own realm's `Object.prototype`.
  const prototype: unknown = Object.getPrototypeOf(options);
  return (
    Reflect.ownKeys(options).length > 0 || (prototype !== null && Object.getPrototypeOf(prototype) !== null)
  );
}

export const makePluginManager: PluginManagerMaker = (parent, name, { instanceOf, validate }, layers) =>
  new PluginManager(parent as never, layers as PluginManagerConfig[], {
    name: nameLabel(name),
    instanceOf,
    validate,
  });

/** The registry of a manager, a scope or a factory's locator. */
export function registryBehind(services: unknown, what: string): Registry {
  const registry = FactoryLocator.registryOf(services) ?? registryOf(services);
  if (registry) return registry;
  throw serviceError('INVALID_CONFIG', `${what} is ${describeValue(services)}, not a service manager.`);
}
