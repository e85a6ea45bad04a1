// Repeats a request that the resolver has already answered, where nothing is left to decide.
//
// A recording holds no rule of its own. It is made from the links that a successful resolution left behind, only
// for classes whose construction cannot wait, and any change of config discards it. What it saves is the frames:
// each step has one made in advance, with the same path that the resolver would give it.
import { type Entry, Slot } from '../entry.js';
import { inject } from '../inversify/construction.js';
import { constructPlainly, workshopOf } from '../inversify/workshop.js';
import { claim } from './disposal.js';
import { Frame } from './frame.js';
import { failure } from './pending.js';
import type { Plan } from './plan.js';
import { cached, scopeFor } from './resolver.js';
import type { Runtime } from './runtime.js';
import type { ScopeState } from './scope.js';

type Step = (scope: ScopeState | undefined) => unknown;

/** A request from outside any creation. `first` is missing when it cannot be replayed. */
export interface Recording {
  version: number;
  first: Step | undefined;
}

// A service that is reached by many ways has a step for each, so the count is bounded.
const MOST_STEPS = 200;

export function record(entry: Entry): Recording {
  return { version: entry.registry.runtime.version, first: stepFor(entry, undefined, { left: MOST_STEPS }) };
}

export function replay(runtime: Runtime, first: Step, scope: ScopeState | undefined): unknown {
  try {
    return first(scope);
  } catch (error) {
    const frame = runtime.active;
    if (frame === undefined) throw error;
    frame.scope = undefined;
    throw failure(frame, error);
  } finally {
    runtime.active = undefined;
  }
}

function stepFor(
  entry: Entry | undefined,
  parent: Frame | undefined,
  budget: { left: number },
): Step | undefined {
  if (!entry || entry.lazy || entry.ephemeral || entry.registry.closed || budget.left-- === 0)
    return undefined;
  const { ready, plan, registry } = entry;
  if (ready !== undefined) return () => ready;
  if (entry.kind === 'alias')
    return stepFor(registry.destination(entry).entry, Frame.link(entry, parent, undefined), budget);
  if (entry.kind === 'supplied') return scopedStep(entry, parent, undefined);
  if (entry.lifetime === 'shared' || plan?.version !== registry.runtime.version || !cannotWait(plan))
    return undefined;

  const frame = new Frame(entry, parent, undefined, false, undefined);
  const dependencies: Step[] = [];
  for (const link of plan.links) {
    const step = stepFor(link, frame, budget);
    if (!step) return undefined;
    dependencies.push(step);
  }
  const construct = constructionStep(registry.runtime, frame, plan, dependencies);
  return entry.lifetime === 'scoped' ? scopedStep(entry, parent, construct) : construct;
}

function cannotWait({ plain, how, mistake, unloaded, injections }: Plan): boolean {
  if (!plain || mistake || unloaded) return false;
  return how === 'construct' || (how === 'inject' && injections!.plain);
}

function scopedStep(entry: Entry, parent: Frame | undefined, construct: Step | undefined): Step {
  const { runtime } = entry.registry;
  return (named) => {
    runtime.active = parent;
    const scope = scopeFor(entry, parent, named);
    if (construct === undefined || scope.slots[entry.index] !== undefined)
      return cached(entry, parent, scope, false);
    const value = construct(scope);
    (scope.slots[entry.index] = new Slot()).value = value;
    claim(entry, scope, value, entry.traits?.disposers);
    return value;
  };
}

function constructionStep(runtime: Runtime, frame: Frame, plan: Plan, dependencies: Step[]): Step {
  function Injected(...values: unknown[]): unknown {
    return inject(frame, plan, values);
  }
  if (plan.injections?.parametersOnly === false) return newStep(runtime, frame, Injected, dependencies);
  const step = newStep(runtime, frame, plan.target, dependencies);
  if (plan.how === 'construct') return step;
  const workshop = workshopOf(runtime);
  return (scope) => constructPlainly(workshop, step, scope);
}

function newStep(runtime: Runtime, frame: Frame, target: unknown, dependencies: Step[]): Step {
  const type = target as new (...args: unknown[]) => unknown;
  const [a, b, c] = dependencies as [Step, Step, Step];
  const enter = (scope: ScopeState | undefined): void => {
    runtime.active = frame;
    frame.scope = scope;
  };
  // The frame outlives the request, and must not keep its scope.
  const leave = (instance: unknown): unknown => {
    frame.scope = undefined;
    return instance;
  };

  switch (dependencies.length) {
    case 0:
      return (scope) => {
        enter(scope);
        return leave(new type());
      };
    case 1:
      return (scope) => {
        const first = a(scope);
        enter(scope);
        return leave(new type(first));
      };
    case 2:
      return (scope) => {
        const first = a(scope);
        const second = b(scope);
        enter(scope);
        return leave(new type(first, second));
      };
    case 3:
      return (scope) => {
        const first = a(scope);
        const second = b(scope);
        const third = c(scope);
        enter(scope);
        return leave(new type(first, second, third));
      };
    default:
      return (scope) => {
        const args = new Array<unknown>(dependencies.length);
        for (let index = 0; index < args.length; index++) args[index] = dependencies[index]!(scope);
        enter(scope);
        return leave(new type(...args));
      };
  }
}
