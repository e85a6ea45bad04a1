import { AsyncLocalStorage } from 'node:async_hooks';
import { lazyListener, type ListenerLocator } from '@purvey/events';
import { isName, type Name, nameLabel, nearest, type Problem } from '@purvey/service-manager';
import { ConfigError, problem, unknownKeys } from './config/problems.js';
import type { ListenerConfig } from './config/types.js';
import { describe, isList, isPlainObject } from './config/values.js';
import type { Application } from './types.js';

const KEYS = ['service', 'method', 'event', 'priority', 'identifier', 'options'];

/** The mistakes under `listeners` that show without creating a service. */
export function checkListeners(app: Application): Problem[] {
  const listeners: unknown = app.config.listeners ?? [];
  if (!isList(listeners)) {
    const where = { source: app.originOf('listeners'), path: ['listeners'] };
    return [problem(`"listeners" must be a list, but is ${describe(listeners)}.`, where)];
  }

  return listeners.flatMap((entry, index) => {
    const path = ['listeners', index];
    const where = { source: app.originOf(path), path };
    const problems: Problem[] = [];
    const name = isPlainObject(entry) ? entry.service : entry;

    if (!isName(name)) {
      problems.push(problem('A listener is the name of a service, or { service, method, event }.', where));
    } else if (!app.services.has(name)) {
      const names = app.services.names().filter((each) => typeof each === 'string');
      const what = `Nothing provides the listener "${nameLabel(name)}".`;
      const details = {
        ...where,
        similar: nearest(nameLabel(name), names),
        fix: 'correct the name, or register the service.',
      };
      problems.push({ ...problem(what, { ...details, code: 'SERVICE_NOT_FOUND' }), path: [name] });
    }
    if (!isPlainObject(entry)) return problems;

    const { method, event, priority = 1, identifier = '*', options = {} } = entry;
    const needs = Object.entries({
      'the name of a "method"': typeof method === 'string' && method !== '',
      'the name of an "event"': typeof event === 'string' && event !== '',
      'a number as "priority"': typeof priority === 'number' && !Number.isNaN(priority),
      'text or a class as "identifier"': isName(identifier) && typeof identifier !== 'symbol',
      'an object as "options"': isPlainObject(options),
    });
    return [
      ...problems,
      ...unknownKeys(entry, KEYS, 'A listener', where),
      ...needs.flatMap(([need, holds]) => (holds ? [] : problem(`A listener needs ${need}.`, where))),
    ];
  });
}

/** Attaches what `listeners` names, handing each way of detaching to `track`. */
export async function attachListeners(
  app: Application,
  track: (detach: () => unknown) => void,
): Promise<void> {
  const { services, events } = app;
  const entries: readonly ListenerConfig[] = app.config.listeners ?? [];
  const attached = new Set<unknown>();
  let scoped: ((name: Name) => boolean) | undefined;

  for (const [index, entry] of entries.entries()) {
    if (typeof entry === 'object') {
      scoped ??= scopedServices(app);
      const keep = !scoped(entry.service);
      const listener = lazyListener(
        keep ? outsideScopes(services as ListenerLocator) : (services as ListenerLocator),
        { ...entry, keep },
      );
      const { identifier, event, priority } = entry;
      track(
        identifier === undefined
          ? events.attach(event, listener, priority)
          : events.shared.attach(identifier, event, listener, priority),
      );
      continue;
    }

    const aggregate = (await services.getAsync(entry)) as {
      attach?(events: unknown): unknown;
      detach?(events: unknown): unknown;
    } | null;
    if (typeof aggregate?.attach !== 'function') {
      const path = ['listeners', index];
      const fix = 'add attach(events), or list it as { service, method, event }.';
      throw new ConfigError([
        problem(`The listener "${nameLabel(entry)}" has no attach method.`, {
          source: app.originOf(path),
          path,
          fix,
        }),
      ]);
    }
    // Two modules may each list a listener that they both need.
    if (attached.has(aggregate)) continue;
    attached.add(aggregate);
    await aggregate.attach(events);
    track(() => aggregate.detach?.(events));
  }
}

/** A scoped listener is fetched at every event: keeping it would hand one request's state to the next. */
function scopedServices({ services }: Application): (name: Name) => boolean {
  const nodes = services.graph().nodes.filter((node) => node.lifetime === 'scoped');
  const names = new Set(nodes.flatMap((node) => [node.name, ...node.aliases]));
  return (name) => names.has(nameLabel(name));
}

/** For the same reason, a listener that is kept must not be built from the scope of its first event. */
function outsideScopes(services: ListenerLocator): ListenerLocator {
  const run = AsyncLocalStorage.snapshot();
  const full = services as Required<ListenerLocator>;
  return {
    get: (name) => run(() => full.get(name)),
    getAsync: (name) => run(() => full.getAsync(name)),
    build: (name, options) => run(() => full.build(name, options)),
    buildAsync: (name, options) => run(() => full.buildAsync(name, options)),
  };
}
