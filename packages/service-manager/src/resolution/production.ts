// Runs a definition: its dependencies, its factory or constructor, and the initializers.
import { types } from 'node:util';
import type { Callable } from '../config/hooks.js';
import {
  badDeclaration,
  errorOf,
  invalidPlugin,
  missingSetting,
  notFound,
  notReady,
  returnedNothing,
} from '../faults.js';
import type { Entry } from '../entry.js';
import { inject } from '../inversify/construction.js';
import { Dependency, optionKey } from '../recipes.js';
import { registryOf } from '../registry.js';
import type { Options } from '../types.js';
import { delegate } from './delegation.js';
import { type Frame, trailOf } from './frame.js';
import { BoundLocator, isAvailable } from './locator.js';
import { type Plan, planOf, readSetting, referenceOf } from './plan.js';
import { resolve } from './resolver.js';
import { type Box, WAIT } from './runtime.js';

type Constructor = new (...args: unknown[]) => unknown;

/** The finished service: produced, initialized, delegated and, if it is a plugin, validated. */
export function produceFully(frame: Frame, plan: Plan): unknown {
  if (plan.unloaded !== undefined) return load(frame, plan, produceFully);
  const { entry } = frame;
  const { runtime, rules } = entry.registry;
  const delegators = entry.traits?.delegators;
  const result = delegators
    ? delegate(frame, delegators, delegators.length)
    : initialized(frame, produce(frame, plan));
  if (!rules?.instanceOf && !rules?.validate) return result;
  return runtime.chain(frame, result, (plugin) => {
    const fault = invalidPlugin(entry, plugin, () => trailOf(frame));
    if (fault) throw errorOf(fault);
    return plugin;
  });
}

/** The `result` of `produce`, after the initializers have seen it. */
export function initialized(frame: Frame, result: unknown): unknown {
  const { runtime } = frame.entry.registry;
  const initializers = frame.entry.kind === 'binding' ? [] : frame.entry.registry.initializers;
  const initialize = (instance: unknown, from: number): unknown => {
    frame.product = instance;
    for (let index = from; index < initializers.length; index++) {
      const outcome = initializers[index]!.callable(locatorFor(frame), instance);
      if (isNativePromise(outcome)) return awaitResult(frame, outcome, () => initialize(instance, index + 1));
    }
    return instance;
  };
  return runtime.chain(frame, result, (instance) => initialize(instance, 0));
}

/** The object that the definition itself gives. */
export function produce(frame: Frame, plan: Plan): unknown {
  if (plan.unloaded !== undefined) return load(frame, plan, produce);
  if (plan.mistake !== undefined && !(plan.mistake.unlessBuilt && frame.options)) {
    throw errorOf(badDeclaration(trailOf(frame), plan.mistake.headline, plan.mistake.fix));
  }
  // An async function is not even started for a caller who cannot wait for it.
  if (plan.async && !frame.mayWait) throw errorOf(notReady(trailOf(frame)));

  if (plan.hook !== undefined) {
    return accept(
      frame,
      plan.hook.callable(locatorFor(frame), frame.entry.name, frame.options),
      'The factory',
    );
  }

  const { links } = plan;
  const args = new Array<unknown>(links.length);
  let waits: Promise<unknown>[] | undefined;
  for (let index = 0; index < links.length; index++) {
    const link = links[index] ?? linkRegistered(frame, plan, index);
    const value =
      link === undefined
        ? resolveDependency(frame, plan, index)
        : resolve(link, frame, frame.scope, frame.mayWait);
    if (value !== WAIT) args[index] = value;
    else (waits ??= []).push(fillLater(frame, args, index));
  }
  return waits === undefined ? apply(frame, plan, args) : applyLater(frame, plan, args, waits);
}

// The closures of the async path live in functions of their own: in `produce` they would slow the sync path.
function fillLater(frame: Frame, args: unknown[], index: number): Promise<unknown> {
  const filled = frame.entry.registry.runtime.take().then((box: Box) => void (args[index] = box.value));
  filled.catch(() => {});
  return filled;
}

function applyLater(frame: Frame, plan: Plan, args: unknown[], waits: Promise<unknown>[]): unknown {
  return frame.entry.registry.runtime.after(frame, Promise.all(waits), () => apply(frame, plan, args));
}

