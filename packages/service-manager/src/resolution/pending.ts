// Creations that have had to wait: sharing them among callers, and finding the cycles that would hang.
import { AsyncResource } from 'node:async_hooks';
import { circular, errorOf, faultOf, notReady, type Step } from './faults.js';
import { type Box, creationOf, Frame, trailOf } from './frame.js';
import type { Service } from './registry.js';
import { type Runtime, wait } from './runtime.js';

/** Waits, on behalf of `waiter`, for a creation that another caller began. `retry` asks for the service again. */
export function join(
  service: Service,
  pending: Frame,
  waiter: Frame,
  retry?: (service: Service, from: Frame) => unknown,
): unknown {
  const { runtime } = service.registry;
  const { promise, joiners, callers } = pending.suspension!;
  refuseLoops(pending, waiter);
  if (!waiter.mayWait) throw errorOf(notReady(trailOf(waiter, ...stepsToCulprit(runtime, pending))));
  callers.push(new AsyncResource('Purvey'));

  let cancelled = false;
  const waiting = new Promise<Box>((resolve, reject) => {
    promise.then(resolve, reject);
    const earlier = joiners.get(waiter);
    joiners.set(waiter, (error) => {
      cancelled = true;
      earlier?.(error);
      reject(error);
    });
  });
  const joined = waiting.catch((error: unknown) => {
    if (cancelled || !retry || !failedByItsPath(pending, error)) throw rebase(error, service, waiter);
    return runtime.resume(waiter, () => retry(service, Frame.request(waiter, pending.scope, true)));
  });
  joined.catch(() => {});
  return wait(joined);
}

/** A cycle may lead back through a lazy service. A caller that came another way can still succeed. */
function failedByItsPath(pending: Frame, error: unknown): boolean {
  if (faultOf(error)?.code !== 'CIRCULAR_DEPENDENCY') return false;
  for (let frame = pending.parent; frame; frame = frame.parent) if (frame.state === 'lazy') return true;
  return false;
}

/** Words another caller's failure for `waiter`, whose path meets that caller's at `shared`. */
function rebase(error: unknown, shared: Step, waiter: Frame): Error {
  const fault = faultOf(error)!;
  const trail = trailOf(waiter, ...fault.trail.slice(Math.max(0, fault.trail.indexOf(shared))));
  if (fault.code !== 'CIRCULAR_DEPENDENCY') return errorOf({ ...fault, trail });
  // A waiter that joined in the middle of the cycle needs its first part too.
  return errorOf(circular([...trail, ...fault.trail.slice(fault.trail.indexOf(fault.trail.at(-1)!) + 1)]));
}

/**
 * Fails one of the creations that would otherwise wait for each other forever. That is the waiter, unless another
 * of them is for a lazy service, which its failure only leaves asleep.
 */
function refuseLoops(pending: Frame, waiter: Frame): void {
  for (let loop = loopThrough(pending, waiter); loop; loop = loopThrough(pending, waiter)) {
    const frames = loop;
    const stepsFrom = (start: number): Step[] =>
      [...frames.slice(start), ...frames.slice(0, start)]
        .filter((frame) => frame.isInPath)
        .map((frame) => frame.entry);
    const lazy = frames.findLastIndex((frame) => frame.state === 'lazy');
    const cut = frames.findIndex(
      (frame, index) => index > lazy && index > 0 && frame.parent !== frames[index - 1],
    );
    const joiners = lazy < 0 || !waiter.mayWait ? undefined : frames[cut]?.suspension!.joiners;
    const cancel = joiners?.get(frames[cut - 1]!);
    if (!joiners || !cancel) throw errorOf(circular(trailOf(waiter, ...stepsFrom(0))));
    cancel(errorOf(circular([...stepsFrom(cut), frames[cut]!.entry])));
    joiners.delete(frames[cut - 1]!);
  }
}

/** `start` and every frame that waits for it, each with the one that it waits for directly. */
function waitingFor(start: Frame): Map<Frame, Frame | undefined> {
  const awaited = new Map<Frame, Frame | undefined>(start.hasEnded ? [] : [[start, undefined]]);
  for (const frame of awaited.keys()) {
    for (const above of [frame.parent, ...(frame.suspension?.joiners.keys() ?? [])]) {
      if (above && !above.hasEnded && !awaited.has(above)) awaited.set(above, frame);
    }
  }
  return awaited;
}

/** If `pending` already waits for `waiter`, the frames from the one to the other. */
function loopThrough(pending: Frame, waiter: Frame): Frame[] | undefined {
  const awaited = waitingFor(waiter);
  if (!awaited.has(pending)) return undefined;
  const frames: Frame[] = [];
  for (let step: Frame | undefined = pending; step; step = awaited.get(step)) frames.push(step);
  return frames;
}

/** The async contexts of the callers that wait for the creation under way. */
export function waitingCallers({ current }: Runtime): AsyncResource[] {
  return current ? [...waitingFor(current).keys()].flatMap((frame) => frame.suspension?.callers ?? []) : [];
}

/** From a pending creation down to the one that it is waiting for in the end. */
function stepsToCulprit(runtime: Runtime, pending: Frame): Step[] {
  const frames = [...runtime.suspended];
  const chain = new Set([pending]);
  for (const frame of chain) {
    const waitedFor = frames.find(
      (other) =>
        creationOf(other.parent) === frame ||
        [...other.suspension!.joiners.keys()].some((joiner) => creationOf(joiner) === frame),
    );
    if (waitedFor) chain.add(waitedFor);
  }
  return [...chain].map((frame) => frame.entry);
}
