import { anyDecimal, digitsOf, type Column } from '../mapping/operands.js';
import { isStorableText } from '../mapping/values.js';
import type { Sql } from './where.js';

/** A value to compare with what is inside a JSON column. */
interface JsonOperand {
  readonly type: 'string' | 'number' | 'boolean';
  readonly text: string;
}

const CASTS = { string: 'text', number: 'numeric', boolean: 'boolean' } as const;
const SYMBOLS: Readonly<Record<string, string>> = {
  $lt: '<',
  $lte: '<=',
  $gt: '>',
  $gte: '>=',
  $like: 'like',
  $ilike: 'ilike',
};

/** A name that may follow a JSON column in a path. Such names are safe in the text of a query. */
export const JSON_NAME = /^[\p{ID_Continue}$]+$/u;

/** What is inside a JSON column has no declared type, so it takes any of JSON's simple values. */
export function insideOf(column: Column): Column {
  const expects = 'text without NUL characters, a number, true or false';
  return {
    ...column,
    expects,
    textual: true,
    opaque: false,
    custom: false,
    accept: jsonOperand,
    acceptBound: jsonOperand,
  };
}

export function jsonOperand(value: unknown): JsonOperand | undefined {
  if (typeof value === 'boolean') return { type: 'boolean', text: String(value) };
  const text = value instanceof Date ? value.toJSON() : value;
  if (isStorableText(text)) return { type: 'string', text };
  const digits = anyDecimal(digitsOf(value));
  return digits === undefined ? undefined : { type: 'number', text: digits };
}

/** The value at `names` in a column. JSON's null is taken for SQL's, as a missing key is. */
export function jsonValue(column: string, names: readonly string[]): string {
  return `nullif(${column}::jsonb #> '{${names.map((name) => `"${name}"`).join(',')}}', 'null')`;
}

/** Compares a {@link jsonValue}. Only values of one JSON type have an order, so any other is as unknown as null. */
export function jsonComparison(value: string, operator: string, given: unknown): Sql {
  if (given === null) return { sql: `${value} is null`, params: [] };
  if (operator === '$like' || operator === '$ilike') {
    return { sql: `(${ofType(value, 'string')} #>> '{}') ${SYMBOLS[operator]} ?`, params: [given] };
  }
  const operands = [given].flat() as JsonOperand[];
  const list = operands.map(({ type }) => `to_jsonb(?::${CASTS[type]})`).join(', ');
  const params = operands.map(({ text }) => text);
  if (operator === '$eq' || operator === '$in') return { sql: `${value} in (${list})`, params };
  return { sql: `${ofType(value, operands[0]!.type)} ${SYMBOLS[operator]} ${list}`, params };
}

/** Whether a {@link jsonValue} is a list with this item, or text that meets `pattern`. */
export function jsonContains(
  value: string,
  { type, text }: JsonOperand,
  pattern: string,
  ignoreCase: boolean,
): Sql {
  const hasItem =
    ignoreCase && type === 'string'
      ? `exists (select from jsonb_array_elements(${value}) as item where lower(${ofType('item', 'string')} #>> '{}') = lower(?))`
      : `${value} @> jsonb_build_array(?::${CASTS[type]})`;
  const hasText = `${value} #>> '{}' ${ignoreCase ? 'ilike' : 'like'} ?`;
  return {
    sql: `case jsonb_typeof(${value}) when 'array' then ${hasItem} when 'string' then ${hasText} end`,
    params: [text, type === 'string' ? pattern : null],
  };
}

function ofType(value: string, type: JsonOperand['type']): string {
  return `(case when jsonb_typeof(${value}) = '${type}' then ${value} end)`;
}
