import type { ContainerModule } from 'inversify';
import { declarationOf, type Entry } from '../entry.js';
import { type Problem, ServiceError } from '../errors.js';
import { disposed, errorOf, invalidPlugin, problemOf, unknownSubject } from '../faults.js';
import { fold, type Name, nameLabel } from '../names.js';
import { Deferred } from '../recipes.js';
import type { Registry } from '../registry.js';
import { Definitions } from './definitions.js';
import { Hook } from './hooks.js';
import { configProblem, Layer, type Switches } from './layer.js';
import { mergeTraits, type NamedTraits } from './traits.js';
import type { PluginManagerDefinition } from './types.js';

/** Makes the plugin manager that an entry of `pluginManagers` describes. */
export type PluginManagerMaker = (
  parent: Registry,
  name: Name,
  definition: PluginManagerDefinition,
  layers: unknown[],
) => Registry;

/** Checks all of the config and then applies it, so that a mistake changes nothing. */
export function configure(registry: Registry, config: unknown, makePluginManager: PluginManagerMaker): void {
  if (registry.closed) throw errorOf(disposed('manager', []));
  const problems: Problem[] = [];
  const layers = (Array.isArray(config) ? config : [config]).map(
    (layer) => new Layer(layer, registry, problems),
  );
  const switches: Switches = Object.assign({}, ...layers.map((layer) => layer.switches));

  if (registry.configured) refuseLateSwitches(registry, switches, problems);
  else {
    registry.sharedByDefault = switches.sharedByDefault ?? true;
    if (switches.canonicalNames) registry.key = fold;
  }

  const definitions = new Definitions(registry, layers, problems);
  const traits = mergeTraits(registry, layers, definitions, problems);
  if (registry.configured && !(switches.allowOverride ?? registry.allowOverride)) {
    refuseOverrides(registry, definitions, traits, problems);
  }
  if (registry.rules) {
    for (const [key, layer] of definitions.valueLayers) {
      if (layers[layer]!.switches.trusted) continue;
      const entry = definitions.entries.get(key)!;
      const fault = invalidPlugin(entry, entry.source, [entry]);
      if (fault) problems.push(errorOf(fault));
    }
  }
  const abstractFactories = newHooks(layers, 'abstractFactories', registry.abstractFactories, problems);
  const initializers = newHooks(layers, 'initializers', registry.initializers, problems);
  const managers = makePluginManagers(registry, definitions, makePluginManager, problems);
  if (problems.length > 0) throw ServiceError.from(problems);

  const modules = new Set(layers.flatMap((layer) => layer.lists.containerModules as ContainerModule[]));
  if (modules.size > 0) registry.bridge.load(modules);
  registry.allowOverride = switches.allowOverride ?? registry.allowOverride;
  registry.autowire = switches.autowire ?? registry.autowire;
  registry.abstractFactories.unshift(...abstractFactories.reverse());
  registry.initializers.push(...initializers);
  for (const [entry, plugins] of managers) registry.adopt(plugins, entry);
  registry.apply(definitions.entries, traits);

  if (!registry.configured && !registry.hasOpenNames) refuseUnknownSubjects(registry);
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
  definitions: Definitions,
  traits: Map<Name, NamedTraits>,
  problems: Problem[],
): void {
  for (const key of new Set([...definitions.entries.keys(), ...traits.keys()])) {
    const entry = registry.entries.get(key) ?? registry.found.get(key);
    const redefined = definitions.entries.has(key);
    if (!entry || (!redefined && !isInUse(entry)) || (entry.ephemeral && !isInUse(entry))) continue;
    const headline = `"${nameLabel(entry.name)}" ${redefined ? 'is already defined' : 'already has an instance'}.`;
    problems.push(
      configProblem('OVERRIDE_NOT_ALLOWED', headline, [entry.name], {
        Declared: declarationOf(entry),
        Fix: "change it in a later layer of the constructor's config, or call setAllowOverride(true).",
      }),
    );
  }
}

function isInUse(entry: Entry): boolean {
  return entry.ready !== undefined || entry.live > 0;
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
        const problem = configProblem(
          'INVALID_CONFIG',
          `${hook.label} in "${key}" could not be constructed.`,
          [],
          {},
        );
        problems.push(new ServiceError(problem, { cause }));
      }
    }
  }
  return hooks;
}

function makePluginManagers(
  registry: Registry,
  definitions: Definitions,
  make: PluginManagerMaker,
  problems: Problem[],
): Map<Entry, Registry> {
  const managers = new Map<Entry, Registry>();
  for (const entry of definitions.entries.values()) {
    if (entry.kind !== 'pluginManager') continue;
    const definition = entry.source as PluginManagerDefinition;
    const layers: unknown[] = [definition.config ?? []].flat();
    if (definition.configKey !== undefined) {
      const config = (definitions.get('config') ?? registry.context.find('config'))?.instance;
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
  const problems: Problem[] = [];
  for (const [key, { name, traits }] of registry.traits) {
    const flagged = traits.shared !== undefined || traits.lazy || traits.eager || traits.disposers;
    if (flagged && !registry.entries.has(key))
      problems.push(problemOf(unknownSubject(registry, name, traits)));
  }
  if (problems.length > 0) throw ServiceError.from(problems);
}
