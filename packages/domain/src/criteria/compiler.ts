import type { EntityMetadata } from '@mikro-orm/core';
import { isRelation, type Paths, type Step } from './paths.js';
import { join, type Predicate, type Test } from './predicates.js';
import { Subquery } from './subquery.js';
import { asWhere, conjoin, nest, type Sql, type Where } from './where.js';

/** Constants are folded here because MikroORM drops an empty `$or`, and an empty branch of one. */
type Compiled = Where | boolean;

const OPPOSITES = { $eq: '$ne', $in: '$nin', $lt: '$gte', $lte: '$gt', $gt: '$lte', $gte: '$lt' } as const;

/**
 * Compiles a predicate to a `FilterQuery`.
 *
 * A to-many relation becomes an `exists` or `not exists` subquery and never a join, so no root comes back
 * twice and limits and counts need no correction. Negation is pushed down to the columns, which
 * SQL's three-valued logic permits, so that only a subquery has to know that it is negated.
 * Each subquery is noted in `subqueries`.
 */
export function compile(predicate: Predicate, paths: Paths, subqueries: Subquery[]): Where {
  const compiled = new Compiler(paths, subqueries).predicate(predicate, 0, false);
  if (typeof compiled !== 'boolean') return withParentTables(paths.meta, compiled);
  return compiled ? {} : asWhere({ sql: 'false', params: [] });
}

/** Only a condition in SQL has MikroORM join a subclass's parent tables in time to follow a foreign key in one. */
function withParentTables({ tptParent }: EntityMetadata, where: Where): Where {
  return tptParent ? { $and: [asWhere({ sql: 'true', params: [] }), where] } : where;
}

/** In every method, `start` counts the steps that the enclosing subqueries have already taken. */
class Compiler {
  constructor(
    private readonly paths: Paths,
    private readonly subqueries: Subquery[],
  ) {}

  predicate(predicate: Predicate, start: number, negated: boolean): Compiled {
    if (predicate.kind === 'not') return this.predicate(predicate.part, start, !negated);
    const collection = collectionOf(predicate, start);
    if (collection !== undefined) {
      return this.#some(collection, start, this.predicate(predicate, collection.length, false), negated);
    }
    if (predicate.kind === 'test') return this.#test(predicate, start, negated !== predicate.negated);
    const parts = gather(predicate.kind, predicate.parts, start).map((part) =>
      this.predicate(part, start, negated),
    );
    return combine((predicate.kind === 'and') !== negated, parts);
  }

  #test({ steps, operator, value }: Test, start: number, negated: boolean): Compiled {
    if (operator === 'empty') return this.#some(steps, start, true, !negated);
    if (operator === '$in' && (value as unknown[]).length === 0) return negated;
    if (operator === 'sql') {
      const { sql, params } = value as Sql;
      return nest(toHolder(steps), start, asWhere({ sql: negated ? `not (${sql})` : `(${sql})`, params }));
    }
    if (operator === '$like' || operator === '$ilike' || operator === '$contains') {
      const matches = nest(steps, start, { [operator]: value });
      return negated ? { $not: matches } : matches;
    }
    if (operator === '$eq' && !negated && (typeof value !== 'object' || value === null)) {
      return nest(steps, start, value);
    }
    return nest(steps, start, { [negated ? OPPOSITES[operator] : operator]: value });
  }

  #some(collection: readonly Step[], start: number, condition: Compiled, negated: boolean): Compiled {
    if (condition === false) return negated;
    const holder = toHolder(collection);
    const owner = holder.at(-1)?.property.targetMeta ?? this.paths.meta;
    const reachedBy = holder.length > start ? holder.at(-1)!.property : undefined;
    const { property } = collection.at(-1)!;
    const where = condition === true ? {} : withParentTables(property.targetMeta!, condition);
    const subquery = new Subquery(owner, property, where, negated, reachedBy);
    this.subqueries.push(subquery);
    return nest(subquery.shortcut ? toHolder(holder) : holder, start, subquery.condition);
  }
}

/** The steps to the row that has the last step's property. An embeddable has no table of its own. */
function toHolder(steps: readonly Step[]): readonly Step[] {
  return steps.slice(0, steps.slice(0, -1).findLastIndex(isRelation) + 1);
}

/** The steps to the first to-many relation that every test of the predicate goes through, if there is one. */
function collectionOf(predicate: Predicate, start: number): readonly Step[] | undefined {
  if (predicate.kind === 'not') return undefined;
  if (predicate.kind === 'test') {
    const { steps } = predicate;
    for (let index = start; index < steps.length - 1; index++) {
      if (steps[index]!.kind === 'toMany') return steps.slice(0, index + 1);
    }
    return undefined;
  }
  let shared: readonly Step[] | undefined;
  for (const part of predicate.parts) {
    const collection = collectionOf(part, start);
    if (collection === undefined || (shared && shared.at(-1)!.text !== collection.at(-1)!.text))
      return undefined;
    shared = collection;
  }
  return shared;
}

/** Brings together the parts that go through one to-many relation, so that they speak of one row. */
function gather(kind: 'and' | 'or', parts: readonly Predicate[], start: number): Predicate[] {
  const others: Predicate[] = [];
  let byCollection: Map<string, Predicate[]> | undefined;
  for (const part of parts) {
    const path = collectionOf(part, start)?.at(-1)!.text;
    if (path === undefined) others.push(part);
    else if ((byCollection ??= new Map()).has(path)) byCollection.get(path)!.push(part);
    else byCollection.set(path, [part]);
  }
  for (const group of byCollection?.values() ?? []) others.push(join(kind, group));
  return others;
}

function combine(all: boolean, parts: readonly Compiled[]): Compiled {
  if (parts.includes(!all)) return !all;
  const conditions = parts.filter((part) => typeof part !== 'boolean');
  if (conditions.length <= 1) return conditions[0] ?? all;
  return all ? conjoin(conditions) : { $or: conditions };
}
