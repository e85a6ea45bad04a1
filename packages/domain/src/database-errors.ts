import { OptimisticLockError } from '@mikro-orm/core';
import { ConflictError, DomainError, InvalidInputError, type ConflictCode } from './errors.js';

/** What PostgreSQL tells of a statement that it refused. MikroORM's exceptions carry the same fields. */
export interface DatabaseError extends Error {
  /** The SQLSTATE. */
  readonly code: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly dataType?: string;
  readonly constraint?: string;
  readonly detail?: string;
  /** The statements within which it failed, such as a trigger's. */
  readonly where?: string;
}

const IN_USE = ['ROW_IN_USE', 'Other records still refer to this one.'] as const;

const CONFLICTS: Readonly<Record<string, readonly [ConflictCode, string] | undefined>> = {
  '23001': IN_USE,
  '23503': IN_USE,
  '40001': ['SERIALIZATION_FAILURE', 'The data was changed by another transaction. Try again.'],
  '40P01': ['DEADLOCK', 'This transaction and another were waiting for each other. Try again.'],
  '55P03': ['ROW_LOCKED', 'Another transaction has locked the record. Try again.'],
};

/** What to tell of a broken constraint, by SQLSTATE. The database's own text would show other rows' values. */
export const COMPLAINTS: Readonly<Record<string, string | undefined>> = {
  '23502': 'A value is required.',
  '23503': 'There is no such record.',
  '23505': 'This is already in use.',
  '23514': 'This value is not allowed.',
  '23P01': 'This conflicts with another record.',
};

const explanations = new WeakMap<object, DomainError>();

/**
 * What an error means to a client: a `DomainError` itself, a conflict or a broken constraint that MikroORM or
 * PostgreSQL reported, or else `undefined`. The result's message holds no SQL and no other row's values.
 */
export function asDomainError(error: unknown): DomainError | undefined {
  if (error instanceof DomainError) return error;
  const explained = explanations.get(error as object);
  if (explained !== undefined) return explained;
  // The class is also used for asking an unversioned entity for a lock, which names no entity.
  if (error instanceof OptimisticLockError && error.getEntity() !== undefined) {
    return new ConflictError('VERSION_CONFLICT', 'The record has been changed since it was read.');
  }
  if (!isDatabaseError(error)) return undefined;
  const conflict = cannotUnlink(error) ? IN_USE : lacksParent(error) ? undefined : CONFLICTS[error.code];
  if (conflict !== undefined) return new ConflictError(...conflict);
  const complaint = COMPLAINTS[error.code];
  return complaint === undefined ? undefined : new InvalidInputError({ '': [complaint] });
}

/** Records what {@link asDomainError} gives for an error, where its fields are known. The error stays as it is. */
export function setExplanation(error: object, explanation: DomainError): void {
  explanations.set(error, explanation);
}

/** Goes by shape, since MikroORM passes on the driver's own error from a commit and from a query builder. */
export function isDatabaseError(error: unknown): error is DatabaseError {
  return typeof error === 'object' && error !== null && 'severity' in error && 'code' in error;
}

/** Whether PostgreSQL found a value malformed for its type, or too large for an index. */
export function isUnstorable(error: unknown): error is DatabaseError {
  return isDatabaseError(error) && (error.code.startsWith('22') || error.code === '54000');
}

/** Whether a referring row refused what `on delete set null` or `set default` would make of it. */
function cannotUnlink({ code, where = '' }: DatabaseError): boolean {
  return code.startsWith('23') && /UPDATE .* = (?:NULL|DEFAULT) WHERE \$1 OPERATOR\(/.test(where);
}

/** One SQLSTATE serves both ends of a foreign key, and only the text says which end was written. */
export function lacksParent({ code, message }: DatabaseError): boolean {
  return code === '23503' && message.includes('insert or update on table');
}
