// What can be told of one of Inversify's bindings without resolving it.
import { readInjections } from '../definitions/injections.js';
import { type Binding, type Element, plainElement } from '../inversify-internals.js';

const NEEDS_CONTEXT = Symbol('needs context');

/** Whether a binding could serve the element. A constraint that asks who is asking is stopped there, and taken to fit. */
export function mayFit(binding: Binding, { value, name, tags }: Element): boolean {
  const getAncestor = (): never => {
    throw NEEDS_CONTEXT;
  };
  try {
    return binding.isSatisfiedBy({ serviceIdentifier: value, name, tags, getAncestor });
  } catch (error) {
    if (error === NEEDS_CONTEXT) return true;
    throw error;
  }
}

/** What a binding is known to ask for. */
export function elementsOf(binding: Binding): Element[] {
  if (binding.implementationType) return readInjections(binding.implementationType).elements;
  if (binding.targetServiceIdentifier) return [plainElement(binding.targetServiceIdentifier)];
  return binding.metadata?.arguments ?? [];
}

/** Whether its code asks for things by itself. Each of those is a new request, with no ancestors. */
export function isOpaqueBinding({ type }: Binding): boolean {
  return type === 'DynamicValue' || type === 'Factory';
}
