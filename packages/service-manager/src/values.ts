import { types } from 'node:util';

export type Callable = (...args: unknown[]) => unknown;

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** Only these are waited for. Any other object with a `then` is an ordinary value. */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  return typeof value === 'object' && types.isPromise(value);
}

export function isAsyncFunction(value: unknown): boolean {
  return (
    typeof value === 'function' &&
    (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction'
  );
}

export function isClass(value: unknown): boolean {
  return (
    typeof value === 'function' &&
    value.prototype !== undefined &&
    /^class\b/.test(Function.prototype.toString.call(value))
  );
}

/** Whether `new value()` is possible, found out without running it. */
export function isConstructor(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  if ('prototype' in value) return true;
  try {
    Reflect.construct(Object, [], value);
    return true;
  } catch {
    return false;
  }
}

/** Also one from another realm, such as Jest's. The tests before the last spare most objects a call out of JavaScript. */
export function isMap(value: object): value is ReadonlyMap<unknown, unknown> {
  return value instanceof Map || (!(value instanceof Object) && types.isMap(value));
}
