// Inversify's requests and the manager's, as parts of each other.
import type {
  Binding,
  BindingNode,
  ContainerInternals,
  Element,
  Params,
  Resolve,
  ServiceNode,
} from '../inversify-internals.js';
import type { Name } from '../names.js';
import { outsideRequest, traced } from '../resolution/context.js';
import { create } from '../resolution/creation.js';
import { faultOf } from '../resolution/faults.js';
import { type Box, creationOf, Frame, type ScopeStore } from '../resolution/frame.js';
import { join } from '../resolution/pending.js';
import type { Service } from '../resolution/registry.js';
import { type Runtime, take, WAIT, wait } from '../resolution/runtime.js';
import { isNativePromise, isObject } from '../values.js';
import { isOpaqueBinding } from './bindings.js';

/** Inversify making the value of one binding. */
export class BindingFrame extends Frame {
  binding!: Binding;
  /** For each error that the binding's own code was shown as it was thrown, the same with its path. */
  errors: Map<unknown, unknown> | undefined;
}

/** The plans of an element, by the ancestors that they were made for, the nearest first. */
interface Plans {
  node?: ServiceNode;
  above: Map<Name, Plans>;
}

/** Inversify plans no deeper than 500. */
const MOST_ANCESTORS = 100;

/**
 * Each creation by Inversify is run by `create`, as a service's is. So a binding is in the path of an error, a cycle
 * through it is found and a failure is not kept, while Inversify still makes and caches the value.
 */
export class Requests {
  /** The creations that Inversify has cached a promise of: for the container, or for the `Params` of one request. */
  readonly #pending = new WeakMap<object, Map<Binding, Frame>>();
  /** What `inRequestScope` bindings share, under the outermost frame of a request. No scope's is another's. */
  readonly #params = new WeakMap<Frame, Map<ScopeStore | undefined, Params>>();
  #plans = new WeakMap<Element, Plans>();

  constructor(
    private readonly runtime: Runtime,
    private readonly internals: ContainerInternals,
  ) {}

  forgetPlans(): void {
    this.#plans = new WeakMap();
  }

  /** Has Inversify resolve an element for `frame`, with those who declared it, service or binding, as its ancestors. */
  resolve(frame: Frame, element: Element): unknown {
    const byName = frame.entry.kind === 'binding';
    const askers = declarers(byName ? frame.parent : frame);
    let plans = this.#plans.get(element);
    if (!plans) this.#plans.set(element, (plans = { above: new Map() }));
    const ancestors = askers.slice(0, MOST_ANCESTORS).map(({ entry }) => entry.name);
    for (const name of ancestors)
      plans = plans.above.get(name) ?? plans.above.set(name, { above: new Map() }).get(name)!;
    plans.node ??= this.internals.plan(element, ancestors.reverse());

    const result = this.internals.run(plans.node, this.#paramsFor(askers.at(-1) ?? frame, frame));
    // What is injected is awaited if it has a `then`, as Inversify would.
    const later =
      isNativePromise(result) || (!byName && isObject(result) && typeof result.then === 'function');
    return later ? wait(Promise.resolve(result).then((value) => ({ value }))) : result;
  }

  /** Runs one node of a plan. */
  around(service: Service, node: BindingNode, given: Params, resolve: Resolve): unknown {
    const { binding } = node;
    const cached = binding.cache?.isRight || given.requestScopeCache?.has(binding.id);
    const pending = cached ? this.#pendingFor(binding, given)?.get(binding) : undefined;
    const asker = askerOf(this.runtime);
    (asker.entry as Service | undefined)?.observe(service);
    if (cached && !pending) return resolve(given);

    // When the manager was asked for the binding by name, its frame would put that name in the path twice.
    const byName = asker.entry === service && asker.state === 'creating' && !(asker instanceof BindingFrame);
    const from = byName ? Frame.request(asker.parent, asker.scope, asker.mayWait) : asker;
    try {
      const result = pending
        ? join(service, pending, from)
        : this.#create(service, from, node, given, resolve);
      return result === WAIT ? promiseOf(take(), (error) => shownTo(asker, error)) : result;
    } catch (error) {
      throw shownTo(asker, error);
    }
  }

  #create(service: Service, from: Frame, node: BindingNode, given: Params, resolve: Resolve): unknown {
    const { runtime } = this;
    const { binding } = node;
    const singleton = binding.scope === 'Singleton';
    // Bindings of one name share a service, so the options tell which must not come twice in a path.
    const identity = singleton ? binding : node;
    const frame = new BindingFrame(service, from, singleton ? undefined : from.scope, from.mayWait, identity);
    frame.binding = binding;
    if (singleton) frame.captor = service;
    // What `inRequestScope` has cached so far may hold a value of the scope.
    const params = singleton && this.#scopeOf(from) ? { ...given, requestScopeCache: undefined } : given;
    if (declarers(from).length === 0) this.#params.set(frame, new Map([[this.#scopeOf(frame), params]]));

    const make = traced(runtime, () => {
      let result: unknown;
      try {
        result = resolve(params);
      } catch (error) {
        throw withPath(frame, error);
      }
      return isNativePromise(result) ? wait(this.#follow(frame, params, result)) : result;
    });
    return create(service, frame, singleton ? outsideRequest(runtime, make) : make);
  }

  #follow(frame: BindingFrame, params: Params, result: Promise<unknown>): Promise<Box> {
    const { binding } = frame;
    const pending = this.#pendingFor(binding, params)?.set(binding, frame);
    // Whether the promise can be waited for is Inversify's to say.
    frame.mayWait = true;
    return result.then(
      (value) => (pending?.delete(binding), { value }),
      (error: unknown) => {
        pending?.delete(binding);
        // Inversify would keep the rejected promise for good.
        if (binding.scope === 'Singleton') binding.cache = { isRight: false, value: undefined };
        throw withPath(frame, error);
      },
    );
  }

