import type { Hook } from '../config/hooks.js';
import { errorOf, notReady } from '../faults.js';
import { claim } from './disposal.js';
import { Frame, trailOf } from './frame.js';
import { failure } from './pending.js';
import { mustWait } from './plan.js';
import { accept, isNativePromise, locatorFor, produceInitialized } from './production.js';
import { type Box, WAIT } from './runtime.js';

type Outcome = Box | { error: unknown };

/** Thrown through a delegator whose `create()` cannot answer yet. The delegator is run again when it can. */
class Interruption extends Error {}

/**
 * Runs the first `count` delegators around the real object.
 *
 * `create()` always returns the finished inner layer, so one delegator serves sync and async services alike.
 * When the inner layer is known to be async it is made first. When that only shows during the call, the
 * delegator is interrupted and later run again, and `create()` then replays what it has already made.
 */
export function delegate(frame: Frame, delegators: readonly Hook[], count: number): unknown {
  if (count === 0) return produceInitialized(frame);
  const { entry } = frame;
  const { runtime } = entry.registry;
  const delegator = delegators[count - 1]!.callable;
  const outcomes: Outcome[] = [];

  /** Makes the inner layer once more, and returns a promise if its outcome is not recorded yet. */
  const makeInner = (): Promise<unknown> | undefined => {
    const keep = (value: unknown): void => {
      if (frame.slot && !entry.traits?.disposers) claim(entry, frame.scope, value, undefined);
      outcomes.push({ value });
    };
    const keepError = (error: unknown): void => void outcomes.push({ error });
    // No helper function here: a long chain of services has few stack frames to spare.
    const previous = runtime.active;
    runtime.active = frame;
    try {
      const result = count === 1 ? produceInitialized(frame) : delegate(frame, delegators, count - 1);
      if (result === WAIT) return runtime.take().then((box) => keep(box.value), keepError);
      keep(result);
    } catch (error) {
      keepError(error);
    } finally {
      runtime.active = previous;
    }
    return undefined;
  };

  const attempt = (): unknown => {
    let calls = 0;
    let interrupted: Promise<unknown> | undefined;
    const create = (): unknown => {
      if (frame.state === 'done') return createLate(frame, delegators, count - 1);
      if (calls === outcomes.length) interrupted ??= makeInner();
      if (interrupted)
        throw new Interruption(`"${entry.label}" is not ready: the delegator will be run again.`);
      const outcome = outcomes[calls++]!;
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    };
    const proceed = (result: unknown): unknown =>
      interrupted ? runtime.after(frame, interrupted, attempt) : accept(frame, result, 'A delegator');
    const recover = (error: unknown): undefined => {
      if (!interrupted) throw error;
    };

    let result: unknown;
    try {
      result = delegator(locatorFor(frame), entry.name, create, frame.options);
    } catch (error) {
      recover(error);
    }
    return isNativePromise(result) ? runtime.after(frame, result.catch(recover), proceed) : proceed(result);
  };

  const usesCreate = delegator.length >= 3;
  const early =
    frame.mayWait && usesCreate && mustWait(entry, delegators.slice(0, count - 1)) ? makeInner() : undefined;
  return early ? runtime.after(frame, early, attempt) : attempt();
}

/** For a delegator that keeps `create` and calls it after returning, as a hand-made lazy wrapper does. */
function createLate(original: Frame, delegators: readonly Hook[], count: number): unknown {
  const { entry, scope, options, slot, captor } = original;
  const { runtime } = entry.registry;
  const frame = new Frame(entry, runtime.current, scope, false, options);
  frame.captor = captor;
  frame.slot = slot;
  try {
    const result = runtime.storage.run(
      { scope: captor ? undefined : (scope ?? runtime.scope), frame: undefined },
      () => runtime.within(frame, () => delegate(frame, delegators, count)),
    );
    if (result === WAIT) {
      runtime.take().catch(() => {});
      throw errorOf(notReady(trailOf(frame)));
    }
    if (slot && !entry.traits?.disposers) claim(entry, frame.scope, result, undefined);
    return result;
  } catch (error) {
    throw failure(frame, error);
  } finally {
    frame.state = 'done';
    if (frame.context) frame.context.frame = undefined;
  }
}
