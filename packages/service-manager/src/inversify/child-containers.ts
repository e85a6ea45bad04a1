// A child container's plans cannot be intercepted. These still keep a scope's values out of its singletons.
import type { Binding, Constraints } from '../inversify-internals.js';
import type { Name } from '../names.js';
import { outsideRequest } from '../resolution/context.js';
import { Frame } from '../resolution/frame.js';
import type { Service } from '../resolution/registry.js';
import { refuseUnlessWaiting } from '../resolution/steps.js';
import { isAsyncFunction } from '../values.js';
import { askerOf, BindingFrame } from './requests.js';

/** Adds a binding that has no frame to the path. A singleton is a captor, as a shared service is. */
function stepInto(service: Service, parent: Frame, singleton: boolean): Frame {
  const frame = Frame.request(parent, singleton ? undefined : parent.scope, parent.mayWait).step(
    'alias',
    service,
  );
  if (singleton) frame.captor = service;
  return frame;
}

/** `parent`, and then the bindings that lie above a request in its plan. */
export function pathTo(
  request: Constraints,
  parent: Frame,
  bridge: { bindings(name: Name): Binding[]; service(name: Name): Service },
): Frame {
  const asker = request.getAncestor();
  if (!asker) return parent;
  const name = asker.serviceIdentifier;
  const singleton = bridge
    .bindings(name)
    .some((binding) => binding.scope === 'Singleton' && binding.isSatisfiedBy(asker));
  return stepInto(bridge.service(name), pathTo(asker, parent, bridge), singleton);
}

const guarded = new WeakSet<object>();

/** Has the function of a dynamic singleton run outside the current request, whichever container asks. */
export function guardSingleton(binding: Binding, serviceOf: (name: Name) => Service): void {
  const compute = binding.value!;
  if (binding.scope !== 'Singleton' || binding.type !== 'DynamicValue' || guarded.has(compute)) return;
  const service = serviceOf(binding.serviceIdentifier);
  const { runtime } = service.registry;
  const guard = (context: unknown): unknown => {
    const current = askerOf(runtime);
    const intercepted = current instanceof BindingFrame && current.binding.value === guard;
    const frame = intercepted ? current : stepInto(service, current, true);
    if (isAsyncFunction(compute)) refuseUnlessWaiting(frame);
    if (intercepted) return compute(context);
    return outsideRequest(runtime, () => runtime.within(frame, () => compute(context)))(frame);
  };
  guarded.add((binding.value = guard));
}
