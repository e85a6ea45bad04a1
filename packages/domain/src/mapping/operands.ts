import { raw, type EntityProperty, type Platform } from '@mikro-orm/core';
import { isPlainObject } from '../describe.js';
import { numericText } from '../form.js';
import { columnTypeOf, customTypeOf, type ColumnType, type Kind } from './column-type.js';
import { readInstant, withMicroseconds } from './dates.js';
import { isStorableText, orUndefined, readValue } from './values.js';

/** A number as it was written, so that a bigint or decimal column loses none of its digits. */
export class Numeral {
  constructor(readonly text: string) {}
}

/**
 * What a column can be compared with. Values go through the hydrator's reader, so that PostgreSQL never has to
 * refuse one, but must be of the column's own kind: unlike a form, criteria can tell `3` from `'3'`.
 */
export interface Column {
  readonly type: ColumnType;
  /** Completes "takes …" in a message. */
  readonly expects: string;
  /** Like `expects`, for one item of an array column. */
  readonly expectsItem: string;
  /** Whether `like` applies. */
  readonly textual: boolean;
  /** The column is JSON or an array, so it has no order, and equals nothing. */
  readonly opaque: boolean;
  /** An application's type stands between the entity's value and the column's. */
  readonly custom: boolean;
  /** The value to put in the query, or `undefined` when the value does not fit. Never given null. */
  accept(value: unknown): unknown;
  /** Like `accept`, for `<` and the like, whose number need not be one that the column could hold. */
  acceptBound(value: unknown): unknown;
  /** Like `accept`, for one item of an array column. */
  acceptItem(value: unknown): unknown;
}

const TEXT = 'text without NUL characters';
const FLOAT = 'a number within the range of its floating-point column';

const EXPECTS: Readonly<Record<Kind, string>> = {
  smallint: 'a whole number from -32768 to 32767',
  integer: 'a whole number from -2147483648 to 2147483647',
  bigint: 'a whole number of at most 64 bits',
  decimal: 'a number',
  real: FLOAT,
  double: FLOAT,
  boolean: 'true or false',
  timestamp: "a date, or text such as '2024-12-31' or '2024-12-31T23:59:00Z'",
  date: "a day such as '2024-12-31'",
  time: "a time such as '23:59' or '23:59:30'",
  interval: TEXT,
  uuid: 'a UUID',
  json: 'only null',
  bytes: 'bytes',
  text: TEXT,
  other: TEXT,
};

const DECIMAL: ColumnType = {
  kind: 'decimal',
  name: 'numeric',
  sizes: [],
  isArray: false,
  runtimeType: 'string',
  choices: undefined,
};

const NUMERIC: ReadonlySet<Kind> = new Set(['smallint', 'integer', 'bigint', 'decimal', 'real', 'double']);

/** Describes the column behind a scalar property. */
export function columnOf(property: EntityProperty, platform: Platform): Column {
  const type = columnTypeOf(property);
  const opaque = type.isArray || type.kind === 'json';
  const exact = (value: unknown): unknown => orUndefined(() => operand(type, value, platform));
  const stored: Column = {
    type,
    expects: opaque ? EXPECTS.json : expectation(type),
    expectsItem: expectation(type),
    textual:
      !opaque &&
      (type.choices ? !property.nativeEnumName && typeof type.choices[0] === 'string' : type.kind === 'text'),
    opaque,
    custom: false,
    accept: (value) => (opaque ? undefined : exact(value)),
    acceptBound: (value) => (opaque ? undefined : (exact(value) ?? anyNumber(type, value))),
    acceptItem: exact,
  };
  const custom = customTypeOf(property);
  if (custom === undefined || opaque) return stored;

  const through = (accept: Column['accept']) => (given: unknown) => {
    if (isPlainObject(given) && Object.keys(given).every((key) => key.startsWith('$'))) return undefined;
    const value = given instanceof Numeral ? losslessValue(given) : given;
    try {
      // An expression can hold no object, so where the type makes nothing of a literal, it is the stored form.
      const accepted = accept(
        custom.convertToDatabaseValue(value, platform, { fromQuery: true, mode: 'query' }) ?? value,
      );
      // As a raw parameter, the value is not converted a second time nor, if an object, read as operators.
      return accepted === undefined ? undefined : raw('?', [accepted]);
    } catch {
      return undefined;
    }
  };
  return {
    ...stored,
    expects: `a value that ${custom.constructor.name} can store`,
    custom: true,
    accept: through(stored.accept),
    acceptBound: through(stored.acceptBound),
  };
}

