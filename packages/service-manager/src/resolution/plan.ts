import { type Hook, isAsyncFunction } from '../config/hooks.js';
import type { Entry } from '../entry.js';
import type { Workbench } from '../inversify/construction.js';
import { type Injections, readInjections } from '../inversify/metadata.js';
import { type Class, describeValue, type Name, nearest } from '../names.js';
import { Deferred, Dependency, isDependency, optionKey, Recipe } from '../recipes.js';
import { Registry, registryOf } from '../registry.js';
import { isObject } from './runtime.js';

/** A mistake in how a class or recipe declares its dependencies. */
export interface Mistake {
  headline: string;
  fix: string;
  /** The constructor's one parameter is undeclared, which is right if `build` gives it options. */
  unlessBuilt?: boolean;
}

/** How to make a service, worked out from its definition. Resolving and validating both read it. */
export class Plan {
  /** The class or function. `undefined` while it is deferred. */
  target: unknown = undefined;
  /** A factory to call with a locator, in place of `target`. */
  hook: Hook | undefined = undefined;
  how: 'construct' | 'call' | 'inject' | 'factory' | 'binding' = 'factory';
  dependencies: readonly (Name | Dependency)[] = NONE;
  /** The entry of each dependency that needs no more than that. Filled as they are first resolved. */
  links: (Entry | undefined)[] = NONE as never[];
  injections: Injections | undefined = undefined;
  workbench: Workbench | undefined = undefined;
  mistake: Mistake | undefined = undefined;
  /** What must be loaded before anything can be made. */
  unloaded: Deferred | undefined = undefined;
  /** Its code is an `async` function. */
  async = false;
  /** It has no delegators, initializers or plugin rules. */
  plain = true;
  /** User code with a locator runs in it, and may go on asking after an `await`. */
  opaque = false;
  version = 0;
}

const NONE: readonly never[] = Object.freeze([]);

export function planOf(entry: Entry): Plan {
  const { plan } = entry;
  const { version } = entry.registry.runtime;
  if (plan !== undefined && plan.version === version && plan.unloaded === undefined) return plan;
  const made = makePlan(entry);
  made.version = version;
  return (entry.plan = made);
}

function makePlan(entry: Entry): Plan {
  const plan = new Plan();
  const { registry, kind, source } = entry;
  if (kind === 'recipe') readRecipe(plan, source as Recipe);
  else if (kind === 'binding') plan.how = 'binding';
  else if (kind === 'invokable') {
    plan.how = 'inject';
    plan.target = loaded(plan, source);
    if (plan.target !== undefined) readClass(plan, entry);
  } else if (kind === 'factory' || kind === 'abstract') {
    const hook = source as Hook;
    const factory = loaded(plan, hook.given);
    if (factory instanceof Recipe) readRecipe(plan, factory);
    else {
      plan.hook = hook;
      plan.async = isAsyncFunction(hook.code);
    }
  }

  const delegators = entry.traits?.delegators;
  // Inversify makes and caches its own bindings, so an initializer could not tell a new instance from an old one.
  const hooked = kind !== 'binding' && (delegators !== undefined || registry.initializers.length > 0);
  if (hooked) for (const hook of [...registry.initializers, ...(delegators ?? [])]) loaded(plan, hook.given);
  plan.plain = !hooked && !registry.rules?.instanceOf && !registry.rules?.validate;
  plan.opaque = hooked || plan.how === 'factory' || plan.async;
  if (plan.dependencies.length > 0) plan.links = new Array<Entry | undefined>(plan.dependencies.length);
  return plan;
}

function loaded(plan: Plan, value: unknown): unknown {
  if (!(value instanceof Deferred)) return value;
  if (value.loaded === undefined) plan.unloaded ??= value;
  return value.loaded;
}

