import { createHash } from 'node:crypto';
import { limits } from '../criteria/limits.js';
import { toOrderBy, withTieBreak, type SortKey } from '../criteria/order.js';
import type { Paths } from '../criteria/paths.js';
import { quote } from '../describe.js';
import { InvalidCriteriaError } from '../errors.js';
import type { Kind } from '../mapping/column-type.js';
import { readInstant, stopsAtMilliseconds } from '../mapping/dates.js';
import { Numeral } from '../mapping/operands.js';
import { isStorableText, orUndefined } from '../mapping/values.js';
import type { SortValues } from './keyset.js';

const WHOLE: readonly Kind[] = ['smallint', 'integer', 'bigint'];

/**
 * Writes and reads the cursors of one order. A cursor is the sort values of one row, behind a mark of that order.
 * It comes back from a client, so its values are only ever parameters. Most are left for the database to judge,
 * which alone knows all that it may print.
 */
export class Cursors {
  /** The order, made total. */
  readonly keys: readonly SortKey[];
  readonly #mark: string;
  /** How many values a cursor may have. One of an entity with no key once had those of the order alone. */
  readonly #lengths: readonly number[];

  constructor(order: readonly SortKey[], { meta, key, tieBreak }: Paths) {
    for (const { steps } of order) {
      // No index need keep such a relation to one row, and a second would give its owner two places.
      const inverse = steps.find(({ kind, property }) => kind === 'toOne' && !property.owner);
      if (inverse === undefined) continue;
      throw new InvalidCriteriaError(
        `A cursor cannot sort through ${quote(inverse.text)}, the inverse side of a one-to-one relation.`,
      );
    }
    this.keys = withTieBreak(order, tieBreak);
    this.#lengths = key.length > 0 ? [this.keys.length] : [this.keys.length + 1, order.length || NaN];
    const named = JSON.stringify([meta.className, toOrderBy(withTieBreak(order, key))]);
    this.#mark = createHash('sha256').update(named).digest('base64url').slice(0, 6);
  }

  encode(values: SortValues): string {
    return Buffer.from(JSON.stringify([this.#mark, ...values])).toString('base64url');
  }

  isOwn(cursor: unknown): boolean {
    return parseList(cursor)[0] === this.#mark;
  }

  decode(option: string, cursor: unknown): SortValues | undefined {
    if (cursor === undefined || cursor === null || cursor === '') return undefined;
    const [mark, ...given] = parseList(cursor);
    const values = given.map((value, index) =>
      value === null ? null : readSortValue(this.keys[index], value),
    );
    if (mark === this.#mark && this.#lengths.includes(values.length) && !values.includes(undefined)) {
      return values as SortValues;
    }
    throw notACursor(option);
  }
}

export function notACursor(option: string): InvalidCriteriaError {
  return new InvalidCriteriaError(`"${option}" is not a cursor from a search in this order.`);
}

function parseList(cursor: unknown): unknown[] {
  if (typeof cursor !== 'string' || cursor.length > limits.cursorLength) return [];
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}

/**
 * A value is the text that PostgreSQL printed. Cursors that were made from entities are still about, and hold
 * numbers, booleans, lists of bytes, and timestamps that end in `Z` and stop at the millisecond.
 */
function readSortValue(key: SortKey | undefined, given: unknown): string | Date | undefined {
  const isBytes = key?.column.type.kind === 'bytes' && Array.isArray(given) && given.every(Number.isInteger);
  const text = isBytes
    ? `\\x${Buffer.from(given).toString('hex')}`
    : typeof given === 'object'
      ? undefined
      : String(given);
  if (!isStorableText(text)) return undefined;
  if (key === undefined) return text;
  const { type } = key.column;
  if (WHOLE.includes(type.kind) && key.column.acceptItem(new Numeral(text)) === undefined && !type.choices)
    return undefined;
  return type.kind === 'timestamp' && stopsAtMilliseconds(text) ? orUndefined(() => readInstant(text)) : text;
}
