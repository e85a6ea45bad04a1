import { EventError } from './errors.js';
import type { Attachment } from './listener-table.js';
import { EventResults } from './results.js';
import type { Event, Listener } from './types.js';

export type Predicate = (result: unknown) => unknown;

/** The event of one trigger. */
export class Dispatch implements Event {
  readonly name: string;
  readonly target: unknown;
  readonly params: Record<string, unknown>;
  #stopped = false;
  #awaited = false;

  constructor(name: string, target: unknown, params: unknown = {}) {
    this.name = name;
    this.target = target;
    this.params = params as Record<string, unknown>;
  }

  // Bound, so that a listener may destructure it.
  readonly stopPropagation = (): void => {
    this.#stopped = true;
  };

  /** Whether the trigger waits for its listeners. */
  static isAwaited(event: object): boolean {
    return #awaited in event && event.#awaited;
  }

  static run(event: Dispatch, attachments: readonly Attachment[], until?: Predicate): EventResults {
    const values: unknown[] = [];
    for (const { listener } of attachments) {
      // Refused before it starts where that can be seen, so that no work goes on behind the error.
      if (isAsyncFunction(listener)) throw asyncListener(event, listener);
      const value = listener(event);
      if (isPromise(value)) throw asyncListener(event, listener, value);
      values.push(value);
      const verdict = event.#stopped || until?.(value);
      if (isPromise(verdict)) throw asyncListener(event, until as Predicate, verdict);
      if (verdict) return new EventResults(values, true);
    }
    return new EventResults(values, false);
  }

  static async runAsync(
    event: Dispatch,
    attachments: readonly Attachment[],
    until?: Predicate,
  ): Promise<EventResults> {
    event.#awaited = true;
    const values: unknown[] = [];
    for (const { listener } of attachments) {
      const returned = listener(event);
      const value = isPromise(returned) ? await returned : returned;
      values.push(value);
      const verdict = event.#stopped || until?.(value);
      if (isPromise(verdict) ? await verdict : verdict) return new EventResults(values, true);
    }
    return new EventResults(values, false);
  }
}

/** A `then` alone is not enough: a Fastify reply has one, and awaiting it would wait for the response. */
function isPromise(value: unknown): value is Promise<unknown> {
  const candidate = value as Partial<Promise<unknown>> | null | undefined;
  return typeof candidate?.then === 'function' && typeof candidate.catch === 'function';
}

export function isAsyncFunction(value: object): boolean {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag] === 'AsyncFunction';
}

export function asyncListener(
  event: Event,
  listener: Listener | Predicate,
  pending?: Promise<unknown>,
): EventError {
  const who = listener.name === '' ? 'A listener' : `The listener ${listener.name}`;
  return new EventError(
    'ASYNC_LISTENER',
    `${who} for "${event.name}" is async, but the event was triggered synchronously.\n` +
      '  Fix: use triggerAsync or triggerUntilAsync, or make it synchronous.',
    pending,
  );
}
