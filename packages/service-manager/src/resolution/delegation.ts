import { isAsyncFunction, isNativePromise } from '../values.js';
import { outsideRequest, traced } from './context.js';
import { claim, create } from './creation.js';
import { type Box, Frame } from './frame.js';
import { FactoryLocator } from './locator.js';
import { mustWait } from './needs.js';
import type { Make, Service } from './registry.js';
import { take, WAIT } from './runtime.js';
import { accept, refuseUnlessWaiting } from './steps.js';

type Outcome = Box | { error: unknown };

/** Thrown through a delegator whose `create()` cannot answer yet. */
class Interruption extends Error {}

/**
 * Runs the service's delegator at `position` around `inner`.
 *
 * `create()` always returns the finished inner layer, so one delegator serves sync and async services alike.
 * When the inner layer is known to be async it is made first. When that only shows during the call, the
 * delegator is interrupted and later run again, and `create()` then gives the `outcomes` so far once more.
 */
export function delegated(service: Service, inner: Make, position: number): Make {
  const { runtime, context } = service.registry;
  const delegators = service.traits!.delegators!;
  const hook = delegators[position]!;
  const async = isAsyncFunction(hook.code);

  /** Each layer that can close itself does, unless a disposer closes them all. */
  function claimLayer(frame: Frame, value: unknown): Box {
    if (!service.traits!.disposers) claim(service, frame, value);
    return { value };
  }

  /** Makes the inner layer once more. Returns a promise if its outcome is not recorded yet. */
  function makeInner(frame: Frame, outcomes: Outcome[]): Promise<unknown> | undefined {
    // Not `runtime.within`: a long chain of services has few stack frames to spare.
    const previous = runtime.running.frame;
    runtime.running.frame = frame;
    try {
      const result = inner(frame);
      if (result === WAIT) return recordLater(frame, outcomes);
      outcomes.push(claimLayer(frame, result));
    } catch (error) {
      outcomes.push({ error });
    } finally {
      runtime.running.frame = previous;
    }
    return undefined;
  }

  function recordLater(frame: Frame, outcomes: Outcome[]): Promise<unknown> {
    return take().then(
      (box) => outcomes.push(claimLayer(frame, box.value)),
      (error: unknown) => outcomes.push({ error }),
    );
  }

  /** For a delegator that keeps `create` and calls it after returning, as a hand-made lazy wrapper does. */
  function createLate({ scope, options, owner, captor }: Frame): unknown {
    const frame = Frame.request(runtime.current, scope, false).child(service, options);
    frame.owner = owner;
    frame.captor = captor;
    return claimLayer(frame, create(service, frame, outsideRequest(runtime, traced(runtime, inner)))).value;
  }

  /** Before the delegator's first run, makes an inner layer that is known to be async. */
  function prepare(frame: Frame, outcomes: Outcome[]): Promise<unknown> | undefined {
    const usesCreate = hook.callable.length >= 3;
    if (!usesCreate || !mustWait(service, delegators.slice(0, position))) return undefined;
    return frame.isDeep
      ? Promise.resolve().then(() => makeInner(frame, outcomes))
      : makeInner(frame, outcomes);
  }

  return function delegate(frame: Frame, outcomes: Outcome[] = []): unknown {
    if (async) refuseUnlessWaiting(frame);
    let calls = 0;
    let interrupted = frame.mayWait && outcomes.length === 0 ? prepare(frame, outcomes) : undefined;
    const next = (): unknown => {
      if (frame.hasEnded) return createLate(frame);
      if (calls === outcomes.length) interrupted ??= makeInner(frame, outcomes);
      if (interrupted)
        throw new Interruption(`"${service.label}" is not ready: the delegator will be run again.`);
      const outcome = outcomes[calls++]!;
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    };
    const proceed = (result: unknown): unknown =>
      interrupted
        ? runtime.after(frame, interrupted, () => delegate(frame, outcomes))
        : accept(service, frame, result, 'A delegator');
    const recover = (error: unknown): undefined => {
      if (!interrupted) throw error;
    };

    let result: unknown;
    try {
      if (!interrupted)
        result = hook.callable(new FactoryLocator(context, frame), service.name, next, frame.options);
    } catch (error) {
      recover(error);
    }
    return isNativePromise(result) ? runtime.after(frame, result.catch(recover), proceed) : proceed(result);
  };
}
