import type { ResolutionContext } from 'inversify';
import { type Callable, isAsyncFunction } from '../config/hooks.js';
import type { Entry } from '../entry.js';
import { errorOf, faultOf, notReady } from '../faults.js';
import { type Frame, trailOf } from '../resolution/frame.js';
import { noteWait, rebase } from '../resolution/pending.js';
import { isNativePromise } from '../resolution/production.js';
import type { Runtime } from '../resolution/runtime.js';
import type { Binding } from './bindings.js';
import type { Bridge } from './bridge.js';
import { DynamicWaits } from './dynamic-waits.js';

/**
 * The singleton bindings that Inversify has looked up. Inversify caches them, and this gives them what a shared
 * service has: no sight of the current scope, no cached failure, and no hang on a cycle.
 */
export class Singletons {
  readonly seen = new Set<Binding>();
  /** For each one whose promise Inversify has cached, the creation that began it. */
  readonly #creators = new Map<Entry, Frame>();
  readonly #waits: DynamicWaits;

  constructor(
    private readonly bridge: Bridge,
    private readonly runtime: Runtime,
  ) {
    this.#waits = new DynamicWaits(bridge);
  }

  /** A singleton's function is run outside the current scope, since no plan shows what it asks for. */
  watch(binding: Binding): void {
    if (binding.scope !== 'Singleton' || this.seen.has(binding)) return;
    this.seen.add(binding);
    if (binding.type !== 'DynamicValue') return;
    const { runtime, bridge } = this;
    const compute = binding.value as Callable;
    binding.value = (context: ResolutionContext): unknown => {
      const frame = bridge.enter(bridge.entry(binding.serviceIdentifier), runtime.current, true);
      if (!frame.mayWait && isAsyncFunction(compute)) throw errorOf(notReady(trailOf(frame)));
      return runtime.storage.run({ scope: undefined, frame: undefined }, () =>
        runtime.within(frame, () => compute(this.#waits.guard(context, binding, frame))),
      );
    };
  }

  /** Before Inversify resolves for `frame`: notes the creations of others that it will be waiting for. */
  expect(frame: Frame): void {
    for (const entry of this.#creators.size > 0 ? this.#pendingUnder(frame.entry) : []) {
      const creator = this.#creators.get(entry);
      const waiter = creator?.entry === frame.entry ? frame.parent : frame;
      if (creator?.suspension && waiter) noteWait(creator, waiter);
    }
  }

  /** After Inversify has answered `frame` with a promise. */
  async follow(frame: Frame, promise: Promise<unknown>): Promise<unknown> {
    const pending = this.#pendingUnder(frame.entry);
    const begun = pending.filter((entry) => !this.#creators.has(entry));
    for (const entry of begun) this.#creators.set(entry, frame);
    try {
      return await promise;
    } catch (error) {
      this.#forgetFailures();
      const trail = faultOf(error)?.trail;
      const joined = pending.find((entry) => !begun.includes(entry) && trail?.includes(entry));
      throw joined ? rebase(error, joined, joined === frame.entry ? frame.parent : frame) : error;
    } finally {
      for (const entry of begun) this.#creators.delete(entry);
    }
  }

  /** The singletons that Inversify reaches from `start` and that are still a promise. */
  #pendingUnder(start: Entry): Entry[] {
    const reached = new Set([start]);
    for (const entry of reached) {
      for (const next of this.bridge.edgesOf(entry)) if (next.kind === 'binding') reached.add(next);
    }
    const isPending = (binding: Binding): boolean => isNativePromise(binding.cache?.value);
    return [...reached].filter(
      (entry) => entry.kind === 'binding' && this.bridge.bindings(entry.name).some(isPending),
    );
  }

  /** Inversify would keep a rejected promise for good. */
  #forgetFailures(): void {
    for (const binding of this.seen) {
      const cached = binding.cache?.value;
      if (isNativePromise(cached)) cached.catch(() => (binding.cache = { isRight: false, value: undefined }));
    }
  }
}
