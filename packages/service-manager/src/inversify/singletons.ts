import type { ResolutionContext } from 'inversify';
import { type Callable, isAsyncFunction } from '../config/hooks.js';
import { errorOf, notReady } from '../faults.js';
import { trailOf } from '../resolution/frame.js';
import type { Runtime } from '../resolution/runtime.js';
import type { Binding } from './bindings.js';
import type { Bridge } from './bridge.js';
import { BindingFrame } from './creations.js';

/** The singleton bindings that Inversify has looked up, for this container or for a child of it. */
export class Singletons {
  readonly seen = new Set<Binding>();

  constructor(
    private readonly bridge: Bridge,
    private readonly runtime: Runtime,
  ) {}

  /** A singleton's function is run outside the current scope, even by a child container, whose plans give no frames. */
  watch(binding: Binding): void {
    if (binding.scope !== 'Singleton' || this.seen.has(binding)) return;
    this.seen.add(binding);
    if (binding.type !== 'DynamicValue') return;
    const { runtime, bridge } = this;
    const entry = bridge.entry(binding.serviceIdentifier);
    const compute = binding.value as Callable;
    binding.value = (context: ResolutionContext): unknown => {
      const { current } = runtime;
      const framed = current instanceof BindingFrame && current.entry === entry;
      const frame = framed ? current : bridge.enter(entry, current, true);
      if (!frame.mayWait && isAsyncFunction(compute)) throw errorOf(notReady(trailOf(frame)));
      if (framed) return compute(context);
      return runtime.storage.run({ scope: undefined, frame: undefined }, () =>
        runtime.within(frame, () => compute(context)),
      );
    };
  }
}
