import type { ServiceManagerConfig, ServiceManagerOptions } from './config/types.js';
import { badDeclaration, errorOf, notFound } from './faults.js';
import { Bridge } from './inversify/bridge.js';
import { Manager } from './manager.js';
import type { Name } from './names.js';
import { makePluginManager, PluginManager, registryBehind } from './plugin-manager.js';
import { Registry } from './registry.js';
import type { BuiltInServices, NoNames, Services } from './types.js';

/** Creates, caches and disposes an application's services. `M` maps their names to their types. */
export class ServiceManager<M = Services> extends Manager<M, unknown, M, BuiltInServices> {
  /** With an array of layers, a later definition of a name replaces an earlier one, and lists accumulate. */
  constructor(
    config: ServiceManagerConfig<NoInfer<M>> | readonly ServiceManagerConfig<NoInfer<M>>[] = {},
    { parent, container }: ServiceManagerOptions = {},
  ) {
    const registry = new Registry(parent && registryBehind(parent, 'The option "parent"'));
    if (container) registry.openBridge = new Bridge(registry, container);
    super(registry, config, makePluginManager);
  }

  /** A plugin manager that already exists, such as one from `pluginManagers`. Creates nothing. */
  pluginManager<T = unknown, Plugins = NoNames>(name: Name): PluginManager<T, Plugins> {
    const entry = Registry.actual(this.registry.find(name));
    if (!entry) throw errorOf(notFound(this.registry, name, []));
    if (entry.instance instanceof PluginManager) return entry.instance as PluginManager<T, Plugins>;
    throw errorOf(
      badDeclaration(
        [entry],
        `"${entry.label}" is not a plugin manager.`,
        'declare it under "pluginManagers".',
      ),
    );
  }
}
