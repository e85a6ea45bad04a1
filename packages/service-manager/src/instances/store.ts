import { types } from 'node:util';
import type { Entry } from '../definitions/definition.js';
import type { Hook } from '../definitions/hooks.js';
import { isObject } from '../values.js';
import { type Closer, closingMethods } from './closing.js';

/** Who closes each object, among the stores of related managers. `null` is for the user's own, which nobody does. */
export type Claims = WeakMap<object, Closer | null>;

/** What a manager or a scope has made and has to close. `Creation` is one that is still under way. */
export class Store<Creation = unknown> {
  state: 'open' | 'closing' | 'closed' = 'open';
  /** In the order made. */
  closers: Closer[] | undefined = undefined;
  /** The creations that have had to wait: by their service, if the store is to keep the result. */
  pending: Map<object, Creation> | undefined = undefined;
  /** A scope's proxies of lazy services. */
  proxies: Map<Entry, object> | undefined = undefined;
  /** It is a scope whose work may go on while its manager closes. */
  mayFinish = false;
  /** A scope's services and their instances, in turn. It has few, so a search is quicker than a table. */
  #instances: unknown[] = [];

  /** A scope's instance. A shared one is kept by its service. */
  instanceOf(entry: Entry): unknown {
    const instances = this.#instances;
    for (let index = instances.length - 2; index >= 0; index -= 2)
      if (instances[index] === entry) return instances[index + 1];
    return undefined;
  }

  keep(entry: Entry, instance: unknown): void {
    this.#instances.push(entry, instance);
  }

  /** Lets go of everything. */
  clear(): void {
    this.state = 'closed';
    this.#instances = [];
    this.closers = this.pending = this.proxies = undefined;
  }

  get isFinishingWork(): boolean {
    return this.mayFinish && this.state === 'open';
  }

  /** Notes that `value` is to be closed, unless it cannot be or is another's. Call it before `value` is kept. */
  claim(claims: Claims, entry: Entry, value: unknown, disposer: Hook | undefined): void {
    if (
      disposer !== undefined ||
      (isObject(value) && closingMethods(value, entry.lifetime === 'scoped').length > 0)
    )
      this.#addCloser(claims, { entry, value, disposer });
  }

  #addCloser(claims: Claims, closer: Closer): void {
    const { entry, value, disposer } = closer;
    const closers = (this.closers ??= []);
    if (!isObject(value)) return void closers.push(closer);

    const earlier = claims.get(value);
    // One that a scope borrows may be another scope's to close later.
    if (entry.traits?.borrowed)
      return void (entry.lifetime === 'shared' && claims.set(value, earlier ?? null));
    if (earlier && closers.includes(earlier)) earlier.disposer ??= disposer;
    // A disposer still runs on another's object: it may be handing a connection back to its pool.
    else if (
      disposer ||
      (earlier === undefined && !this.#instances.includes(value) && !forwards(closer, closers.at(-1)))
    ) {
      closers.push(closer);
      if (earlier === undefined) claims.set(value, closer);
    }
  }
}

/** True for a delegator's wrapper that would only close the inner object again. */
function forwards({ entry, value }: Closer, inner: Closer | undefined): boolean {
  if (inner?.entry !== entry || !isObject(inner.value)) return false;
  if (types.isProxy(value)) return true;
  const inherits = Object.prototype.isPrototypeOf.call(inner.value, value as object);
  return inherits && closingMethods(value as never)[0] === closingMethods(inner.value)[0];
}
