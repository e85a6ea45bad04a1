// Resolves what a recipe or a decorated class declares.
import { KEPT_REQUESTER } from '../definitions/plan.js';
import { type Special, specialOf } from '../definitions/recipes.js';
import type { Name } from '../names.js';
import type { Options } from '../types.js';
import { badDeclaration, errorOf, missingSetting, notFound } from './faults.js';
import { creationOf, type Frame, type ScopeStore, trailOf } from './frame.js';
import { pluginNames, readSetting } from './needs.js';
import { type Make, type Registry, registryOf, type Service } from './registry.js';
import { resolve } from './resolver.js';
import { take, WAIT } from './runtime.js';

/** A scope, with the values that it was given under names that no config lists. */
export interface Supplier extends ScopeStore {
  unlisted(registry: Registry, name: Name): Service | undefined;
}

/** The service for a name, as a request in that scope finds it. */
export function lookUp(registry: Registry, name: Name, named: ScopeStore | undefined): Service | undefined {
  return (
    registry.find(name) ??
    ((named ?? registry.runtime.scope) as Supplier | undefined)?.unlisted(registry, name)
  );
}

/** Gives `apply` the values of all that the service declares. The async ones are made side by side. */
export function withNeeds(service: Service, apply: (frame: Frame, values: unknown[]) => unknown): Make {
  const { plan, registry, traits } = service;
  const links = (service.links = plan.needs.map((need) => registry.context.services.get(need as Name)));
  const isFirstStep = traits?.delegators === undefined;
  return (frame) => {
    const values = new Array<unknown>(links.length);
    let waits: Promise<unknown>[] | undefined;
    frame.declaring = isFirstStep;
    for (let index = 0; index < links.length; index++) {
      const link = links[index];
      const value = link === undefined ? resolveNeed(service, frame, index) : resolve(link, frame);
      if (value !== WAIT) values[index] = value;
      else (waits ??= []).push(fillLater(values, index));
    }
    frame.declaring = false;
    return waits === undefined
      ? apply(frame, values)
      : registry.runtime.after(frame, Promise.all(waits), apply.bind(undefined, frame, values));
  };
}

// A closure of the async path is in a function of its own, or the sync path would pay for it too.
function fillLater(values: unknown[], index: number): Promise<unknown> {
  const filled = take().then((box) => void (values[index] = box.value));
  filled.catch(() => {});
  return filled;
}

function resolveNeed(service: Service, frame: Frame, index: number): unknown {
  const { context, collaborators } = service.registry;
  const need = service.plan.needs[index]!;
  const special = specialOf(need);
  const element = service.plan.injections?.elements[index];
  if (element && (special?.kind === 'qualified' || context.bindings?.owns(element.value)))
    return (context.nearestBindings ?? collaborators.openContainer(context)).resolve(frame, element);
  if (special) return resolveSpecial(context, special, frame);
  const found = lookUp(context, need as Name, frame.scope);
  if (found && !found.temporary) service.links![index] = found;
  return fetch(context, need as Name, found, frame);
}

function fetch(registry: Registry, name: Name, found: Service | undefined, frame: Frame): unknown {
  if (!found) throw errorOf(notFound(registry, name, trailOf(frame)));
  (frame.entry as Service | undefined)?.observe(found);
  return resolve(found, frame);
}

export function resolveSpecial(context: Registry, special: Special, frame: Frame): unknown {
  const { kind, optional, detail } = special;
  if (kind === 'option') return (frame.options as Options | undefined)?.[special.name as string];
  if (kind === 'requester') return requesterOf(creationOf(frame));
  const name = kind === 'setting' ? 'config' : kind === 'plugin' ? (detail as Name) : special.name;
  const found = lookUp(context, name, frame.scope);
  if (optional && !isAvailable(found?.actual, frame)) return detail;
  const result = fetch(context, name, found, frame);
  if (kind === 'service') return result;

  return context.runtime.chain(frame, result, (value) => {
    if (kind === 'setting') return settingFrom(value, special, frame);
    const plugins = registryOf(value);
    if (!plugins) throw new TypeError(`${kind}() was given a service that is not a plugin manager.`);
    const plugin = (each: Name): unknown => fetch(plugins, each, plugins.find(each), frame);
    if (kind === 'plugin') return plugin(special.name);
    const waits: Promise<unknown>[] = [];
    const all: unknown[] = [];
    for (const each of pluginNames(plugins))
      if (all[all.push(plugin(each)) - 1] === WAIT) waits.push(fillLater(all, all.length - 1));
    return waits.length === 0 ? all : context.runtime.after(frame, Promise.all(waits), () => all);
  });
}

/** Whether resolving the service would get past looking for it. */
function isAvailable(service: Service | undefined, { captor, scope }: Frame): boolean {
  if (service?.kind !== 'supplied' || captor) return service !== undefined;
  return (scope ?? service.registry.runtime.scope)?.instanceOf(service) !== undefined;
}

function settingFrom(config: unknown, { name, optional, detail }: Special, frame: Frame): unknown {
  const { value, similar } = readSetting(config, name as string);
  if (value !== undefined || optional) return value === undefined ? detail : value;
  throw errorOf(missingSetting(name as string, similar, trailOf(frame)));
}

function requesterOf(frame: Frame | undefined): Name | undefined {
  if (frame?.owner || frame?.entry.lazy) throw errorOf(badDeclaration(trailOf(frame), KEPT_REQUESTER));
  return creationOf(frame?.parent)?.entry.name;
}
