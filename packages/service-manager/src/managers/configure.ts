import type { ContainerModule } from 'inversify';
import type { PluginManagerDefinition } from '../definitions/config.js';
import { declarationOf } from '../definitions/definition.js';
import { Hook } from '../definitions/hooks.js';
import { Layer, type Switches } from '../definitions/layer.js';
import { MergedDefinitions, type NamedTraits } from '../definitions/merged-definitions.js';
import { Deferred } from '../definitions/recipes.js';
import { mergeTraits } from '../definitions/traits.js';
import { configProblem, type Problem, ServiceError, serviceError } from '../errors.js';
import { bridgeOf, openContainer } from '../inversify/bridge.js';
import { fold, type Name, nameLabel } from '../names.js';
import { disposed, errorOf, invalidPlugin, problemOf, unknownSubject } from '../resolution/faults.js';
import { trailOf } from '../resolution/frame.js';
import { type Registry, Service } from '../resolution/registry.js';
import { apply, type PluginManagers } from './apply.js';

/** Makes the plugin manager that an entry of `pluginManagers` describes. */
export type PluginManagerMaker = (
  parent: Registry,
  name: Name,
  definition: PluginManagerDefinition,
  layers: unknown[],
) => object;

/** Checks all of the config and then applies it, so that a mistake changes nothing. */
export function configure(registry: Registry, config: unknown, makePluginManager: PluginManagerMaker): void {
  if (registry.store.state !== 'open') throw errorOf(disposed('manager', []));
  const problems: Problem[] = [];
  const layers = (Array.isArray(config) ? config : [config]).map((layer) => new Layer(layer, problems));
  const switches: Switches = Object.assign({}, ...layers.map((layer) => layer.switches));

  if (registry.configured) refuseLateSwitches(registry, switches, problems);
  else {
    registry.sharedByDefault = switches.sharedByDefault ?? true;
    if (switches.canonicalNames) registry.key = fold;
  }

  const definitions = new MergedDefinitions(registry, layers, problems);
  const traits = mergeTraits(registry, layers, definitions, problems);
  if (registry.configured && !(switches.allowOverride ?? registry.allowOverride)) {
    refuseOverrides(registry, definitions, traits, problems);
  }
  if (registry.rules) {
    for (const [key, layer] of definitions.valueLayers) {
      if (layers[layer]!.switches.trusted) continue;
      const value = definitions.entries.get(key)!;
      const fault = invalidPlugin(new Service(registry, value), value.source);
      if (fault) problems.push(errorOf(fault));
    }
  }
  const abstractFactories = newHooks(layers, 'abstractFactories', registry.abstractFactories, problems);
  const initializers = newHooks(layers, 'initializers', registry.initializers, problems);
  const managers = makePluginManagers(registry, definitions, makePluginManager, problems);
  if (problems.length > 0) throw ServiceError.from(problems);

  const modules = new Set(layers.flatMap((layer) => layer.lists.containerModules as ContainerModule[]));
  if (modules.size > 0) openContainer(registry).load(modules);
  registry.allowOverride = switches.allowOverride ?? registry.allowOverride;
  registry.autowire = switches.autowire ?? registry.autowire;
  registry.abstractFactories.unshift(...abstractFactories.reverse());
  registry.initializers.push(...initializers);
  apply(registry, definitions.entries, traits, managers);
  bridgeOf(registry)?.refresh();

  if (!registry.configured) refuseUnknownSubjects(registry);
  registry.configured = true;
}

function refuseLateSwitches(registry: Registry, switches: Switches, problems: Problem[]): void {
  const current = { sharedByDefault: registry.sharedByDefault, canonicalNames: registry.key === fold };
  for (const key of ['sharedByDefault', 'canonicalNames'] as const) {
    if (switches[key] === undefined || switches[key] === current[key]) continue;
    problems.push(
      configProblem('INVALID_CONFIG', `"${key}" cannot change once the manager exists.`, [], {
        Fix: 'pass it to the constructor, since it alters the meaning of every definition.',
      }),
    );
  }
}