function apply(frame: Frame, plan: Plan, args: unknown[]): unknown {
  switch (plan.how) {
    case 'construct':
      return instantiate(plan.target as Constructor, args);
    case 'inject':
      return inject(frame, plan, args);
    case 'call':
      return accept(frame, (plan.target as Callable)(...args), 'The function');
    default:
      return frame.entry.registry.bridge.fetch(frame, frame.entry.name);
  }
}

/** `new type(...args)`. Spelling out the short calls avoids the cost of a spread. */
export function instantiate(type: Constructor, args: unknown[]): unknown {
  switch (args.length) {
    case 0:
      return new type();
    case 1:
      return new type(args[0]);
    case 2:
      return new type(args[0], args[1]);
    case 3:
      return new type(args[0], args[1], args[2]);
    default:
      return new type(...args);
  }
}

export function isNativePromise(value: unknown): value is Promise<unknown> {
  return typeof value === 'object' && types.isPromise(value);
}

/** Takes what a factory or delegator returned. */
export function accept(frame: Frame, result: unknown, what: string): unknown {
  if (result === undefined) throw errorOf(returnedNothing(trailOf(frame), what));
  return isNativePromise(result) ? awaitResult(frame, result, (value) => accept(frame, value, what)) : result;
}

/** Waits for the service's own code, and remembers that it is async. */
export function awaitResult(
  frame: Frame,
  promise: Promise<unknown>,
  next: (value: unknown) => unknown,
): unknown {
  frame.entry.async = true;
  return frame.entry.registry.runtime.after(frame, promise, next);
}

function load(frame: Frame, plan: Plan, retry: (frame: Frame, plan: Plan) => unknown): unknown {
  const loading = plan.unloaded!.load();
  const next = (): unknown => retry(frame, planOf(frame.entry));
  return loading ? frame.entry.registry.runtime.after(frame, loading, next) : next();
}

export function locatorFor(frame: Frame): BoundLocator {
  const { entry, scope } = frame;
  return new BoundLocator(entry.registry.context, scope, entry, (frame.context ??= { scope, frame }));
}

function linkRegistered({ entry }: Frame, plan: Plan, index: number): Entry | undefined {
  const dependency = plan.dependencies[index]!;
  return typeof dependency === 'object'
    ? undefined
    : (plan.links[index] = entry.registry.context.entries.get(dependency));
}

/** Resolves a dependency that is more than a registered name. */
function resolveDependency(frame: Frame, plan: Plan, index: number): unknown {
  const { entry, scope, mayWait } = frame;
  const dependency = plan.dependencies[index]!;
  const reference = referenceOf(entry, dependency);
  if (!reference) return (frame.options as Options | undefined)?.[optionKey(dependency)!];
  const { registry, name } = reference;
  const special = dependency instanceof Dependency ? dependency : undefined;
  const found = registry.find(name) ?? (scope ?? registry.runtime.scope)?.extra(registry, name);
  if (special?.optional && !isAvailable(found, frame, scope)) return special.detail;
  if (!found) throw errorOf(notFound(registry, name, trailOf(frame)));

  const direct =
    !special || (special.kind === 'plugin' && name === special.name && registry.rules !== undefined);
  if (direct && !found.ephemeral) plan.links[index] = found;
  else entry.observe(found);
  const result = resolve(found, frame, scope, mayWait);
  if (direct || special.kind === 'service') return result;
  return registry.runtime.chain(frame, result, (value) =>
    special.kind === 'setting' ? settingFrom(value, special, frame) : pluginFrom(value, special, frame),
  );
}

function settingFrom(config: unknown, dependency: Dependency, frame: Frame): unknown {
  const path = dependency.name as string;
  const { value, similar } = readSetting(config, path);
  if (value !== undefined) return value;
  if (dependency.optional) return dependency.detail;
  throw errorOf(missingSetting(path, similar, trailOf(frame)));
}

/** For a plugin manager that a factory makes, and so cannot be looked into beforehand. */
function pluginFrom(manager: unknown, { name }: Dependency, frame: Frame): unknown {
  const plugins = registryOf(manager);
  if (!plugins) throw new TypeError(`plugin() was given a service that is not a plugin manager.`);
  const found = plugins.find(name);
  if (!found) throw errorOf(notFound(plugins, name, trailOf(frame)));
  frame.entry.observe(found);
  return resolve(found, frame, frame.scope, frame.mayWait);
}
