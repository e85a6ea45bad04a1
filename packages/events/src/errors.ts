import type { Identifier } from './types.js';

/** Why an {@link EventError} was thrown. */
export type EventErrorCode = 'ASYNC_LISTENER' | 'INVALID_ARGUMENT';

/** A misuse of an event manager. What a listener throws is never wrapped in one. */
export class EventError extends Error {
  override readonly name = 'EventError';
  readonly code: EventErrorCode;
  /** For `ASYNC_LISTENER`: the listener's promise, if it had started. Its rejection also becomes `cause`. */
  declare readonly pending?: Promise<unknown>;

  constructor(code: EventErrorCode, message: string, pending?: Promise<unknown>) {
    super(`[${code}] ${message}`);
    this.code = code;
    if (pending === undefined) return;
    this.pending = pending;
    pending.catch((reason: unknown) => {
      this.cause = reason;
    });
  }
}

export function invalidArgument(what: string, expected: string, value: unknown): EventError {
  const found =
    value === '' ? 'an empty string' : value === null || Number.isNaN(value) ? value : typeof value;
  return new EventError('INVALID_ARGUMENT', `${what} must be ${expected}, but got ${String(found)}.`);
}

export function checkText(what: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') throw invalidArgument(what, 'a non-empty string', value);
  return value;
}

export function identifierText(identifier: Identifier): string {
  return checkText('An identifier', typeof identifier === 'function' ? identifier.name : identifier);
}

/** `*` is for listening only: triggering it, or being identified by it, would run wildcard listeners twice. */
export function checkConcrete(what: string, value: unknown): string {
  if (value === '*')
    throw new EventError('INVALID_ARGUMENT', `${what} cannot be "*", which only listeners use.`);
  return checkText(what, value);
}
