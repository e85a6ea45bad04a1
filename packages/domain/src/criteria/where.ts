import { isRaw, raw, type EntityProperty } from '@mikro-orm/core';

/** A MikroORM `FilterQuery`, before it is tied to an entity type. */
export type Where = Record<string | symbol, unknown>;

/** A condition that a `FilterQuery` cannot say. Values are always among the `params`, never in the text. */
export interface Sql {
  readonly sql: string;
  readonly params: unknown[];
}

/** MikroORM puts the alias of the table that a condition is nested under in place of this. */
const ALIAS = raw((alias) => alias).sql;

/** Wraps a value in the names of `steps`, from `start` on. */
export function nest(steps: readonly { name: string }[], start: number, value: unknown): Where {
  for (let index = steps.length - 1; index >= start; index--) value = { [steps[index]!.name]: value };
  return value as Where;
}

/** ANDs conditions: in one object where their keys allow, which is the form that MikroORM reads fastest. */
export function conjoin(parts: readonly Where[]): Where {
  const merged: Where = {};
  for (const part of parts) {
    for (const key of Reflect.ownKeys(part)) {
      if (Object.hasOwn(merged, key)) return { $and: parts.filter((each) => !isEmpty(each)) };
      merged[key] = part[key];
    }
  }
  return merged;
}

export function isEmpty(where: object): boolean {
  return Reflect.ownKeys(where).length === 0;
}

export function asWhere({ sql, params }: Sql): Where {
  return { [raw(sql, params)]: [] };
}

/** Writes the fragments among `params` out into the text, so that a log shows the whole query. */
export function inlined(sql: string, given: readonly unknown[]): Sql {
  const params: unknown[] = [];
  // In text that has no parameters, such as a view's, a question mark is an operator.
  if (given.length === 0) return { sql: sql.replace(/(?<!\\)\?/g, '\\?'), params };
  let next = 0;
  const text = sql.replace(/\\\?|\?\??/g, (placeholder) => {
    if (placeholder.startsWith('\\')) return placeholder;
    const param = given[next++];
    const inner = placeholder === '?' && isRaw(param) ? inlined(param.sql, param.params) : undefined;
    for (const each of inner?.params ?? [param]) params.push(each);
    return inner?.sql ?? placeholder;
  });
  return { sql: text, params };
}

/** A column of the table that a condition is nested under. */
export function ownColumn(name: string): string {
  return `"${ALIAS}"."${name.replaceAll('"', '""')}"`;
}

/** The SQL for the value of a property that is stored, in a column or in an embeddable's JSON. */
export function ownValue({ fieldNameRaw, fieldNames }: EntityProperty, alias = ALIAS): string {
  return (fieldNameRaw ? `(${fieldNameRaw})` : ownColumn(fieldNames[0]!)).replaceAll(ALIAS, alias);
}