/** The digits of a number, a bigint or a numeral. */
export function digitsOf(value: unknown): string | undefined {
  if (value instanceof Numeral) return numericText(value.text);
  return typeof value === 'number' || typeof value === 'bigint' ? numericText(value) : undefined;
}

/** Digits that PostgreSQL can read as a `numeric`. */
export function anyDecimal(digits: string | undefined): string | undefined {
  return orUndefined(() => readValue(DECIMAL, digits) as string);
}

function expectation({ kind, choices, sizes: [precision, scale = 0], runtimeType }: ColumnType): string {
  if (choices) return `one of ${choices.map((item) => JSON.stringify(item)).join(', ')}`;
  if (kind === 'decimal' && precision)
    return `a number with at most ${precision - scale} digits before the point`;
  return kind === 'other' && runtimeType === 'number' ? 'a number' : EXPECTS[kind];
}

/** Gives `undefined`, or throws a FieldError, for a value that does not fit. */
function operand(type: ColumnType, value: unknown, platform: Platform): unknown {
  const read = (given: unknown, runtimeType = 'string', sizes: readonly number[] = []): unknown =>
    given === undefined ? undefined : readValue({ ...type, runtimeType, sizes }, given);
  const digits = digitsOf(value);
  const number = digits === undefined ? undefined : Number(digits);
  if (type.choices) return type.choices.find((item) => item === (number ?? value));
  switch (type.kind) {
    case 'smallint':
    case 'integer':
      return read(number, 'number');
    case 'bigint':
      return read(
        value instanceof Numeral ? digits : typeof value === 'string' ? /^[+-]?\d+$/.exec(value)?.[0] : value,
      );
    case 'decimal': {
      // More decimals than the scale are no mistake here: they only match no row.
      const [precision = Infinity, scale = 0] = type.sizes;
      const text = read(digits ?? value) as string | undefined;
      return text !== undefined && /^-?0?(\d*)/.exec(text)![1]!.length <= precision - scale
        ? text
        : undefined;
    }
    case 'real':
    case 'double':
      // Quoted, the number takes the column's precision. Bare, 0.1 would not equal a `real` that holds 0.1.
      return read(number);
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'timestamp': {
      if (typeof value !== 'string') return value instanceof Date ? readInstant(value) : undefined;
      const instant = readInstant(value);
      const formatted = platform.quoteValue(instant).slice(1, -1);
      const exact = withMicroseconds(formatted, value);
      return exact === formatted ? instant : exact;
    }
    case 'date':
      return typeof value === 'string' || value instanceof Date ? read(value) : undefined;
    case 'time':
    case 'uuid':
      return read(value);
    case 'bytes':
      return value instanceof Uint8Array ? Buffer.from(value) : undefined;
    default:
      if (type.kind === 'other' && type.runtimeType === 'number') {
        if (Number.isFinite(number)) return number;
        if (type.whole) return typeof value === 'string' ? read(value, 'number') : undefined;
      }
      return isStorableText(value) ? value : undefined;
  }
}

function anyNumber({ kind, choices }: ColumnType, value: unknown): unknown {
  const takesText = kind === 'bigint' || kind === 'decimal';
  const digits = digitsOf(value) ?? (takesText ? numericText(value) : undefined);
  if (!NUMERIC.has(kind) || choices || digits === undefined) return undefined;
  // PostgreSQL compares a floating-point column as a double, and any other as a numeric.
  const text =
    kind === 'real' || kind === 'double'
      ? orUndefined(() => readValue({ ...DECIMAL, kind: 'double' }, digits))
      : anyDecimal(digits);
  return text === undefined ? undefined : raw('?::numeric', [text]);
}

/** A number where one can hold every digit written, and otherwise the digits as text. */
function losslessValue({ text }: Numeral): number | string {
  return text.replace(/\D/g, '').length <= 15 ? Number(text) : text;
}
