import { AsyncLocalStorage } from 'node:async_hooks';
import type { Container } from 'inversify';
import type { Closer } from './disposal.js';
import { creationOf, type Frame } from './frame.js';
import type { ScopeState } from './scope.js';

/** Carries a value through a promise, which would otherwise unwrap a service that has a `then`. */
export interface Box {
  value: unknown;
}

/** What follows a piece of work across `await`. */
export interface Context {
  scope: ScopeState | undefined;
  /** Cleared when the creation ends: a timer that a factory starts must not keep the request's path alive. */
  frame: Frame | undefined;
  /** Disposers may still use the instances that exist. */
  closing?: boolean;
}

/** Returned in place of a value that is not ready. `Runtime.take` then gives the promise of it. */
export const WAIT: unique symbol = Symbol('wait');

/** The state that a manager shares with its parent, its children and its plugin managers. */
export class Runtime {
  /** The creation whose code is running right now. */
  active: Frame | undefined = undefined;
  /** Raised by every change of config, to expire what was worked out from the old one. */
  version = 0;
  scopedCount = 0;
  readonly storage = new AsyncLocalStorage<Context>();
  readonly suspended = new Set<Frame>();
  /** The scopes that have something to close or to wait for. Others are left to the garbage collector. */
  readonly busyScopes = new Set<ScopeState>();
  /** The instances whose disposers are running. */
  readonly closing = new Set<Closer>();
  /** Who closes each object. `null` is for ready values, which nobody does. */
  readonly claims = new WeakMap<object, Closer | null>();
  /** Constructs the classes that need nothing from the user's container. */
  workshop: Container | undefined;
  #waiting: Promise<Box> | undefined;

  /** The creation on whose behalf the caller runs, if there is one. */
  get current(): Frame | undefined {
    if (this.active !== undefined || this.suspended.size === 0) return this.active;
    const frame = this.storage.getStore()?.frame;
    return creationOf(frame)?.state === 'creating' ? frame : undefined;
  }

  get scope(): ScopeState | undefined {
    return this.storage.getStore()?.scope;
  }

  wait(promise: Promise<Box>): typeof WAIT {
    this.#waiting = promise;
    return WAIT;
  }

  take(): Promise<Box> {
    const promise = this.#waiting!;
    this.#waiting = undefined;
    return promise;
  }

  /** Waits for `promise`, and then goes on with `next` as part of `frame`. `next` may wait in turn. */
  after<T>(frame: Frame, promise: Promise<T>, next: (value: T) => unknown): typeof WAIT {
    return this.wait(promise.then((settled) => this.resume(frame, () => next(settled))));
  }

  /** Runs `next` as part of `frame` from a promise's callback, and gives what that callback is to return. */
  resume(frame: Frame | undefined, next: () => unknown): Box | Promise<Box> {
    const value = this.within(frame, next);
    return value === WAIT ? this.take() : { value };
  }

  /** Passes `result` to `next`: now if it is a value, and later if it is `WAIT`. */
  chain(frame: Frame, result: unknown, next: (value: unknown) => unknown): unknown {
    return result === WAIT ? this.after(frame, this.take(), (box) => next(box.value)) : next(result);
  }

  within<T>(frame: Frame | undefined, fn: () => T): T {
    const previous = this.active;
    this.active = frame;
    try {
      return fn();
    } finally {
      this.active = previous;
    }
  }

  /** Keeps a value that the user owns from being closed, even if a factory returns it too. */
  spare(value: unknown): void {
    if (isObject(value)) this.claims.set(value, null);
  }
}

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}
