import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { Closer } from '../instances/closing.js';
import type { Claims } from '../instances/store.js';
import { type Box, creationOf, Frame, type FrameReference, type ScopeStore } from './frame.js';

/** Returned in place of a value that is not ready. `take` then gives the promise of it. */
export const WAIT: unique symbol = Symbol('wait');
let waiting: Promise<Box> | undefined;

export function wait(promise: Promise<Box>): typeof WAIT {
  waiting = promise;
  return WAIT;
}

export function take(): Promise<Box> {
  const promise = waiting!;
  waiting = undefined;
  return promise;
}

/** What follows a piece of work across `await`. */
interface Context {
  runtime: Runtime;
  scope: ScopeStore | undefined;
  creation: FrameReference | undefined;
  /** It is a disposer's, and disposers may still use services. */
  closing: boolean;
  /** The contexts of unrelated managers. */
  other: Context | undefined;
}

/** One serves every manager, since each storage in use slows all promises and is never collected. */
export const storage = new AsyncLocalStorage<Context | undefined>();

function without(runtime: Runtime, context: Context | undefined): Context | undefined {
  if (context === undefined || context.runtime === runtime) return context?.other;
  return { ...context, other: without(runtime, context.other) };
}

/** Work that `runInScope` is running. */
export interface Job {
  work: { name: string };
  /** The scope that was current when it began. */
  startedIn: ScopeStore | undefined;
  onEnd: (() => void)[] | undefined;
}

/** What is going on in a manager, its parent, its children and its plugin managers. */
export class Runtime {
  /** Holds the creation whose code is running right now. Written by `create` and `within`. */
  running: FrameReference = { frame: undefined };
  /** Raised by every change of config, to expire what was worked out from the old one. */
  version = 0;
  /** The creations that have had to wait. Written by `suspend`. */
  readonly suspended = new Set<Frame>();
  /** The scopes that have something to close or to wait for. Others are left to the garbage collector. */
  readonly busyScopes = new Set<ScopeStore>();
  /** Written by `runJob`. */
  readonly jobs = new Map<ScopeStore, Job>();
  /** The instances whose disposers are running. Written by `closeOne`. */
  readonly closing = new Set<Closer>();
  readonly claims: Claims = new WeakMap();
  /** The async context that the first manager was made in, which is no request's. */
  readonly home = new AsyncResource('Purvey');

  /** The creation on whose behalf the caller runs, if there is one. */
  get current(): Frame | undefined {
    const { frame } = this.running;
    if (frame !== undefined || this.suspended.size === 0) return frame;
    const traced = this.context?.creation?.frame;
    return creationOf(traced)?.state === 'creating' ? traced : undefined;
  }

  /** The frame that a request from the caller comes from. */
  request(mayWait: boolean): Frame {
    const { current } = this;
    return Frame.request(current, current?.scope, mayWait);
  }

  get context(): Context | undefined {
    let context = storage.getStore();
    while (context !== undefined && context.runtime !== this) context = context.other;
    return context;
  }

  get scope(): ScopeStore | undefined {
    return this.context?.scope;
  }

  /** A context to give to `storage.run`. */
  contextOf(scope: ScopeStore | undefined, creation?: FrameReference, closing = false): Context {
    return { runtime: this, scope, creation, closing, other: without(this, storage.getStore()) };
  }

  /** Calls `fn` as part of `frame`. */
  within<T>(frame: Frame | undefined, fn: () => T): T {
    const previous = this.running.frame;
    this.running.frame = frame;
    try {
      return fn();
    } finally {
      this.running.frame = previous;
    }
  }

  /** Runs `next` as part of `frame` from a promise's callback, and gives what that callback is to return. */
  resume(frame: Frame | undefined, next: () => unknown): Box | Promise<Box> {
    const value = this.within(frame, next);
    return value === WAIT ? take() : { value };
  }

  /** Waits for `promise`, and then goes on with `next` as part of `frame`. `next` may wait in turn. */
  after<T>(frame: Frame | undefined, promise: Promise<T>, next: (value: T) => unknown): typeof WAIT {
    return wait(promise.then((settled) => this.resume(frame, () => next(settled))));
  }

  /** Passes `result` to `next`: now if it is a value, and later if it is `WAIT`. */
  chain(frame: Frame | undefined, result: unknown, next: (value: unknown) => unknown): unknown {
    return result === WAIT ? this.after(frame, take(), (box) => next(box.value)) : next(result);
  }
}
