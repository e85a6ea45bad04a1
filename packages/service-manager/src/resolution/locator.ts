// Where requests enter: from a manager, a scope, or the locator that a factory is given.
import type { Entry } from '../entry.js';
import { disposed, errorOf, notFound } from '../faults.js';
import { isName, type Name, nameLabel } from '../names.js';
import { Registry } from '../registry.js';
import { creationOf, type Frame, trailOf } from './frame.js';
import { record, replay } from './replay.js';
import { mayFinish, rebuild, resolve } from './resolver.js';
import { type Context, WAIT } from './runtime.js';
import type { ScopeState } from './scope.js';

/** Answers one request by name. `built` is set for `build`. */
export function request(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  mayWait: boolean,
  built?: { options: object | undefined },
  asker: Entry | undefined = parent?.entry,
): unknown {
  if (registry.closed || scope?.closed) refuseIfClosed(registry, name, parent, scope);
  const entry =
    registry.entries.get(name) ??
    registry.find(name) ??
    (scope ?? registry.runtime.scope)?.extra(registry, name);
  if (entry === undefined) throw errorOf(notFound(registry, name, trailOf(parent)));
  if (asker !== undefined) asker.observe(entry);
  if (built !== undefined) return rebuild(entry, parent, scope, mayWait, built.options);
  if (parent !== undefined || entry.lifetime === 'shared') return resolve(entry, parent, scope, mayWait);

  const { runtime } = registry;
  const recording = entry.recording?.version === runtime.version ? entry.recording : undefined;
  if (recording?.first !== undefined && runtime.suspended.size === 0)
    return replay(runtime, recording.first, scope);
  const result = resolve(entry, parent, scope, mayWait);
  if (recording === undefined && result !== WAIT) entry.recording = record(entry);
  return result;
}

function refuseIfClosed(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
): void {
  if (!scope?.emptied && mayFinish({ registry }, parent)) return;
  const step = { name, label: registry.qualify(isName(name) ? nameLabel(name) : String(name)) };
  throw errorOf(disposed(registry.closed ? 'manager' : 'scope', trailOf(parent, step)));
}

/** Answers a request whose caller can wait. */
export async function requestAsync(
  registry: Registry,
  name: Name,
  parent: Frame | undefined,
  scope: ScopeState | undefined,
  built?: { options: object | undefined },
  asker?: Entry,
): Promise<unknown> {
  if (parent?.isDeep) await undefined;
  const result = request(registry, name, parent, scope, true, built, asker);
  return result === WAIT ? registry.runtime.take().then((box) => box.value) : result;
}

/** Whether resolving the entry would get past looking for it. */
export function isAvailable(
  found: Entry | undefined,
  frame: Frame | undefined,
  named: ScopeState | undefined,
): boolean {
  const entry = Registry.actual(found);
  if (entry?.kind !== 'supplied' || frame?.captor) return entry !== undefined;
  return (named ?? entry.registry.runtime.scope)?.slots[entry.index]?.value !== undefined;
}

export function has(
  registry: Registry,
  name: Name,
  frame: Frame | undefined,
  named: ScopeState | undefined,
): boolean {
  const scope = named ?? registry.runtime.scope;
  const entry = Registry.actual(registry.find(name) ?? scope?.extra(registry, name));
  if (entry?.kind === 'supplied') return !scope || scope.slots[entry.index]?.value !== undefined;
  // An abstract factory that is creating a name must not be told that it can fetch it.
  return (
    entry !== undefined && !(entry.kind === 'abstract' && entry.live > 0 && trailOf(frame).includes(entry))
  );
}

/** The locator that a factory is given. During the creation its requests are part of it; it may be kept for later. */
export class BoundLocator {
  readonly #registry: Registry;
  readonly #scope: ScopeState | undefined;
  readonly #owner: Entry | undefined;
  readonly #context: Context | undefined;

  constructor(registry: Registry, scope: ScopeState | undefined, owner?: Entry, context?: Context) {
    this.#registry = registry;
    this.#scope = scope;
    this.#owner = owner;
    this.#context = context;
  }

  static registryOf(value: unknown): Registry | undefined {
    return value instanceof BoundLocator ? value.#registry : undefined;
  }

  get(name: Name): unknown {
    const frame = this.#frame();
    return request(this.#registry, name, frame, this.#scopeIn(frame), false, undefined, this.#owner);
  }

  getAsync(name: Name): Promise<unknown> {
    const frame = this.#frame();
    return requestAsync(this.#registry, name, frame, this.#scopeIn(frame), undefined, this.#owner);
  }

  build(name: Name, options?: object): unknown {
    const frame = this.#frame();
    return request(this.#registry, name, frame, this.#scopeIn(frame), false, { options }, this.#owner);
  }

  buildAsync(name: Name, options?: object): Promise<unknown> {
    const frame = this.#frame();
    return requestAsync(this.#registry, name, frame, this.#scopeIn(frame), { options }, this.#owner);
  }

  has(name: Name): boolean {
    const frame = this.#frame();
    return has(this.#registry, name, frame, this.#scopeIn(frame));
  }

  #scopeIn(frame: Frame | undefined): ScopeState | undefined {
    return frame?.state === 'door' ? undefined : (this.#scope ?? frame?.scope);
  }

  #frame(): Frame | undefined {
    const { runtime } = this.#registry;
    if (runtime.active) return runtime.active;
    const own = this.#context?.frame;
    const { current } = runtime;
    return own && creationOf(current) !== own ? own : current;
  }
}