function refuseOverrides(
  registry: Registry,
  definitions: MergedDefinitions,
  traits: Map<Name, NamedTraits>,
  problems: Problem[],
): void {
  for (const key of new Set([...definitions.entries.keys(), ...traits.keys()])) {
    const entry = registry.services.get(key) ?? registry.found.get(key);
    const redefined = definitions.entries.has(key);
    if (!entry || (!redefined && !isInUse(entry)) || (entry.temporary && !isInUse(entry))) continue;
    const headline = `"${nameLabel(entry.name)}" ${redefined ? 'is already defined' : 'already has an instance'}.`;
    problems.push(
      configProblem('OVERRIDE_NOT_ALLOWED', headline, [entry.name], {
        Declared: declarationOf(entry),
        Fix: "change it in a later layer of the constructor's config, or call setAllowOverride(true).",
      }),
    );
  }
}

function isInUse(service: Service): boolean {
  const { suspended, running } = service.registry.runtime;
  const underWay = [...trailOf(running.frame), ...[...suspended].map(({ entry }) => entry)];
  return service.ready !== undefined || underWay.includes(service);
}

/** The items of a list that are not registered yet. Classes are constructed now, to fail early. */
function newHooks(
  layers: readonly Layer[],
  key: 'abstractFactories' | 'initializers',
  registered: readonly Hook[],
  problems: Problem[],
): Hook[] {
  const hooks: Hook[] = [];
  let seen: Set<unknown> | undefined;
  for (const { lists, origin } of layers) {
    for (const item of lists[key]) {
      if ((seen ??= new Set(registered.map((hook) => hook.given))).has(item)) continue;
      seen.add(item);
      const hook = new Hook(item, key === 'initializers' ? 'initialize' : 'create', origin);
      try {
        if (!(item instanceof Deferred)) void hook.callable;
        hooks.push(hook);
      } catch (cause) {
        problems.push(
          serviceError('INVALID_CONFIG', `${hook.label} in "${key}" could not be constructed.`, {}, cause),
        );
      }
    }
  }
  return hooks;
}

function makePluginManagers(
  registry: Registry,
  definitions: MergedDefinitions,
  make: PluginManagerMaker,
  problems: Problem[],
): PluginManagers {
  const managers: PluginManagers = new Map();
  for (const entry of definitions.entries.values()) {
    if (entry.kind !== 'pluginManager') continue;
    const definition = entry.source as PluginManagerDefinition;
    const layers: unknown[] = [definition.config ?? []].flat();
    if (definition.configKey !== undefined) {
      const given = definitions.entries.get('config');
      const config = given
        ? given.kind === 'value' && given.source
        : (registry.services.get('config') ?? registry.context.find('config'))?.instance;
      const snakeCase = definition.configKey.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
      for (const key of new Set([definition.configKey, snakeCase])) {
        if (config && Object.hasOwn(config, key)) layers.push((config as Record<string, unknown>)[key] ?? {});
      }
    }
    try {
      managers.set(entry, make(registry, entry.name, definition, layers));
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      problems.push(...error.problems);
    }
  }
  return managers;
}

/** With no abstract factory or other open source of names, a flag on an unknown name can only be a mistake. */
function refuseUnknownSubjects(registry: Registry): void {
  const { abstractFactories, autowire, bindings, parent, plugins } = registry;
  if (abstractFactories.length > 0 || autowire || bindings || parent || plugins.size > 0) return;
  const problems: Problem[] = [];
  for (const [key, { name, traits }] of registry.traits) {
    const flagged =
      traits.shared !== undefined || traits.lazy || traits.eager || traits.borrowed || traits.disposers;
    if (flagged && !registry.services.has(key))
      problems.push(problemOf(unknownSubject(registry, name, traits)));
  }
  if (problems.length > 0) throw ServiceError.from(problems);
}
