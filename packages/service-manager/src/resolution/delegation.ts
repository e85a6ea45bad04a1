import { type Hook, isAsyncFunction } from '../config/hooks.js';
import { errorOf, notReady } from '../faults.js';
import { claim } from './disposal.js';
import { Frame, trailOf } from './frame.js';
import { failure } from './pending.js';
import { mustWait, planOf } from './plan.js';
import { accept, initialized, isNativePromise, locatorFor, produce } from './production.js';
import { type Box, WAIT } from './runtime.js';

type Outcome = Box | { error: unknown };

/** Thrown through a delegator whose `create()` cannot answer yet. The delegator is run again when it can. */
class Interruption extends Error {
  constructor({ entry }: Frame) {
    super(`"${entry.label}" is not ready: the delegator will be run again.`);
  }
}

/**
 * Runs the first `count` delegators around the real object.
 *
 * `create()` always returns the finished inner layer, so one delegator serves sync and async services alike.
 * When the inner layer is known to be async it is made first. When that only shows during the call, the
 * delegator is interrupted and later run again, and `create()` then replays the `outcomes` so far.
 */
export function delegate(
  frame: Frame,
  delegators: readonly Hook[],
  count: number,
  outcomes: Outcome[] = [],
): unknown {
  if (count === 0) return initialized(frame, produce(frame, planOf(frame.entry)));
  const delegator = delegators[count - 1]!.callable;
  let calls = 0;
  let interrupted = outcomes.length === 0 ? prepare(frame, delegators, count, outcomes) : undefined;

  const create = (): unknown => {
    if (frame.state === 'done') return createLate(frame, delegators, count - 1);
    if (calls === outcomes.length) interrupted ??= makeInner(frame, delegators, count, outcomes);
    if (interrupted) throw new Interruption(frame);
    const outcome = outcomes[calls++]!;
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  };
  const proceed = (result: unknown): unknown =>
    interrupted
      ? frame.entry.registry.runtime.after(frame, interrupted, () =>
          delegate(frame, delegators, count, outcomes),
        )
      : accept(frame, result, 'A delegator');
  const recover = (error: unknown): undefined => {
    if (!interrupted) throw error;
  };

  let result: unknown;
  try {
    if (!interrupted) result = delegator(locatorFor(frame), frame.entry.name, create, frame.options);
  } catch (error) {
    recover(error);
  }
  if (!isNativePromise(result)) return proceed(result);
  return frame.entry.registry.runtime.after(frame, result.catch(recover), proceed);
}

/** Before a delegator's first run, makes an inner layer that is known to be async. */
function prepare(
  frame: Frame,
  delegators: readonly Hook[],
  count: number,
  outcomes: Outcome[],
): Promise<unknown> | undefined {
  const { code, callable } = delegators[count - 1]!;
  // An async function is not even started for a caller who cannot wait for it.
  if (!frame.mayWait && isAsyncFunction(code)) throw errorOf(notReady(trailOf(frame)));
  const usesCreate = callable.length >= 3;
  if (!frame.mayWait || !usesCreate || !mustWait(frame.entry, delegators.slice(0, count - 1)))
    return undefined;
  const make = (): Promise<unknown> | undefined => makeInner(frame, delegators, count, outcomes);
  return frame.isDeep ? Promise.resolve().then(make) : make();
}

/** Makes the layer inside the delegator at `count` once more. Returns a promise if its outcome is not recorded yet. */
function makeInner(
  frame: Frame,
  delegators: readonly Hook[],
  count: number,
  outcomes: Outcome[],
): Promise<unknown> | undefined {
  const { runtime } = frame.entry.registry;
  const keep = (value: unknown): void => {
    if (frame.slot && !frame.entry.traits?.disposers) claim(frame.entry, frame.scope, value, undefined);
    outcomes.push({ value });
  };
  const keepError = (error: unknown): void => void outcomes.push({ error });
  // Not `runtime.within`: a long chain of services has few stack frames to spare.
  const previous = runtime.active;
  runtime.active = frame;
  try {
    const result =
      count === 1
        ? initialized(frame, produce(frame, planOf(frame.entry)))
        : delegate(frame, delegators, count - 1);
    if (result === WAIT) return runtime.take().then((box) => keep(box.value), keepError);
    keep(result);
  } catch (error) {
    keepError(error);
  } finally {
    runtime.active = previous;
  }
  return undefined;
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
