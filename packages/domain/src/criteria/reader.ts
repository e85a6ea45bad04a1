import { isPlainObject, kindOf } from '../describe.js';
import { InvalidCriteriaError } from '../errors.js';
import type { Access } from './access.js';
import { bind, NO_BINDINGS, valueOf, type Bindings } from './bindings.js';
import { CriteriaGroup } from './criteria-group.js';
import { limits } from './limits.js';
import { memoize } from '../memo.js';
import { parse, type Comparison, type Syntax } from './parser.js';
import { isRelation } from './paths.js';
import { effectiveComparison, Expansion, join, type Predicate } from './predicates.js';
import { mistakeAt } from './tokens.js';

const parsed = memoize(parse);

/** Reads criteria in any of their forms into one checked predicate. It serves a single search. */
export class CriteriaReader {
  /** The relations that the criteria named on their own, to be loaded. */
  readonly populate: string[] = [];
  #conditions = 0;
  #entries = 0;

  constructor(private readonly access: Access) {}

  read(criteria: unknown): Predicate {
    return (criteria === undefined ? undefined : this.#entry(criteria, 0)) ?? join('and', []);
  }

  /** Gives `undefined` for an entry that only loads a relation, which must not sway the group around it. */
  #entry(entry: unknown, depth: number): Predicate | undefined {
    if (depth > limits.nesting) {
      throw new InvalidCriteriaError(`Criteria may nest at most ${limits.nesting} deep.`);
    }
    if (++this.#entries > limits.listSize) {
      throw new InvalidCriteriaError(`Criteria may have at most ${limits.listSize} entries.`);
    }
    if (typeof entry === 'string') return this.#text(entry);
    if (Array.isArray(entry)) return this.#group('and', entry, depth);
    if (isPlainObject(entry)) return this.#object(entry);
    if (!(entry instanceof CriteriaGroup)) {
      throw new InvalidCriteriaError(
        `Criteria are an expression, a plain object, a list, anyOf(), allOf() or not(), but not ${kindOf(entry)}.`,
      );
    }
    if (entry.kind !== 'not') return this.#group(entry.kind, entry.members, depth);
    const part = this.#group('and', entry.members, depth);
    if (part !== undefined) return { kind: 'not', part };
    throw new InvalidCriteriaError(
      'not() needs a condition. To find rows with no related row, use "is null".',
    );
  }

  #group(kind: 'and' | 'or', members: readonly unknown[], depth: number): Predicate | undefined {
    const parts: Predicate[] = [];
    for (const member of members) {
      const part = this.#entry(member, depth + 1);
      if (part !== undefined) parts.push(part);
    }
    return parts.length === 0 && members.length > 0 ? undefined : join(kind, parts);
  }

  #text(source: string): Predicate | undefined {
    if (source.length <= limits.length && source.trim() === '') return join('and', []);
    const { syntax } = parsed(source);
    if (syntax.kind === 'condition' && syntax.bare) {
      const { last } = this.access.path('populate', syntax.path, syntax.position);
      if (isRelation(last)) {
        this.populate.push(last.text);
        return undefined;
      }
    }
    return this.#syntax(syntax, NO_BINDINGS);
  }

  #object(entries: Record<string, unknown>): Predicate {
    // MikroORM's raw() keys are symbols. Skipping one would silently widen the search.
    if (Object.getOwnPropertySymbols(entries).length > 0) {
      throw new InvalidCriteriaError('Criteria cannot have symbols or raw SQL as keys. Use findByQuery().');
    }
    const parts: Predicate[] = [];
    for (const source of Object.keys(entries)) {
      const expression = parsed(source);
      parts.push(this.#syntax(expression.syntax, bind(source, expression, entries[source])));
    }
    return join('and', parts);
  }

  #syntax(syntax: Syntax, bindings: Bindings): Predicate {
    if (syntax.kind === 'not') return { kind: 'not', part: this.#syntax(syntax.part, bindings) };
    if (syntax.kind !== 'condition') {
      return join(
        syntax.kind,
        syntax.parts.map((part) => this.#syntax(part, bindings)),
      );
    }
    if (++this.#conditions > limits.conditions) {
      throw mistakeAt(syntax.position, `Criteria may have at most ${limits.conditions} conditions.`);
    }
    const path = this.access.path('filter', syntax.path, syntax.position);
    const value = valueOf(syntax, bindings);
    const comparison = effectiveComparison(syntax, value);
    this.access.checkOperator(path, spell(comparison, syntax.negated), syntax.position);
    return new Expansion(syntax, path).of(comparison, value);
  }
}

function spell(comparison: Comparison, negated: boolean): string {
  if (comparison === 'is') return negated ? 'is not null' : 'is null';
  if (!negated) return comparison;
  return comparison === '=' ? '!=' : `not ${comparison}`;
}
