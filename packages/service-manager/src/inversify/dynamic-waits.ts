import type { GetOptions, ResolutionContext } from 'inversify';
import { circular, errorOf } from '../faults.js';
import type { Name } from '../names.js';
import { type Frame, trailOf } from '../resolution/frame.js';
import { type Binding, elementsOf, fits, plainElement } from './bindings.js';
import type { Bridge } from './bridge.js';
import type { Element } from './metadata.js';

interface Wait {
  /** The creation of the singleton that waits. */
  frame: Frame;
  binding: Binding;
  targets: Binding[];
}

/**
 * What the functions of `toDynamicValue` singletons are waiting for. Inversify answers a request for a pending one
 * with its promise, so a cycle among them would hang, and no plan shows it.
 */
export class DynamicWaits {
  readonly #waits = new Set<Wait>();

  constructor(private readonly bridge: Bridge) {}

  /** The context to give a singleton's function, whose async requests refuse to close a cycle. */
  guard(context: ResolutionContext, binding: Binding, frame: Frame): ResolutionContext {
    const guarded =
      (method: 'getAsync' | 'getAllAsync') =>
      async (name: Name, options?: GetOptions): Promise<never> => {
        const tags = new Map(options?.tag ? [[options.tag.key, options.tag.value]] : []);
        const targets = this.#bindingsFor({ ...plainElement(name), name: options?.name, tags });
        const wait = { frame, binding, targets };
        this.#waits.add(wait);
        try {
          this.#refuseCycle(wait);
          return (await context[method](name, options)) as never;
        } finally {
          this.#waits.delete(wait);
        }
      };
    return { ...context, getAsync: guarded('getAsync'), getAllAsync: guarded('getAllAsync') };
  }

  #refuseCycle(closing: Wait): void {
    const ways = new Map(closing.targets.map((target) => [target, [target]]));
    for (const [binding, way] of ways) {
      if (binding === closing.binding) {
        // The path starts at the creation that has waited longest.
        const first = [...this.#waits].find((wait) => way.includes(wait.binding))!;
        const start = way.indexOf(first.binding) + 1;
        const loop = [...way.slice(start), ...way.slice(0, start)];
        const steps = loop.map(({ serviceIdentifier }) => this.bridge.entry(serviceIdentifier));
        throw errorOf(circular(trailOf(first.frame, ...steps)));
      }
      for (const next of this.#needsOf(binding)) if (!ways.has(next)) ways.set(next, [...way, next]);
    }
  }

  #needsOf(binding: Binding): Binding[] {
    return [
      ...elementsOf(binding).flatMap((element) => this.#bindingsFor(element)),
      ...[...this.#waits].flatMap((wait) => (wait.binding === binding ? wait.targets : [])),
    ];
  }

  #bindingsFor(element: Element): Binding[] {
    return this.bridge.bindings(element.value).filter((binding) => fits(binding, element) === 'yes');
  }
}
