import { inspect } from 'node:util';
import { Entry, Slot } from '../entry.js';
import { badDeclaration, disposed, errorOf } from '../faults.js';
import type { Name } from '../names.js';
import { Registry } from '../registry.js';
import { type Closer, closeScope } from './disposal.js';
import { Frame } from './frame.js';
import { has, request, requestAsync } from './locator.js';

const NOTHING_TO_CLOSE = Promise.resolve();
/** Growing an array is slow, but a scope may use few of many scoped services. */
const PRESIZED_SLOTS = 32;

/** A scope's instances, and the locator that fetches them. Users see it as a `Scope`. */
export class ScopeState {
  slots: (Slot | undefined)[];
  closers: Closer[] | undefined = undefined;
  suspended: Set<Frame> | undefined = undefined;
  /** Set when disposal begins. */
  closed = false;
  /** Set when disposal has ended. */
  emptied = false;
  #closing: Promise<void> | undefined = undefined;
  /** Values under names that the config does not list as scoped. */
  #extras: Map<Name, Entry> | undefined = undefined;

  constructor(
    readonly registry: Registry,
    values: object | undefined,
  ) {
    if (registry.closed) throw errorOf(disposed('manager', []));
    this.slots = new Array<Slot | undefined>(Math.min(registry.runtime.scopedCount, PRESIZED_SLOTS));
    if (values === undefined || values === null) return;
    if (values instanceof Map) {
      for (const [name, value] of values) this.#supply(name as Name, value);
      return;
    }
    const table = values as Record<string | symbol, unknown>;
    for (const name of Object.keys(table)) this.#supply(name, table[name]);
    for (const name of Object.getOwnPropertySymbols(table)) this.#supply(name, table[name]);
  }

  get disposed(): boolean {
    return this.closed || this.registry.closed;
  }

  get(name: Name): unknown {
    return request(this.registry, name, this.#door(), this, false);
  }

  getAsync(name: Name): Promise<unknown> {
    return requestAsync(this.registry, name, this.#door(), this);
  }

  build(name: Name, options?: object): unknown {
    return request(this.registry, name, this.#door(), this, false, { options });
  }

  buildAsync(name: Name, options?: object): Promise<unknown> {
    return requestAsync(this.registry, name, this.#door(), this, { options });
  }

  has(name: Name): boolean {
    return has(this.registry, name, this.registry.runtime.current, this);
  }

  run<T>(fn: () => T): T {
    if (this.disposed) throw errorOf(disposed(this.closed ? 'scope' : 'manager', []));
    const { runtime } = this.registry;
    const frame = this.#door();
    if (frame === undefined) return runtime.storage.run({ scope: this, frame }, fn);
    return runtime.within(frame, () => runtime.storage.run({ scope: this, frame }, fn));
  }

  dispose(): Promise<void> {
    // A second caller waits for the first one's work, but only the first is told of its failures.
    if (this.closed) return this.#closing?.catch(() => {}) ?? NOTHING_TO_CLOSE;
    this.closed = true;
    if (this.closers || this.suspended)
      return (this.#closing = closeScope(this).finally(() => this.#empty()));
    this.#empty();
    return NOTHING_TO_CLOSE;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  /** Has the manager close this scope, should it still be open when the manager closes. */
  promoteToBusy(): void {
    if (!this.emptied) this.registry.runtime.busyScopes.add(this);
  }

  /** Logging a scope must not print the values and the config that it can reach. */
  [inspect.custom](): string {
    return this.disposed ? 'Scope (disposed)' : 'Scope (open)';
  }

  /** A value under an unlisted name, for a request to `registry`. Plugin managers do not serve the application's. */
  extra(registry: Registry, name: Name): Entry | undefined {
    const visible = registry === this.registry || (!registry.rules && !this.registry.rules);
    return visible ? this.#extras?.get(name) : undefined;
  }

  #door(): Frame | undefined {
    const frame = this.registry.runtime.current;
    return frame && Frame.door(frame);
  }

  #supply(name: Name, value: unknown): void {
    if (value === undefined) return;
    const { registry } = this;
    let entry = Registry.actual(registry.entries.get(name) ?? registry.find(name));
    if (entry === undefined) {
      entry = new Entry(registry, name, 'supplied', undefined);
      entry.lifetime = 'scoped';
      entry.ephemeral = true;
      // Below zero is clear of the registered services' places.
      entry.index = -1 - (this.#extras ??= new Map()).size;
      this.#extras.set(name, entry);
    } else if (entry.lifetime !== 'scoped') {
      // A ready value that replaced a scoped service, as in a test, wins over what the scope brings.
      if (entry.kind === 'value' && entry.traits?.scoped) return;
      const headline = `A scope was given "${entry.label}", which is not a scoped service.`;
      throw errorOf(badDeclaration([entry], headline, `list "${entry.label}" under "scoped".`));
    }
    const slot = (this.slots[entry.index] = new Slot());
    slot.value = value;
    slot.supplied = true;
  }

  #empty(): void {
    this.emptied = true;
    this.slots = [];
    if (this.closers || this.suspended) this.registry.runtime.busyScopes.delete(this);
    this.closers = this.suspended = this.#extras = undefined;
  }
}
