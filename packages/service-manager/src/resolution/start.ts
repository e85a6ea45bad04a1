import type { Entry } from '../entry.js';
import { ServiceError } from '../errors.js';
import { errorOf, notFound } from '../faults.js';
import { optionKey } from '../recipes.js';
import { Registry } from '../registry.js';
import { planOf } from './plan.js';
import { cached, resolve } from './resolver.js';
import { WAIT } from './runtime.js';

/** Creates the eager services, one after another, and with `all` every other shared one too. */
export async function start(root: Registry, all: boolean): Promise<void> {
  const failures = new Map<unknown, ServiceError>();
  const make = async (entry: Entry): Promise<void> => {
    try {
      const result =
        entry.lazy && entry.lifetime === 'shared'
          ? cached(entry, undefined, undefined, true)
          : resolve(entry, undefined, undefined, true);
      if (result === WAIT) await root.runtime.take();
    } catch (error) {
      if (!all || !(error instanceof ServiceError)) throw error;
      // One broken service fails all that need it, and is reported once.
      if (!failures.has(error.path.at(-1))) failures.set(error.path.at(-1), error);
    }
  };

  const loading = root.family().flatMap((registry) => registry.openBridge?.loading ?? []);
  if (loading.length > 0) await Promise.all(loading);
  for (const registry of root.family()) {
    for (const { name, traits } of [...registry.traits.values()]) {
      if (!traits.eager) continue;
      const entry = Registry.actual(registry.find(name));
      if (!entry) throw errorOf(notFound(registry, name, []));
      await make(entry);
    }
  }
  for (const registry of all ? root.family() : []) {
    for (const entry of [...registry.entries.values()])
      if (entry.lifetime === 'shared' && !needsOptions(entry)) await make(entry);
  }
  if (failures.size > 0) throw ServiceError.from([...failures.values()]);
}

function needsOptions(entry: Entry): boolean {
  const { dependencies, mistake } = planOf(entry);
  return (
    dependencies.some((dependency) => optionKey(dependency) !== undefined) ||
    (mistake?.unlessBuilt === true && entry.registry.rules !== undefined)
  );
}
