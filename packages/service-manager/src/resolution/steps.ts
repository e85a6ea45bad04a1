// The steps that a definition's function is put together from. Each takes the step before it, and gives the next.
import type { Mistake } from '../definitions/injections.js';
import type { Deferred } from '../definitions/recipes.js';
import { isNativePromise } from '../values.js';
import { badDeclaration, errorOf, invalidPlugin, notReady, returnedNothing } from './faults.js';
import { type Frame, trailOf } from './frame.js';
import type { Make, Service } from './registry.js';
import { WAIT } from './runtime.js';

/** Takes what a factory or delegator returned. */
export function accept(service: Service, frame: Frame, result: unknown, what: string): unknown {
  if (result === undefined) throw errorOf(returnedNothing(trailOf(frame), what));
  return isNativePromise(result) ? acceptLater(service, frame, result, what) : result;
}

function acceptLater(service: Service, frame: Frame, promise: Promise<unknown>, what: string): unknown {
  return awaitOwn(service, frame, promise, (value) => accept(service, frame, value, what));
}

/** Waits for the service's own code, and remembers that it is async. */
function awaitOwn(
  service: Service,
  frame: Frame,
  promise: Promise<unknown>,
  next: (value: unknown) => unknown,
): unknown {
  service.async = true;
  return service.registry.runtime.after(frame, promise, next);
}

/** Gives the result of `make` to `next`, when there is one. */
export function andThen<T>(service: Service, make: Make, next: (frame: Frame, value: T) => unknown): Make {
  const later = (frame: Frame): unknown =>
    service.registry.runtime.chain(frame, WAIT, (value) => next(frame, value as T));
  return (frame) => {
    const value = make(frame);
    return value === WAIT ? later(frame) : next(frame, value as T);
  };
}

/** Is shown a new instance, and is waited for if it returns a promise. */
export type Visitor = (frame: Frame, instance: unknown) => unknown;

/** Shows the instance to each visitor in turn. */
export function visited(service: Service, make: Make, visitors: readonly Visitor[]): Make {
  const later = (frame: Frame, instance: unknown, outcome: Promise<unknown>, next: number): unknown =>
    awaitOwn(service, frame, outcome, () => visit(frame, instance, next));
  function visit(frame: Frame, instance: unknown, from = 0): unknown {
    for (let index = from; index < visitors.length; index++) {
      const outcome = visitors[index]!(frame, instance);
      if (isNativePromise(outcome)) return later(frame, instance, outcome, index + 1);
    }
    return instance;
  }
  return visitors.length === 0 ? make : andThen(service, make, visit);
}

/** An async function is not even started for a caller who cannot wait for it. */
export function refuseUnlessWaiting(frame: Frame): void {
  if (!frame.mayWait) throw errorOf(notReady(trailOf(frame)));
}

export function onlyForWaiting(make: Make): Make {
  return (frame) => (refuseUnlessWaiting(frame), make(frame));
}

export function refused(make: Make, mistake: Mistake): Make {
  return (frame) => {
    if (mistake.unlessBuilt && frame.options) return make(frame);
    throw errorOf(badDeclaration(trailOf(frame), mistake));
  };
}

export function validated(service: Service, make: Make): Make {
  return andThen(service, make, (frame, plugin) => {
    const fault = invalidPlugin(service, plugin, frame);
    if (fault) throw errorOf(fault);
    return plugin;
  });
}

/** Loads the code that is deferred, and then goes on with what `compile` makes of it. */
export function loadingFirst(service: Service, deferred: Deferred, compile: () => Make): Make {
  let make: Make | undefined;
  return (frame) => {
    const next = (): unknown => (make ??= compile())(frame);
    const loading = deferred.load();
    return loading ? service.registry.runtime.after(frame, loading, next) : next();
  };
}
