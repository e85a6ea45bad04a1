import { asyncListener, Dispatch, isAsyncFunction } from './dispatch.js';
import { checkText, EventError, invalidArgument } from './errors.js';
import type { Event, Listener } from './types.js';

type ServiceName = string | symbol | (abstract new (...args: never[]) => unknown);

/** The part of a service manager that lazy listeners use. */
export interface ListenerLocator {
  get(name: ServiceName): unknown;
  getAsync?(name: ServiceName): Promise<unknown>;
  build?(name: ServiceName, options: Record<string, unknown>): unknown;
  buildAsync?(name: ServiceName, options: Record<string, unknown>): Promise<unknown>;
}

/** Names the service and the method that hear an event. */
export interface LazyListenerDefinition {
  readonly service: ServiceName;
  readonly method: string;
  /** When not empty, the listener gets an instance of its own, built with these. */
  readonly options?: Record<string, unknown>;
  /** `false` fetches the service at every event, which a scoped service needs. Default `true`. */
  readonly keep?: boolean;
}

/** A listener whose service is fetched at the first event. Under an async trigger the service may be async. */
export function lazyListener(
  services: ListenerLocator,
  definition: LazyListenerDefinition,
): Listener<unknown> {
  const { service, method, options = {}, keep = true } = definition;
  if (typeof service !== 'symbol' && typeof service !== 'function') {
    checkText('The "service" of a lazy listener', service);
  }
  checkText('The "method" of a lazy listener', method);
  const builds = Object.keys(options).length > 0;
  if (builds && services.build === undefined) {
    throw invalidArgument(
      'For a lazy listener with options, the locator\'s "build"',
      'a function',
      undefined,
    );
  }

  let kept: { instance: unknown } | undefined;
  let fetching: Promise<unknown> | undefined;

  function call(instance: unknown, event: Event<unknown>): unknown {
    const handler = (instance as Record<string, unknown> | null | undefined)?.[method];
    if (typeof handler !== 'function') {
      const label = typeof service === 'function' ? service.name : String(service);
      throw new EventError(
        'INVALID_ARGUMENT',
        `The service "${label}" has no method "${method}" to hear "${event.name}".`,
      );
    }
    if (keep) kept = { instance };
    if (isAsyncFunction(handler) && !Dispatch.isAwaited(event))
      throw asyncListener(event as Event, handler as Listener);
    return handler.call(instance, event);
  }

  function fetchAsync(): Promise<unknown> | undefined {
    const fetched =
      fetching ?? (builds ? services.buildAsync?.(service, options) : services.getAsync?.(service));
    // Concurrent first events share one instance, and a failure is tried again at the next event.
    if (keep) fetching ??= fetched?.finally(() => (fetching = undefined));
    return fetching ?? fetched;
  }

  return (event) => {
    if (kept) return call(kept.instance, event);
    const pending = Dispatch.isAwaited(event) ? fetchAsync() : undefined;
    if (pending) return pending.then((instance) => call(instance, event));
    return call(builds ? services.build?.(service, options) : services.get(service), event);
  };
}
