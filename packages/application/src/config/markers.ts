import { isPlainObject, OMIT, rewrite, type Table } from './values.js';

/**
 * Sets a key to exactly this value, in place of merging with earlier layers. In a data file: `{ $replace: … }`.
 * The result is a marker, typed as the value so that it fits wherever the value does.
 */
export function replace<T>(value: T): T {
  return marker({ $replace: value }) as T;
}

/** Deletes what earlier layers put under a key. In a data file: `{ $remove: true }`. */
export function remove(): never {
  return marker({ $remove: true }) as never;
}

/** Markers are typed as values, so one used as text or a number must fail loudly. */
export function marker(fields: Table): unknown {
  return Object.defineProperty(fields, Symbol.toPrimitive, {
    value(): never {
      throw new TypeError(
        'env(), replace() and remove() give markers, which only work as whole config values. ' +
          "To compute with a variable, make the module's config a function and read context.env.",
      );
    },
  });
}

export function isReplace(value: unknown): value is { $replace: unknown } {
  return isPlainObject(value) && Object.hasOwn(value, '$replace');
}

export function isRemove(value: unknown): value is { $remove: unknown } {
  return isPlainObject(value) && Object.hasOwn(value, '$remove');
}

/** Whether the value discards what earlier layers put in its place. */
export function resets(value: unknown): boolean {
  return isReplace(value) || isRemove(value);
}

/** What is left of a value once its own marker has acted: `undefined` after `remove()`. */
export function payload(value: unknown): unknown {
  return isReplace(value) ? payload(value.$replace) : isRemove(value) ? undefined : value;
}

/** Resolves the markers in a value that has nothing to merge with. */
export function withoutMarkers(value: unknown): unknown {
  return rewrite(payload(value), (each) =>
    resets(each) && payload(each) === undefined ? OMIT : payload(each),
  );
}
