import { brand } from './brand.js';
import type { Name } from './names.js';

/** The stable ids of the service manager's errors. */
export type ServiceErrorCode =
  | 'SERVICE_NOT_FOUND'
  | 'MISSING_DEPENDENCY'
  | 'SERVICE_NOT_CREATED'
  | 'CIRCULAR_DEPENDENCY'
  | 'CYCLIC_ALIAS'
  | 'CAPTIVE_DEPENDENCY'
  | 'NO_SCOPE'
  | 'ASYNC_SERVICE'
  | 'INVALID_CONFIG'
  | 'INVALID_PLUGIN'
  | 'OVERRIDE_NOT_ALLOWED'
  | 'DISPOSED';

/** One thing that is wrong with the config or the wiring. */
export interface Problem {
  readonly code: ServiceErrorCode;
  /** The names from the first request to the culprit. */
  readonly path: readonly Name[];
  readonly message: string;
}

/** What every manager, scope and locator throws. */
export class ServiceError extends Error implements Problem {
  readonly code: ServiceErrorCode;
  /** The names from the first request to the culprit. */
  readonly path: readonly Name[];
  /** Each problem that this error reports: one, unless it came from a check of many things. */
  declare readonly problems: readonly Problem[];

  constructor(problem: Problem, options?: { cause?: unknown; problems?: readonly Problem[] }) {
    super(problem.message, options && 'cause' in options ? { cause: options.cause } : undefined);
    this.code = problem.code;
    this.path = problem.path;
    // Not enumerable, or logging the error would print every message twice.
    Object.defineProperty(this, 'problems', { value: options?.problems ?? [problem] });
  }

  /** One error for many problems. It has their code if they agree on one, and `INVALID_CONFIG` if not. */
  static from(problems: readonly Problem[]): ServiceError {
    const [first] = problems;
    if (first && problems.length === 1) {
      return new ServiceError(
        first,
        first instanceof Error && 'cause' in first ? { cause: first.cause } : undefined,
      );
    }
    const code =
      first && problems.every((problem) => problem.code === first.code) ? first.code : 'INVALID_CONFIG';
    const message = [`[${code}] ${problems.length} problems:`, ...problems.map((p) => p.message)].join(
      '\n\n',
    );
    return new ServiceError({ code, path: first?.path ?? [], message }, { problems });
  }
}
ServiceError.prototype.name = 'ServiceError';
brand(ServiceError, 'ServiceError');

/** The labelled lines under a headline. Empty ones are left out. */
export type Details = Record<string, string | undefined>;

export function formatMessage(code: ServiceErrorCode, headline: string, details: Details): string {
  const lines = Object.entries(details)
    .filter(([, text]) => text)
    .map(([label, text]) => `  ${`${label}:`.padEnd(10)} ${text}`);
  return [`[${code}] ${headline}`, ...lines].join('\n');
}

export function configProblem(
  code: ServiceErrorCode,
  headline: string,
  path: Name[],
  details: Details,
): Problem {
  return { code, path, message: formatMessage(code, headline, details) };
}

/** An error that belongs to no request. */
export function serviceError(
  code: ServiceErrorCode,
  headline: string,
  details: Details = {},
  cause?: unknown,
): ServiceError {
  return new ServiceError(
    configProblem(code, headline, [], details),
    cause === undefined ? undefined : { cause },
  );
}
