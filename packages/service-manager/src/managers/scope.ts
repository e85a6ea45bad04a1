import { inspect } from 'node:util';
import { Store } from '../instances/store.js';
import type { Name } from '../names.js';
import { isServing } from '../resolution/creation.js';
import type { Supplier } from '../resolution/dependencies.js';
import { closeScope } from '../resolution/disposal.js';
import { badDeclaration, disposed, errorOf } from '../resolution/faults.js';
import { Frame } from '../resolution/frame.js';
import { has, request, requestAsync } from '../resolution/locator.js';
import { type Registry, Service } from '../resolution/registry.js';
import { storage } from '../resolution/runtime.js';
import { isMap } from '../values.js';

const NOTHING_TO_CLOSE = Promise.resolve();

/** A scope's instances, and the locator that fetches them. Users see it as a `Scope`. */
export class ManagedScope extends Store<Frame> implements Supplier {
  declare readonly registry: Registry;
  #closing: Promise<void> | undefined;
  #unlisted: Map<Name, Service> | undefined;

  constructor(registry: Registry, values: object | undefined) {
    super();
    this.registry = registry;
    if (registry.store.state !== 'open') {
      if (!isServing(registry, registry.runtime.request(false))) throw errorOf(disposed('manager', []));
      this.mayFinish = true;
    }
    if (values === undefined || values === null) return;
    if (isMap(values)) values.forEach((value, name) => this.#supply(name as Name, value));
    else {
      const table = values as Record<string | symbol, unknown>;
      for (const name of Object.keys(table)) this.#supply(name, table[name]);
      for (const name of Object.getOwnPropertySymbols(table)) this.#supply(name, table[name]);
    }
  }

  get disposed(): boolean {
    const manager = this.registry.store.state;
    return this.state !== 'open' || manager === 'closed' || (manager === 'closing' && !this.mayFinish);
  }

  get(name: Name): unknown {
    return request(this.registry, name, this.#from(false));
  }

  getAsync(name: Name): Promise<unknown> {
    return requestAsync(this.registry, name, this.#from(true));
  }

  build(name: Name, options?: object): unknown {
    return request(this.registry, name, this.#from(false), { options });
  }

  buildAsync(name: Name, options?: object): Promise<unknown> {
    return requestAsync(this.registry, name, this.#from(true), { options });
  }

  has(name: Name): boolean {
    return has(this.registry, name, Frame.request(this.registry.runtime.current, this, false));
  }

  run<T>(fn: () => T): T {
    if (this.disposed) throw errorOf(disposed(this.state === 'open' ? 'manager' : 'scope', []));
    const { runtime } = this.registry;
    const frame = runtime.current?.step('scope');
    if (frame === undefined) return storage.run(runtime.contextOf(this), fn);
    return runtime.within(frame, () => storage.run(runtime.contextOf(this, { frame }), fn));
  }

  dispose(): Promise<void> {
    // A second caller waits for the first one's work, but only the first is told of its failures.
    if (this.state !== 'open') return this.#closing?.catch(() => {}) ?? NOTHING_TO_CLOSE;
    this.state = 'closing';
    if (this.closers || this.pending)
      return (this.#closing = closeScope(this.registry.runtime, this).finally(() => this.#empty()));
    this.#empty();
    return NOTHING_TO_CLOSE;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  /** Logging a scope must not print the values and the config that it can reach. */
  [inspect.custom](): string {
    return this.disposed ? 'Scope (disposed)' : 'Scope (open)';
  }

  /** Plugin managers do not serve the application's values. */
  unlisted(registry: Registry, name: Name): Service | undefined {
    const visible = registry === this.registry || (!registry.rules && !this.registry.rules);
    return visible ? this.#unlisted?.get(name) : undefined;
  }

  #from(mayWait: boolean): Frame {
    return Frame.request(this.registry.runtime.current?.step('scope'), this, mayWait);
  }

  #supply(name: Name, value: unknown): void {
    if (value === undefined) return;
    const { registry } = this;
    const service = (registry.services.get(name) ?? registry.find(name))?.actual;
    if (service === undefined) {
      const unlisted = new Service(registry, { name, kind: 'supplied', source: undefined }, true);
      (this.#unlisted ??= new Map()).set(name, unlisted);
      this.keep(unlisted, value);
    } else if (service.lifetime === 'scoped') this.keep(service, value);
    // A ready value that replaced a scoped service, as in a test, wins over what the scope brings.
    else if (service.kind !== 'value' || !service.traits?.scoped) {
      const headline = `A scope was given "${service.label}", which is not a scoped service.`;
      throw errorOf(badDeclaration([service], { headline, fix: `list "${service.label}" under "scoped".` }));
    }
  }

  #empty(): void {
    if (this.closers || this.pending) this.registry.runtime.busyScopes.delete(this);
    this.#unlisted = undefined;
    this.clear();
  }
}
