import type { AbstractFactory } from '../definitions/config.js';
import type { Hook } from '../definitions/hooks.js';
import { Deferred } from '../definitions/recipes.js';
import { isName, type Name, nameLabel } from '../names.js';
import type { Locator } from '../types.js';
import { isNativePromise } from '../values.js';
import { errorOf, notCreated } from './faults.js';
import { trailOf } from './frame.js';
import { FactoryLocator } from './locator.js';
import type { Registry } from './registry.js';

/** The questions that are being answered right now. */
const asking: { registry: Registry; name: Name }[] = [];

/** The first abstract factory that accepts the name. No answer is remembered. */
export function askAbstractFactories(registry: Registry, name: Name): Hook | undefined {
  // A factory that asks about the same name while answering is told no, or the question would never end.
  if (!isName(name) || asking.some((open) => open.registry === registry && open.name === name))
    return undefined;
  const locator = new FactoryLocator(registry.context) as Locator;
  asking.push({ registry, name });
  try {
    return registry.abstractFactories.find((hook) => accepts(hook, locator, name));
  } catch (cause) {
    const step = { name, label: registry.qualify(nameLabel(name)) };
    throw errorOf(notCreated(trailOf(registry.runtime.current, step), cause));
  } finally {
    asking.pop();
  }
}

function accepts(hook: Hook, locator: Locator, name: Name): boolean {
  if (hook.given instanceof Deferred && hook.given.load()) {
    throw new TypeError(`The abstract factory ${hook.label} loads asynchronously, but has() cannot wait.`);
  }
  const answer: unknown = (hook.holder as unknown as AbstractFactory).canCreate(locator, name);
  if (!isNativePromise(answer)) return Boolean(answer);
  answer.catch(() => {});
  throw new TypeError(
    `canCreate() of the abstract factory ${hook.label} returned a promise, but has() cannot wait.`,
  );
}
