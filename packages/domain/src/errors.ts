/** The stable ids of the domain layer's errors. */
export type DomainErrorCode = 'ENTITY_NOT_FOUND' | 'NOT_UNIQUE' | 'INVALID_CRITERIA' | 'INVALID_INPUT';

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
