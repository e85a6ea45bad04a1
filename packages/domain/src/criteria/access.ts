import { isPlainObject, kindOf, quote, suggest } from '../describe.js';
import { InvalidCriteriaError } from '../errors.js';
import { OPERATORS } from './parser.js';
import { isRelation, NoSuchPath, type Path, type Paths } from './paths.js';
import { mistakeAt } from './tokens.js';

/** What a search does with a path. */
export type Use = 'filter' | 'sort' | 'populate';

type Operators = true | readonly string[];
type Allowed = ReadonlyMap<string, Operators>;

const USES: readonly string[] = ['filter', 'sort', 'populate'] satisfies Use[];
const VERBS = { filter: 'filtered by', sort: 'sorted by', populate: 'loaded' } as const;

/** Other spellings of an operator, under the one that conditions report. */
const SPELLINGS: Record<string, string | undefined> = { '<>': '!=', not: '!=' };

/** The one door to an entity's paths during a search: it applies that search's `allow`. */
export class Access {
  readonly #allowed: Readonly<Record<Use, Allowed>> | undefined;

  constructor(
    readonly paths: Paths,
    allow?: unknown,
  ) {
    if (allow === undefined) return;
    const read = (list: unknown, name: string): Allowed =>
      new Map(entriesOf(list, name).map(([text, operators]) => [paths.withoutAlias(text), operators]));
    if (isByUse(allow, paths)) {
      const of = (use: Use): Allowed => read(allow[use] ?? [], `allow.${use}`);
      this.#allowed = { filter: of('filter'), sort: of('sort'), populate: of('populate') };
    } else {
      const all = read(allow, 'allow');
      this.#allowed = { filter: all, sort: all, populate: all };
    }
  }

  /** Resolves a path, which stood at `position` if it came from an expression. */
  path(use: Use, text: string, position?: number): Path {
    // The list is asked before the mapping, so a hidden field and a made-up one get the same answer.
    this.#check(use, text, position);
    const path = this.paths.find(text);
    if (path instanceof NoSuchPath) throw refusal(path.message, position);
    if (use === 'populate' && path.last.inside)
      throw refusal(`${quote(text)} is inside a column, so it cannot be loaded.`, position);
    // A field cannot be loaded without the rest of its row.
    const holder = use === 'populate' ? path.steps.findLast(isRelation) : undefined;
    if (holder !== undefined) this.#check(use, holder.text, position);
    return path;
  }

  /** Refuses an operator that `allow` does not list for this path. */
  checkOperator({ last }: Path, operator: string, position: number): void {
    const operators = this.#allowed?.filter.get(last.text) ?? true;
    if (operators === true || operators.some((listed) => (SPELLINGS[listed] ?? listed) === operator)) return;
    const allowed = operators.join(', ') || 'none';
    throw mistakeAt(
      position,
      `${quote(operator)} may not be used on ${quote(last.text)}. Allowed: ${allowed}.`,
    );
  }

  #check(use: Use, text: string, position: number | undefined): void {
    const lists = this.#allowed;
    if (lists === undefined || lists[use].has(this.paths.withoutAlias(text))) return;
    const allowed = [...lists[use].keys()];
    const hint = suggest(text, allowed) || ` Allowed: ${allowed.join(', ') || 'none'}.`;
    const verb = lists.filter === lists.sort ? 'used' : VERBS[use];
    throw refusal(`${quote(text)} is not a field that may be ${verb} here.${hint}`, position);
  }
}

/** Tells `{ filter, sort, populate }` from the operators of fields that have those names. */
function isByUse(allow: unknown, { meta }: Paths): allow is Partial<Record<Use, unknown>> {
  if (!isPlainObject(allow)) return false;
  const entries = Object.entries(allow);
  if (entries.length === 0 || entries.some(([key, value]) => !USES.includes(key) || value === true))
    return false;
  const listsOperators = (value: unknown) => isTextList(value) && value.every((text) => OPERATORS.has(text));
  return (
    !entries.some(([key]) => Object.hasOwn(meta.properties, key)) ||
    !entries.every(([, value]) => listsOperators(value))
  );
}

function entriesOf(allow: unknown, name: string): [string, Operators][] {
  if (isTextList(allow)) return allow.map((text) => [text, true]);
  if (isPlainObject(allow) && Object.values(allow).every((value) => value === true || isTextList(value))) {
    return Object.entries(allow as Record<string, Operators>);
  }
  throw new InvalidCriteriaError(
    `"${name}" is ${kindOf(allow)}, but must list paths, or map each path to true or to a list of operators.`,
  );
}

function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function refusal(message: string, position: number | undefined): InvalidCriteriaError {
  return position === undefined ? new InvalidCriteriaError(message) : mistakeAt(position, message);
}