function readRecipe(plan: Plan, { kind, target, dependencies }: Recipe): void {
  plan.how = kind;
  plan.target = loaded(plan, target);
  plan.dependencies = dependencies;
  plan.async = kind === 'call' && isAsyncFunction(plan.target);
  const code = plan.target as Class | undefined;
  const position = dependencies.findIndex(isNotDependency);
  if (position < 0 && (typeof code !== 'function' || code.length <= dependencies.length)) return;

  const owner = code?.name || (target instanceof Deferred ? target.label : 'the function');
  if (position >= 0) {
    const bad: unknown = dependencies[position];
    plan.dependencies = dependencies.filter(isDependency);
    plan.mistake = badName(
      `Parameter ${position + 1} of ${owner}`,
      bad instanceof Dependency ? bad.name : bad,
    );
  } else {
    plan.mistake = {
      headline: `Parameter ${dependencies.length + 1} of ${owner} has no declared dependency.`,
      fix: "add it to the recipe's list, or give the parameter a default value.",
    };
  }
}

function isNotDependency(value: unknown): boolean {
  return !isDependency(value);
}

export function badName(place: string, name: unknown): Mistake {
  return {
    headline: `${place} is declared with ${describeValue(name)} for a name.`,
    fix: 'use a string, a symbol or a class; if the name is imported, look for an import cycle.',
  };
}

function readClass(plan: Plan, entry: Entry): void {
  const { context } = entry.registry;
  const injections = readInjections(plan.target as Class, (name) => context.openBridge?.owns(name) ?? false);
  plan.injections = injections;
  plan.mistake = injections.mistake;
  plan.dependencies = injections.own.map(({ value, optional }) =>
    optional && optionKey(value) === undefined ? new Dependency('service', value, true) : value,
  );
}

/** The service that a dependency refers to, and where to look for it. An option refers to none. */
export function referenceOf(
  entry: Entry,
  dependency: Name | Dependency,
): { registry: Registry; name: Name } | undefined {
  const { context } = entry.registry;
  if (!(dependency instanceof Dependency)) {
    return optionKey(dependency) === undefined ? { registry: context, name: dependency } : undefined;
  }
  if (dependency.kind === 'service') return { registry: context, name: dependency.name };
  if (dependency.kind === 'setting') return { registry: context, name: 'config' };
  const manager = dependency.detail as Name;
  const plugins = registryOf(Registry.actual(context.find(manager))?.instance);
  return plugins ? { registry: plugins, name: dependency.name } : { registry: context, name: manager };
}

/** Follows a dotted path through own properties. Where it ends early, `similar` has the near misses. */
export function readSetting(config: unknown, path: string): { value: unknown; similar: string[] } {
  const keys = path.split('.');
  let value = config;
  for (const [index, key] of keys.entries()) {
    if (!isObject(value)) return { value: undefined, similar: [] };
    const next: unknown =
      value instanceof Map
        ? value.get(key)
        : key in Object.prototype && !Object.hasOwn(value, key)
          ? undefined
          : value[key];
    if (next === undefined) {
      const similar = nearest(key, Object.keys(value)).filter((word) => word !== key);
      return { value: undefined, similar: similar.map((word) => keys.with(index, word).join('.')) };
    }
    value = next;
  }
  return { value, similar: [] };
}

/** Whether creating the entry now is known to need waiting. Plain factories can only be known from experience. */
export function mustWait(
  start: Entry,
  delegators: readonly Hook[] = start.traits?.delegators ?? NONE,
): boolean {
  const seen = new Set([start]);
  for (const entry of seen) {
    const plan = planOf(entry);
    const hooks = [
      ...entry.registry.initializers,
      ...(entry === start ? delegators : (entry.traits?.delegators ?? NONE)),
    ];
    if (
      plan.async ||
      entry.async ||
      plan.injections?.async ||
      hooks.some((hook) => isAsyncFunction(hook.code))
    )
      return true;
    for (const dependency of plan.dependencies) {
      const reference = referenceOf(entry, dependency);
      const next = Registry.actual(reference?.registry.find(reference.name));
      if (next && next.instance === undefined && !next.lazy && !next.ephemeral) seen.add(next);
    }
  }
  return false;
}
