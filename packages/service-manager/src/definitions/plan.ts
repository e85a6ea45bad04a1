import { type Class, type Name } from '../names.js';
import { isAsyncFunction } from '../values.js';
import type { Entry } from './definition.js';
import type { Hook } from './hooks.js';
import { badName, type Injections, isQualified, type Mistake, readInjections } from './injections.js';
import { Deferred, Dependency, isDependency, type Need, Recipe, requester, specialOf } from './recipes.js';

/** What a definition declares. Resolving and validating both read it. */
export interface Plan {
  readonly how: 'construct' | 'call' | 'inject' | 'factory' | 'none';
  /** The class, the function, or a factory's `Hook`. `undefined` while it is deferred. */
  readonly target: unknown;
  /** For a decorated class, one for each of `injections.elements`. */
  readonly needs: readonly Need[];
  readonly injections: Injections | undefined;
  readonly mistake: Mistake | undefined;
  /** What must be loaded before the rest is known. */
  readonly unloaded: Deferred | undefined;
  /** Its code is an `async` function. */
  readonly async: boolean;
}

const NOTHING: readonly never[] = [];

export function planOf(entry: Entry): Plan {
  const { kind, source } = entry;
  if (kind === 'recipe') return readRecipe(entry, source as Recipe);
  if (kind === 'invokable') return readClass(entry);
  if (kind !== 'factory' && kind !== 'abstract') return plan(entry, 'none', undefined, undefined);
  const hook = source as Hook;
  if (hook.value instanceof Recipe) return readRecipe(entry, hook.value);
  return { ...plan(entry, 'factory', hook.given, hook), async: isAsyncFunction(hook.code) };
}

function plan(
  { lifetime, lazy }: Entry,
  how: Plan['how'],
  given: unknown,
  target: unknown,
  needs: readonly Need[] = NOTHING,
  mistake?: Mistake,
  injections?: Injections,
): Plan {
  const unloaded =
    typeof given === 'object' && given instanceof Deferred && !given.loaded ? given : undefined;
  if ((lifetime !== 'unshared' || lazy) && needs.includes(requester())) mistake ??= KEPT_REQUESTER;
  return {
    how,
    target,
    needs,
    injections,
    mistake,
    unloaded,
    async: how === 'call' && isAsyncFunction(target),
  };
}

export const KEPT_REQUESTER: Mistake = {
  headline: 'requester() is for a service that is made anew for each one that asks.',
  fix: 'make it unshared, and not lazy.',
};

function loaded(given: unknown): Class | undefined {
  return (typeof given === 'function' ? given : (given as Deferred).loaded) as Class | undefined;
}

function readRecipe(entry: Entry, { kind, target, dependencies }: Recipe): Plan {
  const code = loaded(target);
  const position = dependencies.findIndex((dependency) => !isDependency(dependency));
  if (position < 0 && (typeof code !== 'function' || code.length <= dependencies.length))
    return plan(entry, kind, target, code, dependencies);

  const owner = code?.name || (target instanceof Deferred ? target.label : 'the function');
  const bad: unknown = dependencies[position];
  const mistake =
    position >= 0
      ? badName(`Parameter ${position + 1} of ${owner}`, bad instanceof Dependency ? bad.name : bad)
      : {
          headline: `Parameter ${dependencies.length + 1} of ${owner} has no declared dependency.`,
          fix: "add it to the recipe's list, or give the parameter a default value.",
        };
  return plan(entry, kind, target, code, dependencies.filter(isDependency), mistake);
}

function readClass(entry: Entry): Plan {
  const type = loaded(entry.source);
  const injections = type && readInjections(type);
  const needs = injections?.elements.map((element): Need => {
    const name: Name = element.value;
    if (isQualified(element)) return { kind: 'qualified', name, optional: element.optional };
    return element.optional && !specialOf(name) ? { kind: 'service', name, optional: true } : name;
  });
  return plan(entry, 'inject', entry.source, type, needs, injections?.mistake, injections);
}
