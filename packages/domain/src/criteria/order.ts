import { isPlainObject, kindOf, quote } from '../describe.js';
import { InvalidCriteriaError } from '../errors.js';
import { childPath } from '../messages.js';
import type { Access } from './access.js';
import { limits } from './limits.js';
import type { Field } from './paths.js';
import { nest, type Where } from './where.js';

/** One column to sort by. */
export interface SortKey extends Field {
  readonly direction: 'asc' | 'desc';
  readonly nullsFirst: boolean;
}

const SORT_TEXT = /^([+-]?)([^\s+-]\S*)(?:\s+(\S.*))?$/s;
const DIRECTION = /^(?:(asc|desc)\s+)?(?:nulls\s+(first|last)\s+)?$/i;

/** Reads `'-year,model'`, `{ year: 'desc' }` or a list of either. Nothing, or blank text, gives no keys. */
export function readOrder(orderBy: unknown, access: Access): SortKey[] {
  if (orderBy === undefined) return [];
  const keys: SortKey[] = [];
  let count = 0;
  for (const item of Array.isArray(orderBy) ? (orderBy as unknown[]) : [orderBy]) {
    for (const [text, direction] of entriesOf(item)) {
      if (++count > limits.paths) throw new InvalidCriteriaError(`Sort by at most ${limits.paths} paths.`);
      keys.push(...sortKeys(text, direction, access));
    }
  }
  return distinct(keys);
}

/** Appends the primary key, without which rows that tie could repeat or go missing between pages. */
export function withTieBreak(keys: readonly SortKey[], tieBreak: readonly Field[]): SortKey[] {
  return distinct([
    ...keys,
    ...tieBreak.map((field) => ({ ...field, direction: 'asc' as const, nullsFirst: false })),
  ]);
}

/** The keys as MikroORM's `orderBy`. The mark of a cursor is made from this, so its form must not change. */
export function toOrderBy(keys: readonly SortKey[]): Where[] {
  return keys.map(({ steps, direction, nullsFirst }) => {
    const nulls = nullsFirst === (direction === 'desc') ? '' : ` nulls ${nullsFirst ? 'first' : 'last'}`;
    const { inside } = steps.at(-1)!;
    return nest(steps, 0, inside ? { [inside.join('.')]: direction + nulls } : direction + nulls);
  });
}

/** The `orderBy` of an entity's mapping. If it holds SQL, or more than a search could sort by, it gives no keys. */
export function entityOrder(access: Access): SortKey[] {
  const flatten = (order: unknown, path: string): object[] => {
    if (Array.isArray(order)) return order.flatMap((each) => flatten(each, path));
    if (isPlainObject(order)) {
      if (Object.getOwnPropertySymbols(order).length > 0) return [order];
      return Object.entries(order).flatMap(([name, inner]) => flatten(inner, childPath(path, name)));
    }
    return [{ [path]: order === 1 ? 'asc' : order === -1 ? 'desc' : String(order).replaceAll('_', ' ') }];
  };
  try {
    return readOrder(flatten(access.paths.meta.orderBy ?? [], ''), access);
  } catch (error) {
    if (error instanceof InvalidCriteriaError) return [];
    throw error;
  }
}

function entriesOf(item: unknown): [string, unknown][] {
  if (isPlainObject(item) && Object.getOwnPropertySymbols(item).length === 0) return Object.entries(item);
  if (typeof item !== 'string') {
    throw new InvalidCriteriaError(
      `"orderBy" takes text or a map of path to direction, not ${kindOf(item)}.`,
    );
  }
  if (item.length > limits.length) {
    throw new InvalidCriteriaError(`Sort text may be at most ${limits.length} characters long.`);
  }
  if (item.trim() === '') return [];
  return item.split(',').map((part) => {
    const [, sign, text, words = ''] = SORT_TEXT.exec(part.trim()) ?? [];
    if (text === undefined || (sign && words && !/^nulls\b/i.test(words))) {
      throw new InvalidCriteriaError(`Cannot sort by ${quote(part)}. Write "name", "-name" or "name desc".`);
    }
    return [text, sign === '-' ? `desc ${words}` : words || 'asc'];
  });
}

function sortKeys(text: string, given: unknown, access: Access): SortKey[] {
  const { steps, fields } = access.path('sort', text);
  const [found, word = 'asc', nulls] =
    (typeof given === 'string' && DIRECTION.exec(`${given.trim()} `.toLowerCase())) || [];
  if (found === undefined) {
    throw new InvalidCriteriaError(
      `The direction for ${quote(text)} must be "asc" or "desc", which "nulls first" or "nulls last" may follow.`,
    );
  }
  const direction = word as SortKey['direction'];
  const nullsFirst = nulls === undefined ? direction === 'desc' : nulls === 'first';
  const collection = steps.find(({ kind }) => kind === 'toMany');
  if (collection !== undefined) {
    throw new InvalidCriteriaError(
      `Cannot sort by ${quote(text)}: ${quote(collection.text)} has many rows, so there is no one value to sort by.`,
    );
  }
  if (fields.some(({ column }) => column.opaque)) {
    throw new InvalidCriteriaError(
      `Cannot sort by ${quote(text)}: JSON and array columns have no useful order.`,
    );
  }
  return fields.map(({ steps, column }) => ({ steps, column, direction, nullsFirst }));
}

function distinct(keys: SortKey[]): SortKey[] {
  if (keys.length < 2) return keys;
  const textOf = ({ steps }: SortKey): string => steps.at(-1)!.text;
  return keys.filter((key, index) => keys.findIndex((other) => textOf(other) === textOf(key)) === index);
}
