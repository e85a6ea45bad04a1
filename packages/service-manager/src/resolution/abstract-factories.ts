import { types } from 'node:util';
import type { Hook } from '../config/hooks.js';
import type { AbstractFactory } from '../config/types.js';
import type { Entry } from '../entry.js';
import { errorOf, notCreated } from '../faults.js';
import { isName, type Name, nameLabel } from '../names.js';
import { Deferred } from '../recipes.js';
import type { Registry } from '../registry.js';
import type { Locator } from '../types.js';
import { trailOf } from './frame.js';
import { BoundLocator } from './locator.js';

/** An entry from the first abstract factory that accepts the name. No answer is remembered. */
export function askAbstractFactories(registry: Registry, name: Name): Entry | undefined {
  // A factory that asks about the same name while answering is told no, or the question would never end.
  if (registry.abstractFactories.length === 0 || !isName(name) || registry.asking.has(name)) return undefined;
  const locator = new BoundLocator(registry.context, undefined) as Locator;
  registry.asking.add(name);
  try {
    const hook = registry.abstractFactories.find((candidate) => accepts(candidate, locator, name));
    return hook && registry.improvise(name, 'abstract', hook, hook.origin);
  } catch (cause) {
    const step = { name, label: registry.qualify(nameLabel(name)) };
    throw errorOf(notCreated(trailOf(registry.runtime.current, step), cause));
  } finally {
    registry.asking.delete(name);
  }
}

function accepts(hook: Hook, locator: Locator, name: Name): boolean {
  if (hook.given instanceof Deferred && hook.given.load()) {
    throw new TypeError(`The abstract factory ${hook.label} loads asynchronously, but has() cannot wait.`);
  }
  const answer: unknown = (hook.holder as unknown as AbstractFactory).canCreate(locator, name);
  if (!types.isPromise(answer)) return Boolean(answer);
  answer.catch(() => {});
  throw new TypeError(
    `canCreate() of the abstract factory ${hook.label} returned a promise, but has() cannot wait.`,
  );
}
