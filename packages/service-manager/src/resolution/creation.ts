// The one way in which anything is created: a frame is admitted, run, and ended now or after a wait.
import { AsyncResource } from 'node:async_hooks';
import type { Hook } from '../definitions/hooks.js';
import {
  circular,
  disposed,
  errorOf,
  faultOf,
  MAX_DEPTH,
  notCreated,
  notReady,
  type Step,
  tooDeep,
} from './faults.js';
import { type Box, creationOf, type Frame, trailOf } from './frame.js';
import type { Make, Registry, Service } from './registry.js';
import { take, WAIT, wait } from './runtime.js';

/** Makes an instance with the service's own function, or with `make`. The result is `WAIT` only if the frame may wait. */
export function create(service: Service, frame: Frame, make?: Make): unknown {
  const { runtime } = service.registry;
  admit(service, frame);
  const previous = runtime.running.frame;
  // Each request has a new holder, since a young frame is much cheaper to store in a young object than in an old one.
  if (previous === undefined) runtime.running = { frame };
  else runtime.running.frame = frame;
  let value: unknown;
  try {
    value = (make ?? (service.version === runtime.version ? service.make! : compile(service)))(frame);
  } catch (error) {
    runtime.running.frame = previous;
    throw abandon(service, frame, error);
  }
  runtime.running.frame = previous;
  return value === WAIT ? suspend(service, frame) : finish(service, frame, value);
}

function compile(service: Service): Make {
  const { collaborators, runtime } = service.registry;
  service.make = collaborators.compile(service);
  service.version = runtime.version;
  return service.make;
}

function admit(service: Service, frame: Frame): void {
  for (let other = frame.parent; other !== undefined; other = other.parent)
    if (other.entry === service || service.temporary) refuseCycle(service, frame, other);
  if (frame.depth > MAX_DEPTH) throw errorOf(tooDeep(trailOf(frame)));
  // A container goes on serving its own bindings.
  if (service.registry.store.state !== 'open' && service.kind !== 'binding')
    refuseIfClosing(service.registry, service, frame.parent!);
}

function refuseCycle(service: Service, frame: Frame, other: Frame): void {
  // Work that a failed creation began goes on, and would otherwise begin that creation again without end.
  if ((other.state !== 'creating' && other.state !== 'failed') || !service.is(other.entry)) return;
  // A factory may build its own name with other options, as for the branches of a tree.
  if (other.owner === frame.owner && other.options === frame.options) throw errorOf(circular(trailOf(frame)));
}

/** While something closes, the creations that were under way and the disposers may still ask for services. */
export function isFinishing({ runtime, store }: Registry, from: Frame): boolean {
  return (
    store.state !== 'closed' && (creationOf(from)?.state === 'creating' || runtime.context?.closing === true)
  );
}

/** Whether the manager serves this request. While it closes, it also serves the jobs that it is waiting for. */
export function isServing(registry: Registry, from: Frame): boolean {
  if (registry.store.state !== 'closing') return registry.store.state === 'open';
  return (
    Boolean(from.scope?.isFinishingWork || registry.runtime.scope?.isFinishingWork) ||
    isFinishing(registry, from)
  );
}

export function refuseIfClosing(registry: Registry, step: Step, from: Frame): void {
  if (!isServing(registry, from)) throw errorOf(disposed('manager', trailOf(from, step)));
}

/** Has the frame's owner close `value`, if it needs closing. */
export function claim(service: Service, { owner, scope }: Frame, value: unknown, disposer?: Hook): void {
  const { claims, busyScopes } = service.registry.runtime;
  owner?.claim(claims, service, value, disposer);
  if (owner === scope && scope?.closers !== undefined && scope.state !== 'closed') busyScopes.add(scope);
}

function finish(service: Service, frame: Frame, value: unknown): unknown {
  if (frame.kept) keep(service, frame, value);
  else if (service.temporary) passOnObserved(service, frame);
  frame.state = 'created';
  if (frame.reference !== undefined) frame.reference.frame = undefined;
  return value;
}

function keep(service: Service, frame: Frame, value: unknown): void {
  claim(service, frame, value, service.traits?.disposers);
  if (service.lifetime === 'scoped') return frame.owner!.keep(service, value);
  service.instance = value;
  if (!service.lazy && service.registry.store.state === 'open') service.ready = value;
}

/** What a service that will be forgotten has used passes to the one that asked, for the order of closing. */
function passOnObserved(service: Service, { parent }: Frame): void {
  if (service.kind !== 'abstract' || service.lazy) return;
  for (const used of service.observed ?? [])
    (creationOf(parent)?.entry as Service | undefined)?.observe(used);
}

/** Ends a creation that failed, and returns the error for its caller. Nothing is kept, so the next one tries again. */
function abandon(service: Service, frame: Frame, error: unknown): unknown {
  if (frame.product !== undefined) claim(service, frame, frame.product, service.traits?.disposers);
  frame.state = 'failed';
  if (frame.reference !== undefined) frame.reference.frame = undefined;
  const { registry, kind, lifetime, lazy, name } = service;
  if (kind === 'abstract' && frame.kept && lifetime === 'shared' && !lazy)
    registry.found.delete(registry.key(name));
  // One error has the whole path: one from further down passes as it is, and anything else is wrapped.
  const fault = faultOf(error);
  return (fault?.uncut ?? fault?.trail)?.includes(service)
    ? error
    : errorOf(notCreated(trailOf(frame), error));
}

/** Lets a creation go on after its caller has returned. Its promise never counts as an unhandled rejection. */
function suspend(service: Service, frame: Frame): typeof WAIT {
  const { suspended, busyScopes } = service.registry.runtime;
  const { mayWait, scope } = frame;
  const store = frame.owner ?? scope;
  const key = frame.kept ? service : frame;
  const resume = (): void => void (suspended.delete(frame), store?.pending?.delete(key));
  const promise = take().then(
    (box: Box) => (resume(), finish(service, frame, box.value), box),
    (error: unknown) => (resume(), Promise.reject(abandon(service, frame, error))),
  );
  promise.catch(() => {});

  frame.mayWait = true;
  frame.suspension = { promise, joiners: new Map(), callers: mayWait ? [new AsyncResource('Purvey')] : [] };
  suspended.add(frame);
  if (store) (store.pending ??= new Map()).set(key, frame);
  if (scope && scope.state !== 'closed') busyScopes.add(scope);
  if (!mayWait) throw errorOf(notReady(trailOf(frame)));
  return wait(promise);
}
