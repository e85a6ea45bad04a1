/** Why a write cannot be done as the data now stands. */
export type ConflictCode =
  'VERSION_CONFLICT' | 'ROW_IN_USE' | 'ROW_LOCKED' | 'ROW_NOT_WRITTEN' | 'SERIALIZATION_FAILURE' | 'DEADLOCK';

/** The stable ids of the domain layer's errors. */
export type DomainErrorCode =
  'ENTITY_NOT_FOUND' | 'NOT_UNIQUE' | 'INVALID_CRITERIA' | 'INVALID_INPUT' | 'READ_ONLY' | ConflictCode;

/** The HTTP status of each code. */
export const ERROR_STATUS: Readonly<Record<DomainErrorCode, number>> = {
  INVALID_CRITERIA: 400,
  READ_ONLY: 403,
  ENTITY_NOT_FOUND: 404,
  NOT_UNIQUE: 409,
  VERSION_CONFLICT: 409,
  ROW_IN_USE: 409,
  ROW_LOCKED: 409,
  ROW_NOT_WRITTEN: 409,
  SERIALIZATION_FAILURE: 409,
  DEADLOCK: 409,
  INVALID_INPUT: 422,
};

/** The base of every error that the domain layer raises about data. Switch on `code`, not on the text. */
export class DomainError extends Error {
  constructor(
    readonly code: DomainErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** No row has the id, or meets the criteria, that the caller insisted on. */
export class EntityNotFoundError extends DomainError {
  constructor(
    readonly entityName: string,
    /** The id that was asked for, as given; `undefined` when the search was by criteria. */
    readonly id?: unknown,
    message = `No ${entityName} meets the criteria.`,
  ) {
    super('ENTITY_NOT_FOUND', message);
  }
}

/** Several rows meet criteria that were meant to single one out. */
export class NotUniqueError extends DomainError {
  constructor(readonly entityName: string) {
    super('NOT_UNIQUE', `More than one ${entityName} meets the criteria.`);
  }
}

/** A write conflicts with other rows or another transaction. */
export class ConflictError extends DomainError {
  declare readonly code: ConflictCode;

  constructor(code: ConflictCode, message: string) {
    super(code, message);
  }
}

/** The entity is mapped as `readonly` or as a view, so MikroORM would ignore a change to it. */
export class ReadOnlyError extends DomainError {
  constructor(readonly entityName: string) {
    super('READ_ONLY', `${entityName} is read-only.`);
  }
}

/** Criteria or find options were refused. No query has been sent. */
export class InvalidCriteriaError extends DomainError {
  /** The offset of the mistake in its expression, from 0, when the mistake is in an expression. */
  readonly position: number | undefined;

  constructor(message: string, position?: number) {
    super('INVALID_CRITERIA', message);
    this.position = position;
  }
}

/** Input was refused. Nothing has been written. */
export class InvalidInputError extends DomainError {
  constructor(
    /** Every complaint, by field. */
    readonly messages: Record<string, string[]>,
    options?: ErrorOptions,
  ) {
    const fields = Object.entries(messages).map(([field, texts]) =>
      field === '' ? texts.join(' ') : `${field}: ${texts.join(' ')}`,
    );
    super('INVALID_INPUT', `The input is not valid. ${fields.join(' ')}`.trimEnd(), options);
  }
}
