/** The stable part of an {@link OrmError}. */
export type OrmErrorCode =
  | 'DATABASE_UNREACHABLE'
  | 'DATABASE_LOCKED'
  | 'INVALID_DATA_DIR'
  | 'DATABASE_DEADLOCK'
  | 'TRANSACTION_ABORTED'
  | 'TRANSACTION_ENDED'
  | 'AFTER_COMMIT_FAILED'
  | 'UNSUPPORTED_MIKRO_ORM'
  | 'MISSING_PACKAGE'
  | 'MIGRATION_INTERRUPTED'
  | 'UNKNOWN_CONNECTION'
  | 'INVALID_FIXTURE'
  | 'INVALID_REFERENCE'
  | 'PURGE_FAILED'
  | 'DUMP_FAILED'
  | 'IMPORT_FAILED';

/** A failure of the database layer. Errors of a query remain MikroORM's own. */
export class OrmError extends Error {
  override readonly name = 'OrmError';
  /** What went wrong, for programs. The message may change between releases; this does not. */
  readonly code: OrmErrorCode;

  constructor(code: OrmErrorCode, summary: string, details: { fix?: string; cause?: unknown } = {}) {
    super(
      `[${code}] ${summary}${details.fix ? `\n  Fix: ${details.fix}` : ''}`,
      details.cause === undefined ? undefined : { cause: details.cause },
    );
    this.code = code;
  }
}

/** The text of anything thrown. Node reports a host with several addresses as an AggregateError with no message. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return error.errors.map(reasonOf).join('; ');
  return String((error as { message?: unknown } | undefined)?.message ?? error);
}

/** The `code` of a system, PostgreSQL or container error. */
export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}
