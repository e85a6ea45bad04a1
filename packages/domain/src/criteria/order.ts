import { InvalidCriteriaError } from '../errors.js';
import type { Access } from './access.js';
import { nest, type Where } from './compiler.js';
import { isPlainObject, kindOf, quote } from '../describe.js';
import { limits } from './limits.js';
import type { Field } from './paths.js';

/** One column to sort by. */
export interface SortKey extends Field {
  readonly direction: 'asc' | 'desc';
}

const SORT_TEXT = /^([+-]?)([^\s+-]\S*)(?:\s+(\S+))?$/;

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
export function withTieBreak(keys: readonly SortKey[], primaryKey: readonly Field[]): SortKey[] {
  return distinct([...keys, ...primaryKey.map((field) => ({ ...field, direction: 'asc' as const }))]);
}

/** The keys as MikroORM's `orderBy`. */
export function toOrderBy(keys: readonly SortKey[]): Where[] {
  return keys.map(({ steps, direction }) => nest(steps, 0, direction));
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
    const [, sign, text, direction] = SORT_TEXT.exec(part.trim()) ?? [];
    if (text === undefined || (sign && direction)) {
      throw new InvalidCriteriaError(`Cannot sort by ${quote(part)}. Write "name", "-name" or "name desc".`);
    }
    return [text, direction ?? (sign === '-' ? 'desc' : 'asc')];
  });
}

function sortKeys(text: string, given: unknown, access: Access): SortKey[] {
  const { steps, fields } = access.path('sort', text);
  const direction = typeof given === 'string' ? given.toLowerCase() : given;
  if (direction !== 'asc' && direction !== 'desc') {
    throw new InvalidCriteriaError(`The direction for ${quote(text)} must be "asc" or "desc".`);
  }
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
  return fields.map(({ steps, column }) => ({ steps, column, direction }));
}

function distinct(keys: SortKey[]): SortKey[] {
  if (keys.length < 2) return keys;
  const textOf = ({ steps }: SortKey): string => steps.at(-1)!.text;
  return keys.filter((key, index) => keys.findIndex((other) => textOf(other) === textOf(key)) === index);
}
