// What a declared dependency refers to, found without creating anything.
import type { Hook } from '../definitions/hooks.js';
import { type Need, specialOf } from '../definitions/recipes.js';
import { type Name, nearest } from '../names.js';
import { isAsyncFunction, isMap, isObject } from '../values.js';
import { type Registry, registryOf, type Service } from './registry.js';

export interface Reference {
  registry: Registry;
  name: Name;
}

/** The services that a need refers to. For a plugin manager that does not exist yet, that is the manager. */
export function referencesOf(context: Registry, need: Need): Reference[] {
  const { kind = 'service', name = need as Name, detail } = specialOf(need) ?? {};
  if (kind === 'service') return [{ registry: context, name }];
  if (kind === 'setting') return [{ registry: context, name: 'config' }];
  if (kind !== 'plugin' && kind !== 'allPlugins') return [];
  const manager = kind === 'plugin' ? (detail as Name) : name;
  const registry = registryOf(context.find(manager)?.actual?.instance);
  if (!registry) return [{ registry: context, name: manager }];
  return (kind === 'plugin' ? [name] : pluginNames(registry)).map((plugin) => ({ registry, name: plugin }));
}

/** In the order registered. An alias would give its plugin twice. */
export function pluginNames({ services }: Registry): Name[] {
  return [...services.values()].filter(({ kind }) => kind !== 'alias').map(({ name }) => name);
}

/** Follows a dotted path through own properties. Where it ends early, `similar` has the near misses. */
export function readSetting(config: unknown, path: string): { value: unknown; similar: string[] } {
  const keys = path.split('.');
  let value = config;
  for (const [index, key] of keys.entries()) {
    if (!isObject(value)) return { value: undefined, similar: [] };
    const inherited = key in Object.prototype && !Object.hasOwn(value, key);
    const next: unknown = isMap(value) ? value.get(key) : inherited ? undefined : value[key];
    if (next === undefined) {
      const similar = nearest(key, Object.keys(value)).filter((word) => word !== key);
      return { value: undefined, similar: similar.map((word) => keys.with(index, word).join('.')) };
    }
    value = next;
  }
  return { value, similar: [] };
}

export function hasAsyncPostConstruct({ plan }: Service): boolean {
  const methods = (plan.target as { prototype?: Record<PropertyKey, unknown> } | undefined)?.prototype;
  return plan.injections?.postConstruct.some((key) => isAsyncFunction(methods![key])) ?? false;
}

/** Whether creating the service now is known to need waiting. Plain factories can only be known from experience. */
export function mustWait(
  start: Service,
  delegators: readonly Hook[] = start.traits?.delegators ?? [],
): boolean {
  const seen = new Set([start]);
  for (const service of seen) {
    const { plan, registry, traits } = service;
    const hooks = [
      ...registry.initializers,
      ...(service === start ? delegators : (traits?.delegators ?? [])),
    ];
    if (plan.async || service.async || hasAsyncPostConstruct(service)) return true;
    if (hooks.some((hook) => isAsyncFunction(hook.code))) return true;
    for (const reference of plan.needs.flatMap((need) => referencesOf(registry.context, need))) {
      const next = reference.registry.find(reference.name)?.actual;
      if (next && next.instance === undefined && !next.lazy && !next.temporary) seen.add(next);
    }
  }
  return false;
}