  #pendingFor({ scope }: Binding, params: Params): Map<Binding, Frame> | undefined {
    if (scope === 'Transient') return undefined;
    const owner = scope === 'Singleton' ? this : params;
    return this.#pending.get(owner) ?? this.#pending.set(owner, new Map()).get(owner);
  }

  #paramsFor(outermost: Frame, frame: Frame): Params {
    const byScope = this.#params.get(outermost) ?? this.#params.set(outermost, new Map()).get(outermost)!;
    const scope = this.#scopeOf(frame);
    return byScope.get(scope) ?? byScope.set(scope, this.internals.params()).get(scope)!;
  }

  #scopeOf({ captor, scope }: Frame): ScopeStore | undefined {
    return captor ? undefined : (scope ?? this.runtime.scope);
  }
}

/** The creations from `frame` upwards, as far as one whose own code asked: that begins a new request. */
function declarers(frame: Frame | undefined): Frame[] {
  const frames: Frame[] = [];
  for (let step = creationOf(frame); step; step = creationOf(step.parent)) {
    if (
      step instanceof BindingFrame
        ? isOpaqueBinding(step.binding)
        : (step.entry as Service).plan.how === 'factory'
    )
      break;
    frames.push(step);
  }
  return frames;
}

/** The frame that Inversify is working for. A call on the container itself may wait, as far as the manager knows. */
export function askerOf(runtime: Runtime): Frame {
  return runtime.current ?? Frame.request(undefined, undefined, true);
}

/** The promise to give Inversify, which drops it if the caller cannot wait or if another argument throws. */
export function promiseOf(work: Promise<Box>, reword = (error: unknown) => error): Promise<unknown> {
  const promise = work.then(
    (box) => box.value,
    (error: unknown) => Promise.reject(reword(error)),
  );
  promise.catch(() => {});
  return promise;
}

/** A caller of the container, or a binding, gets what another binding threw as it would without the manager. */
function shownTo(asker: Frame, error: unknown): unknown {
  const fault = faultOf(error);
  const isBinding = asker instanceof BindingFrame;
  if (!fault?.thrown || (!isBinding && creationOf(asker))) return error;
  const below = fault.trail.slice(isBinding ? fault.trail.indexOf(asker.entry) : 0);
  if (!below.every((step) => (step as Service).kind === 'binding')) return error;
  if (isBinding) (asker.errors ??= new Map()).set(fault.thrown.cause, error);
  return fault.thrown.cause;
}

/** Undoes `shownTo`, and Inversify's wrapping of what a `@postConstruct` method throws, which would hide a path. */
function withPath(frame: BindingFrame, error: unknown): unknown {
  const wraps = error instanceof Error && error.message.includes('@postConstruct') && !faultOf(error);
  return wraps && faultOf(error.cause) ? error.cause : (frame.errors?.get(error) ?? error);
}
