// How one instance is closed.
import { Duplex, Writable } from 'node:stream';
import type { Entry } from '../definitions/definition.js';
import type { Hook } from '../definitions/hooks.js';
import { preDestroyMethods } from '../definitions/injections.js';
import { Deferred } from '../definitions/recipes.js';
import { type Callable, isNativePromise } from '../values.js';
import { flush } from './streams.js';

/** An instance that has to be closed. */
export interface Closer {
  entry: Entry;
  value: unknown;
  /** From `disposers`. Without one, the instance closes itself. */
  disposer: Pick<Hook, 'given' | 'callable'> | undefined;
}

const preDestroyKeys = new WeakMap<object, PropertyKey[]>();
const NO_METHODS: readonly Callable[] = [];

/** The methods by which an object closes itself. `often` says that its class will come again and again. */
export function closingMethods(value: Record<PropertyKey, unknown>, often = false): readonly Callable[] {
  try {
    // V8 caches a plain read for each class, which for a class that comes once costs far more than it saves.
    const method = often
      ? (value[Symbol.asyncDispose] ?? value[Symbol.dispose])
      : (Reflect.get(value, Symbol.asyncDispose) ?? Reflect.get(value, Symbol.dispose));
    if (typeof method === 'function') return [method as Callable];
    const type = value.constructor;
    if (typeof type !== 'function') return NO_METHODS;
    let keys = preDestroyKeys.get(type);
    if (keys === undefined) preDestroyKeys.set(type, (keys = preDestroyMethods(type)));
    return keys.length > 0 && value instanceof type ? keys.map((key) => value[key] as Callable) : NO_METHODS;
  } catch {
    // A strict mock or config object throws on a key that it does not know.
    return NO_METHODS;
  }
}

/** What Node's servers, sockets and folders say when they are closed a second time. */
const CLOSED_ALREADY = ['ERR_SERVER_NOT_RUNNING', 'ERR_SOCKET_DGRAM_NOT_RUNNING', 'ERR_DIR_CLOSED'];
/** Node's own ways to dispose of a writable stream, which drop what it has not written yet. */
const DESTROYERS: unknown[] = [Writable, Duplex].map((type) =>
  Reflect.get(type.prototype, Symbol.asyncDispose),
);

export async function close({ value, disposer }: Closer): Promise<void> {
  if (disposer?.given instanceof Deferred) await disposer.given.load();
  const methods = disposer ? [() => disposer.callable(value)] : closingMethods(value as never);
  for (const method of methods) {
    try {
      if (DESTROYERS.includes(method) && value instanceof Writable) {
        // Node would throw the error that closed it once more, however long ago that was.
        if (value.closed) return;
        await flush(value);
      }
      const result = method.call(value);
      if (isNativePromise(result)) await result;
    } catch (error) {
      if (disposer || !CLOSED_ALREADY.includes((error as { code: string } | undefined)?.code ?? ''))
        throw error;
    }
  }
}
