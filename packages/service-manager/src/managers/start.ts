import { specialOf } from '../definitions/recipes.js';
import { ServiceError } from '../errors.js';
import { bridgeOf } from '../inversify/bridge.js';
import { errorOf, notFound } from '../resolution/faults.js';
import { Frame } from '../resolution/frame.js';
import { shared } from '../resolution/lifetimes.js';
import type { Registry, Service } from '../resolution/registry.js';
import { resolve } from '../resolution/resolver.js';
import { take, WAIT } from '../resolution/runtime.js';

/** Creates the eager services, one after another, and with `all` every other shared one too. */
export async function start(root: Registry, all: boolean): Promise<void> {
  const failures = new Map<unknown, ServiceError>();
  const make = async (service: Service): Promise<void> => {
    try {
      // Of a lazy service, it is the real instance that is wanted.
      const real = service.lifetime === 'shared' ? shared : resolve;
      if (real(service, Frame.request(undefined, undefined, true)) === WAIT) await take();
    } catch (error) {
      if (!all || !(error instanceof ServiceError)) throw error;
      // One broken service fails all that need it, and is reported once.
      if (!failures.has(error.path.at(-1))) failures.set(error.path.at(-1), error);
    }
  };

  const loading = root.family().flatMap((registry) => bridgeOf(registry)?.loading ?? []);
  if (loading.length > 0) await Promise.all(loading);
  for (const registry of root.family()) {
    for (const { name, traits } of [...registry.traits.values()]) {
      if (!traits.eager) continue;
      const service = registry.find(name)?.actual;
      if (!service) throw errorOf(notFound(registry, name, []));
      await make(service);
    }
  }
  for (const registry of all ? root.family() : []) {
    for (const service of [...registry.services.values()])
      if (service.lifetime === 'shared' && !needsOptions(service)) await make(service);
  }
  if (failures.size > 0) throw ServiceError.from([...failures.values()]);
}

function needsOptions({ plan, registry }: Service): boolean {
  const takesOptions = plan.mistake?.unlessBuilt === true && registry.rules !== undefined;
  return takesOptions || plan.needs.some((need) => specialOf(need)?.kind === 'option');
}
