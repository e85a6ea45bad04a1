import { inspect } from 'node:util';
import type { AbstractClass } from '../names.js';
import type { Callable } from '../values.js';

type Subject = Record<PropertyKey, unknown>;

/** What a proxy stands for. */
export interface LazyTarget {
  label: string;
  /** The class that the proxy passes for while asleep, if it is known. */
  type(): AbstractClass | undefined;
  /** The real object if it exists. Never creates it, and never throws. */
  peek(): unknown;
  /** The real object, created if need be. */
  wake(): unknown;
}

/** A proxy that wakes its service at first use, but not when it is awaited, logged or disposed. */
export function createProxy(lazy: LazyTarget): object {
  const real = (): Subject => {
    const value = lazy.wake();
    if (Object(value) === value) return value as Subject;
    throw new TypeError(`The lazy service "${lazy.label}" is not an object, so no proxy can stand for it.`);
  };

  // A method runs on the real object, where `#private` members and a Map's or Date's inner state are.
  const methods = new WeakMap<Callable, Callable>();
  const forward = (method: Callable): Callable => {
    let forwarded = methods.get(method);
    if (!forwarded) {
      forwarded = new Proxy(method, {
        apply(_, self: unknown, args: unknown[]) {
          const subject = self === proxy || self === undefined ? real() : self;
          const result: unknown = Reflect.apply(method, subject, args);
          return result === subject && self === proxy ? proxy : result;
        },
      });
      methods.set(method, forwarded);
    }
    return forwarded;
  };

  // Node's `inspect` looks at the target and goes round the traps.
  const describe = (): unknown => lazy.peek() ?? `[lazy ${lazy.label}]`;
  const closer = (key: symbol) => (): unknown => {
    const subject = lazy.peek() as Subject | undefined;
    return ((subject?.[key] ?? subject?.[Symbol.dispose]) as Callable | undefined)?.call(subject);
  };
  const asleep: Subject = {
    __proto__: null,
    then: undefined,
    [inspect.custom]: describe,
    [Symbol.toStringTag]: undefined,
    [Symbol.dispose]: closer(Symbol.dispose),
    [Symbol.asyncDispose]: closer(Symbol.asyncDispose),
  };
  const target = Object.assign(lazy.type() === Function ? () => {} : {}, { [inspect.custom]: describe });

  const proxy: object = new Proxy(target, {
    get(_, key) {
      if (key in asleep && (key === inspect.custom || lazy.peek() === undefined)) return asleep[key];
      if (key === 'constructor' && lazy.peek() === undefined && lazy.type()) return lazy.type();
      // These must not throw either, as waking does when the scope is closing.
      const subject = key in asleep ? (Object(lazy.peek()) as Subject) : real();
      const value = subject[key];
      // JSON would take the proxy of a list for an object.
      if (key === 'toJSON' && value === undefined && Array.isArray(subject)) return () => subject;
      if (typeof value !== 'function' || key === 'constructor') return value;
      // A function that the object has for itself is data, unless it takes the place of a method, as a spy does.
      const isMethod = !Object.hasOwn(subject, key) || key in (Object.getPrototypeOf(subject) ?? asleep);
      return isMethod ? forward(value as Callable) : value;
    },
    getPrototypeOf() {
      const type = lazy.type();
      const subject = type ? lazy.peek() : real();
      return type && !(subject instanceof type)
        ? (type.prototype as object)
        : Reflect.getPrototypeOf(subject as object);
    },
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(real(), key);
      // A proxy may not report a fixed property that its own target lacks.
      return descriptor && { ...descriptor, configurable: true };
    },
    set: (_, key, value) => Reflect.set(real(), key, value),
    has: (_, key) => Reflect.has(real(), key),
    ownKeys: () => Reflect.ownKeys(real()),
    defineProperty: (_, key, descriptor) => Reflect.defineProperty(real(), key, descriptor),
    deleteProperty: (_, key) => Reflect.deleteProperty(real(), key),
    apply: (_, self, args) => Reflect.apply(real() as unknown as Callable, self, args),
    preventExtensions: () => false,
  });
  return proxy;
}
