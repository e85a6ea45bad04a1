import { InvalidCriteriaError } from '../errors.js';
import { isPlainObject, kindOf, quote } from './describe.js';
import { NoSuchPath, suggest, type Path, type Paths } from './paths.js';
import { mistakeAt } from './tokens.js';

type Operators = true | readonly string[];

/** Other spellings of an operator, under the one that conditions report. */
const SPELLINGS: Record<string, string | undefined> = { '<>': '!=', not: '!=' };

/** The one door to an entity's paths during a search: it applies that search's `allow`. */
export class Access {
  readonly #allowed: Map<string, Operators> | undefined;

  constructor(
    readonly paths: Paths,
    allow?: unknown,
  ) {
    if (allow === undefined) return;
    this.#allowed = new Map();
    for (const [text, operators] of entriesOf(allow)) this.#allowed.set(paths.withoutAlias(text), operators);
  }

  /** Resolves a path, which stood at `position` if it came from an expression. */
  path(text: string, position?: number): Path {
    // The list is asked before the mapping, so a hidden field and a made-up one get the same answer.
    if (this.#allowed?.has(this.paths.withoutAlias(text)) === false) {
      const allowed = [...this.#allowed.keys()];
      const hint = suggest(text, allowed) || ` Allowed: ${allowed.join(', ') || 'none'}.`;
      throw refusal(`${quote(text)} is not a field that may be used here.${hint}`, position);
    }
    const path = this.paths.find(text);
    if (path instanceof NoSuchPath) throw refusal(path.message, position);
    return path;
  }

  /** Refuses an operator that `allow` does not list for this path. */
  checkOperator({ last }: Path, operator: string, position: number): void {
    const operators = this.#allowed?.get(last.text) ?? true;
    if (operators === true || operators.some((listed) => (SPELLINGS[listed] ?? listed) === operator)) return;
    const allowed = operators.join(', ') || 'none';
    throw mistakeAt(
      position,
      `${quote(operator)} may not be used on ${quote(last.text)}. Allowed: ${allowed}.`,
    );
  }
}

function entriesOf(allow: unknown): [string, Operators][] {
  if (isTextList(allow)) return allow.map((text) => [text, true]);
  if (isPlainObject(allow) && Object.values(allow).every((value) => value === true || isTextList(value))) {
    return Object.entries(allow as Record<string, Operators>);
  }
  throw new InvalidCriteriaError(
    `"allow" is ${kindOf(allow)}, but must list paths, or map each path to true or to a list of operators.`,
  );
}

function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function refusal(message: string, position: number | undefined): InvalidCriteriaError {
  return position === undefined ? new InvalidCriteriaError(message) : mistakeAt(position, message);
}
