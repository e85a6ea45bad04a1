import { describeValue } from '../names.js';
import type { Origin } from '../types.js';
import { type Callable, isClass } from '../values.js';
import { Deferred } from './recipes.js';

type Methods = Record<string, unknown>;

/** A factory, delegator, initializer or disposer, in whichever form the config gave it. */
export class Hook {
  #callable: Callable | undefined;
  #holder: Methods | undefined;

  /** `method` is what an object or class must have; with none, only a function will do. */
  constructor(
    readonly given: unknown,
    readonly method: 'create' | 'initialize' | undefined,
    readonly origin?: Origin,
  ) {}

  /** Why `value` cannot be a hook, if it cannot. */
  static fault(value: unknown, method: string | undefined): string | undefined {
    if (value instanceof Deferred || methodOf(value, method)) return undefined;
    if (isClass(value))
      return method ? `is a class with no "${method}" method` : 'is a class, not a function';
    if (typeof value === 'function') return undefined;
    return `is ${describeValue(value)}, not a function${method ? ` or an object or class with "${method}"` : ''}`;
  }

  /** What was given, or what it loaded. */
  get value(): unknown {
    return this.given instanceof Deferred ? this.given.loaded : this.given;
  }

  /** The function that does the work, unbound. Nothing is loaded or constructed to find it. */
  get code(): Callable | undefined {
    const { value } = this;
    return methodOf(value, this.method) ?? (typeof value === 'function' ? (value as Callable) : undefined);
  }

  get label(): string {
    if (this.given instanceof Deferred) return this.given.label;
    const named = typeof this.given === 'function' ? this.given : (this.given as object).constructor;
    return named?.name && named !== Object ? named.name : '(anonymous)';
  }

  /** The object whose methods are called. A class is constructed once. */
  get holder(): Methods {
    const { value } = this;
    return (this.#holder ??=
      typeof value === 'function' ? new (value as new () => Methods)() : (value as Methods));
  }

  /** The hook, ready to call. A deferred one must have been loaded. */
  get callable(): Callable {
    return (this.#callable ??= this.#bind());
  }

  #bind(): Callable {
    const { value, method } = this;
    const fault = Hook.fault(value, method);
    if (fault) throw new TypeError(`${this.label} ${fault}.`);
    if (!methodOf(value, method)) return value as Callable;
    return (this.holder[method!] as Callable).bind(this.holder);
  }
}

export function methodOf(value: unknown, method: string | undefined): Callable | undefined {
  if (method === undefined) return undefined;
  const found = ((typeof value === 'function' ? value.prototype : value) as Methods | null | undefined)?.[
    method
  ];
  return typeof found === 'function' ? (found as Callable) : undefined;
}
