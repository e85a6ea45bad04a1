// Turns a definition into the function that makes it, with only the steps that it needs.
import type { Hook } from '../definitions/hooks.js';
import type { Injections } from '../definitions/injections.js';
import { Deferred } from '../definitions/recipes.js';
import type { Element } from '../inversify-internals.js';
import type { Callable } from '../values.js';
import { inOwnScope, outsideRequest, traced } from './context.js';
import { delegated } from './delegation.js';
import { withNeeds } from './dependencies.js';
import type { Frame } from './frame.js';
import { FactoryLocator } from './locator.js';
import { hasAsyncPostConstruct } from './needs.js';
import type { Make, Service } from './registry.js';
import {
  accept,
  loadingFirst,
  onlyForWaiting,
  refused,
  refuseUnlessWaiting,
  validated,
  visited,
  type Visitor,
} from './steps.js';

type Constructor = new (...args: unknown[]) => unknown;
type Instance = Record<PropertyKey, unknown>;

export function compile(service: Service): Make {
  const { kind, plan, lifetime, lazy, registry, traits } = service;
  // Inversify makes and caches its own bindings, so an initializer could not tell a new instance from an old one.
  if (kind === 'binding') return (frame) => registry.bindings!.resolve(frame, service.source as Element);
  const hooks = traits?.delegators ? [...registry.initializers, ...traits.delegators] : registry.initializers;
  const unloaded = plan.unloaded ?? hooks.find(({ value }) => value === undefined)?.given;
  let make =
    unloaded instanceof Deferred
      ? loadingFirst(service, unloaded, () => compile(service))
      : finished(service);

  const constructsOnly =
    (plan.how === 'construct' || plan.injections?.postConstruct.length === 0) && hooks.length === 0;
  const { runtime } = registry;
  if (plan.async || (lifetime === 'shared' && !constructsOnly)) make = traced(runtime, make);
  else if (lifetime === 'scoped' && !constructsOnly) make = inOwnScope(runtime, make);
  return lifetime === 'shared' || lazy ? outsideRequest(runtime, make) : make;
}

/** The service as it is handed out: produced, initialized, delegated and, if it is a plugin, validated. */
function finished(service: Service): Make {
  const { plan, registry, traits } = service;
  const { initializers, rules, context } = registry;
  const ruled = Boolean(rules?.instanceOf ?? rules?.validate);
  let make = producer(service);
  if (plan.async) make = onlyForWaiting(make);
  if (plan.mistake) make = refused(make, plan.mistake);
  if (initializers.length > 0 || traits?.delegators || ruled) {
    const initialize =
      (hook: Hook): Visitor =>
      (frame, instance) =>
        hook.callable(new FactoryLocator(context, frame), instance);
    make = visited(service, make, [noteProduct, ...initializers.map(initialize)]);
  }
  for (let index = 0; index < (traits?.delegators?.length ?? 0); index++)
    make = delegated(service, make, index);
  return ruled ? validated(service, make) : make;
}

function noteProduct(frame: Frame, instance: unknown): void {
  frame.product = instance;
}

/** The object that the definition itself gives. */
function producer(service: Service): Make {
  const { how, target, injections } = service.plan;
  if (how === 'factory') {
    const { name, registry } = service;
    return (frame) =>
      accept(
        service,
        frame,
        (target as Hook).callable(new FactoryLocator(registry.context, frame), name, frame.options),
        'The factory',
      );
  }
  if (how === 'call')
    return withNeeds(service, (frame, values) =>
      accept(service, frame, (target as Callable)(...values), 'The function'),
    );
  if (how === 'inject') return injector(service, target as Constructor, injections!);
  return constructing(service, target as Constructor);
}

function constructing(service: Service, type: Constructor): Make {
  return service.plan.needs.length === 0
    ? () => new type()
    : withNeeds(service, (_, values) => instantiate(type, values));
}

function injector(
  service: Service,
  type: Constructor,
  { elements, parameterCount, postConstruct }: Injections,
): Make {
  const async = hasAsyncPostConstruct(service);
  const inOrder = elements.length === parameterCount && elements.every(({ place }, index) => place === index);
  const general = withNeeds(service, (frame, values) => {
    if (async) refuseUnlessWaiting(frame);
    const options = parameterCount === 0 ? frame.options : undefined;
    return assemble(type, elements, options ? [options] : new Array<unknown>(parameterCount), values);
  });
  const plain = inOrder && !async ? constructing(service, type) : general;
  const make: Make = parameterCount > 0 ? plain : (frame) => (frame.options ? general : plain)(frame);
  return visited(
    service,
    make,
    postConstruct.map((key) => (_, instance) => ((instance as Instance)[key] as Callable)()),
  );
}

function assemble(
  type: Constructor,
  elements: Injections['elements'],
  args: unknown[],
  values: unknown[],
): unknown {
  for (const [index, { place }] of elements.entries())
    if (typeof place === 'number') args[place] = values[index];
  const instance = instantiate(type, args) as Instance;
  // An optional property with nothing to inject keeps its initial value.
  for (const [index, { place }] of elements.entries())
    if (typeof place !== 'number' && values[index] !== undefined) instance[place] = values[index];
  return instance;
}

/** `new type(...args)`. Spelling out the short calls avoids the cost of a spread. */
function instantiate(type: Constructor, args: unknown[]): unknown {
  switch (args.length) {
    case 0:
      return new type();
    case 1:
      return new type(args[0]);
    case 2:
      return new type(args[0], args[1]);
    case 3:
      return new type(args[0], args[1], args[2]);
    default:
      return new type(...args);
  }
}
