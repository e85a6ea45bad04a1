import type { ServiceManagerConfig, ServiceManagerOptions } from '../definitions/config.js';
import { checkInversify } from '../inversify-internals.js';
import { openContainer } from '../inversify/bridge.js';
import type { Name } from '../names.js';
import { askAbstractFactories } from '../resolution/abstract-factories.js';
import { compile } from '../resolution/compile.js';
import { errorOf, notFound, notPluginManager } from '../resolution/faults.js';
import { type Collaborators, Registry } from '../resolution/registry.js';
import type { BuiltInServices, NoNames, Services } from '../types.js';
import { Manager } from './manager.js';
import { makePluginManager, PluginManager, registryBehind } from './plugin-manager.js';

const COLLABORATORS: Collaborators = { compile, askAbstractFactories, openContainer };

/** Creates, caches and disposes an application's services. `M` maps their names to their types. */
export class ServiceManager<M = Services> extends Manager<M, unknown, M, BuiltInServices> {
  /** With an array of layers, a later definition of a name replaces an earlier one, and lists accumulate. */
  constructor(
    config: ServiceManagerConfig<NoInfer<M>> | readonly ServiceManagerConfig<NoInfer<M>>[] = {},
    { parent, container }: ServiceManagerOptions = {},
  ) {
    checkInversify();
    const registry = new Registry(COLLABORATORS, parent && registryBehind(parent, 'The option "parent"'));
    if (container) openContainer(registry, container);
    super(registry, config, makePluginManager);
  }

  /** A plugin manager that already exists, such as one from `pluginManagers`. Creates nothing. */
  pluginManager<T = unknown, Plugins = NoNames>(name: Name): PluginManager<T, Plugins> {
    const service = this.registry.find(name)?.actual;
    if (!service) throw errorOf(notFound(this.registry, name, []));
    if (service.instance instanceof PluginManager) return service.instance as PluginManager<T, Plugins>;
    throw errorOf(notPluginManager([service]));
  }
}
