import type { Locator, Name } from '@purvey/service-manager';
import { codeOf } from './errors.js';

/**
 * Calls `create`. Where a synchronous `get` in it meets an async service that is not ready, this waits for the
 * service and tries again. It returns a promise only then, or if `create` does.
 */
export function settle<T>(
  services: Locator,
  create: () => T | Promise<T>,
  awaited = new Set<Name>(),
): T | Promise<T> {
  const retry = (error: unknown): Promise<T> => {
    const name = findError(error, 'ASYNC_SERVICE')?.path.at(-1);
    // A second time means that the service is unshared, and will never be ready.
    if (name === undefined || awaited.has(name) || !services.has(name)) throw error;
    return services.getAsync(name).then(() => settle(services, create, awaited.add(name)));
  };
  try {
    const result = create();
    return result instanceof Promise ? result.catch(retry) : result;
  } catch (error) {
    return retry(error);
  }
}

/** The container's error with `code`, which a factory in between may have wrapped. */
export function findError(error: unknown, code: string): { path: readonly Name[] } | undefined {
  for (let link = error; link instanceof Error; link = link.cause) {
    if (codeOf(link) === code) return link as Error & { path: Name[] };
  }
  return undefined;
}
