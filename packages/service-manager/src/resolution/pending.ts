// Creations that have had to wait: sharing them among callers, and finding the cycles that would hang.
import { circular, errorOf, faultOf, notCreated, notReady, type Step } from '../faults.js';
import { creationOf, type Frame, trailOf } from './frame.js';
import { abandon, cached, finish } from './resolver.js';
import type { Box } from './runtime.js';

/** Lets a creation go on after its caller has returned. The promise never counts as an unhandled rejection. */
export function suspend(frame: Frame, work: Promise<Box>): Promise<Box> {
  const { slot, scope } = frame;
  const { runtime } = frame.entry.registry;
  const resume = (): void => {
    runtime.suspended.delete(frame);
    scope?.suspended?.delete(frame);
    // The slot stays empty after a failure, so that a short outage does not become permanent.
    if (slot) slot.pending = undefined;
  };
  const promise = work.then(
    (box) => {
      resume();
      finish(frame, box.value);
      return box;
    },
    (error: unknown) => {
      resume();
      throw abandon(frame, error);
    },
  );
  promise.catch(() => {});

  frame.mayWait = true;
  frame.suspension = { promise, joiners: new Map() };
  runtime.suspended.add(frame);
  if (slot) slot.pending = frame;
  if (scope) {
    (scope.suspended ??= new Set()).add(frame);
    scope.promoteToBusy();
  }
  return promise;
}

/** Waits, on behalf of `waiter`, for a creation that another caller began. */
export function join(pending: Frame, waiter: Frame | undefined, mayWait: boolean): unknown {
  const { promise, joiners } = pending.suspension!;
  const { runtime } = pending.entry.registry;
  if (waiter) refuseLoops(pending, waiter, mayWait);
  if (!mayWait) throw errorOf(notReady(trailOf(waiter, ...stepsToCulprit(pending))));

  let cancelled = false;
  const waiting = new Promise<Box>((resolve, reject) => {
    promise.then(resolve, reject);
    if (!waiter) return;
    const earlier = joiners.get(waiter);
    joiners.set(waiter, (error) => {
      cancelled = true;
      earlier?.(error);
      reject(error);
    });
  });
  const joined = waiting.catch((error: unknown) => {
    if (cancelled || !failedByItsPath(pending, error)) throw rebase(error, pending.entry, waiter);
    return runtime.resume(waiter, () => cached(pending.entry, waiter, pending.scope, true));
  });
  joined.catch(() => {});
  return runtime.wait(joined);
}

/** Behind a gate, a cycle may lead back through the lazy service. A caller that came another way can still succeed. */
function failedByItsPath(pending: Frame, error: unknown): boolean {
  if (pending.slot === undefined || faultOf(error)?.code !== 'CIRCULAR_DEPENDENCY') return false;
  for (let frame = pending.parent; frame; frame = frame.parent) if (frame.state === 'gate') return true;
  return false;
}

/** Words another caller's failure for `waiter`, whose path meets that caller's at `shared`. */
function rebase(error: unknown, shared: Step, waiter: Frame | undefined): Error {
  const fault = faultOf(error)!;
  const trail = trailOf(waiter, ...fault.trail.slice(Math.max(0, fault.trail.indexOf(shared))));
  if (fault.code !== 'CIRCULAR_DEPENDENCY') return errorOf({ ...fault, trail });
  // A waiter that joined in the middle of the cycle needs its first part too.
  return errorOf(circular([...trail, ...fault.trail.slice(fault.trail.indexOf(fault.trail.at(-1)!) + 1)]));
}

/**
 * Fails one of the creations that would otherwise wait for each other forever. That is the waiter, unless another
 * of them is behind a gate: its failure only leaves a lazy service asleep.
 */
function refuseLoops(pending: Frame, waiter: Frame, mayWait: boolean): void {
  for (let loop = loopThrough(pending, waiter); loop; loop = loopThrough(pending, waiter)) {
    const frames = loop;
    const stepsFrom = (start: number): Step[] =>
      [...frames.slice(start), ...frames.slice(0, start)]
        .filter((frame) => frame.isInPath)
        .map((frame) => frame.entry);
    const gate = frames.findLastIndex((frame) => frame.state === 'gate');
    const cut = frames.findIndex(
      (frame, index) => index > gate && index > 0 && frame.parent !== frames[index - 1],
    );
    const joiners = gate < 0 || !mayWait ? undefined : frames[cut]?.suspension!.joiners;
    const cancel = joiners?.get(frames[cut - 1]!);
    if (!joiners || !cancel) throw errorOf(circular(trailOf(waiter, ...stepsFrom(0))));
    cancel(errorOf(circular([...stepsFrom(cut), frames[cut]!.entry])));
    joiners.delete(frames[cut - 1]!);
  }
}

/** If `pending` already waits for `waiter`, the frames from the one to the other. */
function loopThrough(pending: Frame, waiter: Frame): Frame[] | undefined {
  const awaited = new Map<Frame, Frame | undefined>([[waiter, undefined]]);
  for (const frame of awaited.keys()) {
    if (frame.state === 'done') continue;
    if (frame === pending) {
      const frames: Frame[] = [];
      for (let step: Frame | undefined = frame; step; step = awaited.get(step)) frames.push(step);
      return frames;
    }
    for (const above of [frame.parent, ...(frame.suspension?.joiners.keys() ?? [])]) {
      if (above && !awaited.has(above)) awaited.set(above, frame);
    }
  }
  return undefined;
}

/** From a pending creation down to the one that it is waiting for in the end. */
function stepsToCulprit(pending: Frame): Step[] {
  const frames = [...pending.entry.registry.runtime.suspended];
  const chain = new Set([pending]);
  for (const frame of chain) {
    const waitedFor = frames.find(
      (other) => creationOf(other.parent) === frame || other.suspension!.joiners.has(frame),
    );
    if (waitedFor) chain.add(waitedFor);
  }
  return [...chain].map((frame) => frame.entry);
}

/** One error with the whole path: one from further down passes as it is, and anything else is wrapped. */
export function failure(frame: Frame, error: unknown): unknown {
  const fault = faultOf(error);
  if ((fault?.uncut ?? fault?.trail)?.includes(frame.entry)) return error;
  return errorOf(notCreated(trailOf(frame), error));
}
