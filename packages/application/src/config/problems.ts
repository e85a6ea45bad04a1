import { types } from 'node:util';
import { type Problem, nearest, ServiceError } from '@purvey/service-manager';
import { type Path, pathText } from './values.js';

/** The configuration is wrong. `problems` holds every mistake that was found. */
export class ConfigError extends ServiceError {
  constructor(found: readonly Problem[], options?: ErrorOptions) {
    const problems = distinct(found);
    const { message, path } = ServiceError.from(problems);
    super({ code: 'INVALID_CONFIG', message, path }, { ...options, problems });
    this.name = 'ConfigError';
  }
}

/** One mistake may be met twice, as when two managers read the same key. */
export function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((each) => [each.message, each])).values()];
}

/** The labelled lines under a problem's first sentence. */
export interface Details {
  readonly code?: Problem['code'];
  /** The file or module that holds the mistake. */
  readonly source?: string;
  readonly path?: Path;
  readonly similar?: readonly string[];
  readonly fix?: string;
}

export function problem(what: string, details: Details = {}): Problem {
  const { code = 'INVALID_CONFIG', path = [] } = details;
  return { code, path: path.map(String), message: labelled(code, what, details) };
}

/** The text of a problem or a warning. */
export function labelled(
  code: string,
  what: string,
  { source, path = [], similar = [], fix }: Details,
): string {
  const lines = [`[${code}] ${what}`];
  if (source !== undefined)
    lines.push(`  Declared:  in ${source}${path.length > 0 ? `, ${pathText(path)}` : ''}`);
  if (similar.length > 0) lines.push(`  Similar:   ${similar.map((word) => `"${word}"`).join(', ')}`);
  if (fix !== undefined) lines.push(`  Fix:       ${fix}`);
  return lines.join('\n');
}

/** One problem for each key of `value` that is not known. */
export function unknownKeys(
  value: object,
  known: readonly string[],
  what: string,
  details: Details = {},
): Problem[] {
  return Object.keys(value)
    .filter((key) => !known.includes(key))
    .map((key) =>
      problem(`${what} has no key "${key}".`, {
        ...details,
        similar: nearest(key, known),
        fix: `use one of ${known.join(', ')}.`,
      }),
    );
}

export function messageOf(error: unknown): string {
  return error instanceof Error || types.isNativeError(error) ? error.message : String(error);
}

/** The problems that an error stands for: its own, or else one made of its message. */
export function problemsOf(error: unknown, what: string, details?: Details): readonly Problem[] {
  if (error instanceof ServiceError) return error.problems;
  return [problem(`${what}: ${messageOf(error)}`, details)];
}

/** Holds the place of a value that could not be worked out. It is a problem only if no later layer replaces it. */
export class Unresolved {
  readonly problems: readonly Problem[];

  constructor(...problems: Problem[]) {
    this.problems = problems;
  }

  /** Unlike `instanceof`, this never touches a proxy. */
  static is(value: unknown): value is Unresolved {
    return typeof value === 'object' && value !== null && #brand in value;
  }

  readonly #brand = true;
}
