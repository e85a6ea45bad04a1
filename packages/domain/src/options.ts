import type { Allow, OrderBy, Path, Settable } from './criteria/types.js';
import { isPlainObject, kindOf, quote, suggest } from './describe.js';
import { InvalidCriteriaError } from './errors.js';

/** Options of every read. */
export interface FilterOptions {
  /** Turns default filters off: `false` for all of them, or `{ name: false }`. */
  readonly filters?: boolean | Readonly<Record<string, boolean>>;
}

/** Options of a read that returns entities. */
export interface LoadOptions<T> extends FilterOptions {
  /** Relations to load in full. They never change which rows match. */
  readonly populate?: readonly (Path<T> | (string & {}))[];
}

/** Options of `getById`. */
export interface GetOptions<T> extends LoadOptions<T> {
  /** Locks the row until the transaction ends. With `nowait`, a row that another has locked is an error. */
  readonly lock?: 'update' | 'share' | 'update nowait' | 'share nowait';
}

/** Options of `create`. */
export interface CreateOptions<T> {
  /**
   * What the server decides, such as the author. Each replaces that field of the data, and is bound by neither
   * `writable` nor the input. A relation takes an entity or its id.
   */
  readonly values?: { readonly [Name in keyof T]?: Settable<T[Name]> };
}

/** Options of `update`. */
export interface UpdateOptions<T> extends CreateOptions<T>, FilterOptions {}

/** Options of a read by criteria. */
export interface SearchOptions<T> extends LoadOptions<T> {
  /** Replaces the service's default order. */
  readonly orderBy?: OrderBy<T>;
  /** The only paths that may be filtered, sorted or loaded. Always set it for criteria from a request. */
  readonly allow?: Allow<T>;
}

/** Options of `find`. */
export interface FindOptions<T> extends SearchOptions<T> {
  readonly limit?: number | string;
  readonly offset?: number | string;
}

/** Options of `paginate`. Numbers may be the text of a query string. */
export interface PageOptions<T> extends SearchOptions<T> {
  /** From 1. A page out of range becomes the nearest one. */
  readonly page?: number | string;
  readonly pageSize?: number | string;
}

/** Options of `findByCursor`: `first` and `after` to go forward, or `last` and `before` to go back. */
export interface CursorOptions<T> extends SearchOptions<T> {
  readonly first?: number | string;
  readonly after?: string | null;
  readonly last?: number | string;
  readonly before?: string | null;
}

/** Options of `iterate`. */
export interface IterateOptions<T> extends SearchOptions<T> {
  /** How many rows are in memory at once. 1,000 by default. */
  readonly batchSize?: number;
}

/** Asks for plain data, without hidden fields, in place of managed entities. */
export interface PlainOption<Plain extends boolean = boolean> {
  readonly plain?: Plain;
}

const LOAD = ['filters', 'populate'];
const SEARCH = [...LOAD, 'orderBy', 'allow', 'plain'];

/** The option names that each kind of read takes. */
export const optionNames = {
  query: ['filters'],
  get: [...LOAD, 'lock'],
  create: ['values'],
  update: [...LOAD, 'values'],
  search: SEARCH,
  find: [...SEARCH, 'limit', 'offset'],
  page: [...SEARCH, 'page', 'pageSize'],
  iterate: [...SEARCH, 'batchSize'],
  cursor: [...SEARCH, 'first', 'after', 'last', 'before'],
};

/** Refuses an unknown option: a misspelt `allow` must not leave a search unguarded. */
export function checkOptions<Options>(options: Options, known: readonly string[]): Options {
  if (!isPlainObject(options)) {
    throw new InvalidCriteriaError(`Options are a plain object, not ${kindOf(options)}.`);
  }
  for (const name in options) {
    if (known.includes(name)) continue;
    const hint = suggest(name, known) || ` The options here are ${known.join(', ')}.`;
    throw new InvalidCriteriaError(`There is no option ${quote(name)}.${hint}`);
  }
  return options;
}

/** Reads a whole number or its digits. Empty text, which a blank form field sends, is no number at all. */
export function wholeNumber(
  name: string,
  given: unknown,
  min = -Infinity,
  max = Infinity,
): number | undefined {
  if (given === undefined || given === '') return undefined;
  const value = typeof given === 'string' && /^-?\d+$/.test(given) ? Number(given) : given;
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= min && value <= max) return value;
  const range = max < Infinity ? ` from ${min} to ${max}` : min > -Infinity ? `, ${min} or more` : '';
  throw new InvalidCriteriaError(`"${name}" must be a whole number${range}.`);
}
