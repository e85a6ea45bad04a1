// Puts config that has passed its checks into a registry.
import type { Definition } from '../definitions/definition.js';
import type { NamedTraits } from '../definitions/merged-definitions.js';
import type { Name } from '../names.js';
import { type Registry, registryOf, Service } from '../resolution/registry.js';
import { isObject } from '../values.js';

/** The plugin manager that was made for each definition of one. */
export type PluginManagers = Map<Definition, object>;

export function apply(
  registry: Registry,
  definitions: Map<Name, Definition>,
  traits: Map<Name, NamedTraits>,
  managers: PluginManagers,
): void {
  const { services, found, runtime } = registry;
  const define = (key: Name, definition: Definition): Service => {
    const service = new Service(registry, definition);
    if (registry.configured) found.delete(key);
    services.set(key, service);
    return service;
  };

  for (const [key, named] of traits) registry.traits.set(key, named);
  definitions.forEach((definition, key) => {
    if (registry.configured && definition.kind === 'alias') registry.traits.delete(key);
    else if (registry.configured && !traits.has(key) && services.has(key))
      delete registry.traits.get(key)?.traits.shared;
    const service = define(key, definition);
    // The user's own values are never closed, even if a factory returns one too.
    if (definition.kind === 'value' && isObject(definition.source))
      runtime.claims.set(definition.source, null);
    if (definition.kind !== 'pluginManager') return;
    service.instance = service.ready = managers.get(definition);
    registry.plugins.set(registryOf(service.instance)!, service);
  });

  // A service with new traits is made anew, so that they apply and any old instance is forgotten.
  for (const key of traits.keys()) {
    const old = services.get(key);
    if (!old) found.delete(key);
    else if (!definitions.has(key) && old.kind !== 'value' && old.kind !== 'pluginManager') define(key, old);
  }

  for (const [key, { name, traits: own }] of traits) {
    if (!own.scoped || services.has(key)) continue;
    const provided = registry.find(name)?.actual;
    // What the parent has as scoped is the same service. What it has otherwise is shadowed.
    const inherited = provided !== undefined && provided.registry.context !== registry.context;
    if (inherited && provided.lifetime === 'scoped') own.scoped = false;
    else if (!provided || inherited)
      define(key, { name, kind: 'supplied', source: undefined, origin: own.origin });
  }
  if (registry.configured) runtime.version++;
}
