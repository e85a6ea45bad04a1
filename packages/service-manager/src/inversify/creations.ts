import type { Entry } from '../entry.js';
import { circular, errorOf, faultOf, MAX_DEPTH, tooDeep } from '../faults.js';
import { Frame, trailOf } from '../resolution/frame.js';
import { join, suspend } from '../resolution/pending.js';
import { isNativePromise } from '../resolution/production.js';
import { abandon, finish } from '../resolution/resolver.js';
import type { Box, Runtime } from '../resolution/runtime.js';
import type { Binding } from './bindings.js';
import type { BindingNode, Params, Resolve } from './plans.js';

/** Inversify making the value of one binding. */
export class BindingFrame extends Frame {
  /** What must not come twice in a path. Bindings of one name share an entry, so that cannot tell. */
  identity: Binding | BindingNode | undefined = undefined;
}

/**
 * Gives each creation by Inversify a frame, as the manager's own have. So a binding is in the path of an error,
 * a cycle through it is found and a failure is not kept, while Inversify still makes and caches the value.
 */
export class Creations {
  /** The creations that Inversify has cached a promise of: for the container, or for the `Params` of one request. */
  readonly #pending = new WeakMap<object, Map<Binding, Frame>>();

  constructor(private readonly runtime: Runtime) {}

  resolve(entry: Entry, node: BindingNode, params: Params, resolve: Resolve): unknown {
    const { binding } = node;
    const cached = binding.cache?.isRight || params.requestScopeCache?.has(binding.id);
    const pending = cached ? this.#pendingFor(binding, params)?.get(binding) : undefined;
    if (cached && !pending) return resolve(params);

    const asker = this.runtime.current;
    // When the manager was asked for the binding by name, its frame would put that name in the path twice.
    const byName = asker?.entry === entry && asker.state === 'creating' && !(asker instanceof BindingFrame);
    const parent = byName ? asker.parent : asker;
    const frame = new BindingFrame(entry, parent, asker?.scope, asker?.mayWait ?? true, undefined);
    try {
      if (!pending) return this.#create(frame, node, params, resolve, !asker);
      join(pending, parent, frame.mayWait);
      return valueOf(this.runtime.take(), !asker);
    } catch (error) {
      throw asker ? error : asThrown(error);
    }
  }

  #create(
    frame: BindingFrame,
    node: BindingNode,
    params: Params,
    resolve: Resolve,
    direct: boolean,
  ): unknown {
    const { runtime } = this;
    const { binding } = node;
    const singleton = binding.scope === 'Singleton';
    const scope = frame.scope ?? runtime.scope;
    frame.identity = singleton ? binding : node;
    refuseRepeat(frame);
    if (singleton) {
      frame.captor = frame.entry;
      frame.scope = undefined;
      // What `inRequestScope` has cached so far may hold a value of the scope.
      if (scope) params = { ...params, requestScopeCache: undefined };
    }

    const previous = runtime.active;
    runtime.active = frame;
    frame.context = { scope: singleton ? undefined : scope, frame };
    frame.entry.live++;
    let result: unknown;
    try {
      result = runtime.storage.run(frame.context, resolve, params);
    } catch (error) {
      throw abandon(frame, unwrapped(error));
    } finally {
      runtime.active = previous;
    }
    if (!isNativePromise(result)) return finish(frame, result);
    return valueOf(this.#suspend(frame, binding, params, result), direct);
  }

  #suspend(frame: Frame, binding: Binding, params: Params, result: Promise<unknown>): Promise<Box> {
    const pending = this.#pendingFor(binding, params)?.set(binding, frame);
    const work = result.then(
      (value) => {
        pending?.delete(binding);
        return { value };
      },
      (error: unknown) => {
        pending?.delete(binding);
        // Inversify would keep the rejected promise for good.
        if (binding.scope === 'Singleton') binding.cache = { isRight: false, value: undefined };
        throw unwrapped(error);
      },
    );
    return suspend(frame, work);
  }

  #pendingFor({ scope }: Binding, params: Params): Map<Binding, Frame> | undefined {
    if (scope === 'Transient') return undefined;
    const owner = scope === 'Singleton' ? this : params;
    if (!this.#pending.has(owner)) this.#pending.set(owner, new Map());
    return this.#pending.get(owner);
  }
}

function refuseRepeat(frame: BindingFrame): void {
  if (frame.depth > MAX_DEPTH) throw errorOf(tooDeep(trailOf(frame)));
  for (let other = frame.entry.mayBeInPath ? frame.parent : undefined; other; other = other.parent) {
    if (other instanceof BindingFrame && other.identity === frame.identity && other.isUnfinished)
      throw errorOf(circular(trailOf(frame)));
  }
}

/** The promise to give Inversify, which drops it if the caller cannot wait or if another argument throws. */
export function valueOf(work: Promise<Box>, direct = false): Promise<unknown> {
  const promise = work.then(
    (box) => box.value,
    (error: unknown) => Promise.reject(direct ? asThrown(error) : error),
  );
  promise.catch(() => {});
  return promise;
}

/** Inversify wraps what a `@postConstruct` method throws, which would hide the code and path of one of our errors. */
function unwrapped(error: unknown): unknown {
  const wraps = error instanceof Error && error.message.includes('@postConstruct') && !faultOf(error);
  return wraps && faultOf(error.cause) ? error.cause : error;
}

/** A call on the container that met only bindings gets what they threw, as it would without the manager. */
function asThrown(error: unknown): unknown {
  const fault = faultOf(error);
  const foreign = fault?.thrown && fault.trail.every((step) => (step as Entry).kind === 'binding');
  return foreign ? fault.thrown!.cause : error;
}
