import { raw, type EntityProperty, type Platform, type Type } from '@mikro-orm/core';
import { isBuiltIn } from '../built-in-types.js';
import { isPlainObject } from './describe.js';
import { Numeral } from './parser.js';

/** What a column can be compared with. The checks mirror PostgreSQL's, so that it never has to refuse. */
export interface Column {
  /** Completes "takes …" in a message. */
  readonly expects: string;
  /** Whether `like` applies. */
  readonly textual?: boolean;
  /** Only tests for null apply, and it has no order. */
  readonly opaque?: boolean;
  /** The value to put in the query, or `undefined` when the value does not fit. Never given null. */
  accept(value: unknown): unknown;
  /** Set where a user's type stands between the entity's value and the column's. */
  readonly custom?: {
    toStored(value: unknown): unknown;
    /** Like `accept`, for a value that is already in the column's form. */
    acceptStored(value: unknown): unknown;
  };
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DECIMAL = /^[+-]?(?:\d{1,200}(?:\.\d{1,200})?|\.\d{1,200})(?:e[+-]?\d{1,3})?$/i;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?`;
const TIME = new RegExp(`^${CLOCK}$`);
const INSTANT = new RegExp(String.raw`^(\d{4}-\d\d-\d\d)(?:[T ](${CLOCK})(Z|[+-]\d\d:\d\d)?)?$`);

/** Describes the column behind a scalar property. */
export function columnOf(property: EntityProperty, platform: Platform): Column {
  const stored = storedColumn(property);
  const type = property.customType as Type<unknown, unknown> | undefined;
  if (type === undefined || isBuiltIn(type) || stored.opaque) return stored;

  const toStored = (value: unknown): unknown =>
    type.convertToDatabaseValue(value, platform, { fromQuery: true, mode: 'query' });
  // As a raw parameter, the value is not converted a second time nor, if an object, read as operators.
  const acceptStored = (value: unknown): unknown => {
    const accepted = stored.accept(value);
    return accepted === undefined ? undefined : raw('?', [accepted]);
  };
  return {
    expects: `a value that ${type.constructor.name} can store`,
    textual: stored.textual,
    custom: { toStored, acceptStored },
    accept(given) {
      if (isPlainObject(given) && Object.keys(given).every((key) => key.startsWith('$'))) return undefined;
      const value = given instanceof Numeral ? losslessValue(given) : given;
      try {
        // An expression can hold no object, so where the type makes nothing of a literal, it is the stored form.
        return acceptStored(toStored(value) ?? value);
      } catch {
        return undefined;
      }
    },
  };
}

/** Text that PostgreSQL can hold: it has no NUL and no half of a surrogate pair. */
export function isStorableText(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('\0') && value.isWellFormed();
}

function storedColumn(property: EntityProperty): Column {
  const declared = (property.columnTypes?.[0] ?? '').toLowerCase();
  const name = /^[a-z\d]*/.exec(declared)![0];
  if (declared.endsWith(']') || name === 'json' || name === 'jsonb') {
    return { expects: 'only null', opaque: true, accept: () => undefined };
  }
  if (property.enum && property.items?.length) return enumColumn(property);

  switch (name) {
    case 'smallint':
    case 'int2':
    case 'smallserial':
      return integerColumn(2 ** 15);
    case 'int':
    case 'integer':
    case 'int4':
    case 'serial':
      return integerColumn(2 ** 31);
    case 'bigint':
    case 'int8':
    case 'bigserial':
      return { expects: 'a whole number of at most 64 bits', accept: acceptBigint };
    case 'numeric':
    case 'decimal':
      return decimalColumn(declared);
    case 'real':
    case 'float4':
      return floatColumn(Math.fround);
    case 'double':
    case 'float':
    case 'float8':
      return floatColumn((value) => value);
    case 'bool':
    case 'boolean':
      return {
        expects: 'true or false',
        accept: (value) => (typeof value === 'boolean' ? value : undefined),
      };
    case 'uuid':
      return { expects: 'a UUID', accept: (value) => matching(UUID, value)?.toLowerCase() };
    case 'timestamp':
    case 'timestamptz':
      return {
        expects: "a date, or text such as '2024-12-31' or '2024-12-31T23:59:00Z'",
        accept: acceptInstant,
      };
    case 'date':
      return { expects: "a day such as '2024-12-31'", accept: acceptDay };
    case 'time':
    case 'timetz':
      return { expects: "a time such as '23:59' or '23:59:30'", accept: (value) => matching(TIME, value) };
    case 'bytea':
      return {
        expects: 'bytes',
        accept: (value) => (value instanceof Uint8Array ? Buffer.from(value) : undefined),
      };
    case 'text':
    case 'varchar':
    case 'char':
    case 'character':
    case 'bpchar':
    case 'citext':
      return { expects: 'text without NUL characters', textual: true, accept: acceptText };
    default:
      // Any other type (inet, interval, an extension's) has a text form that only the database can judge.
      return { expects: 'text without NUL characters', accept: acceptText };
  }
}

function enumColumn({ items = [], nativeEnumName }: EntityProperty): Column {
  return {
    expects: `one of ${items.map((item) => JSON.stringify(item)).join(', ')}`,
    textual: !nativeEnumName && typeof items[0] === 'string',
    accept: (value) => items.find((item) => item === (toNumber(value) ?? value)),
  };
}

function integerColumn(bound: number): Column {
  return {
    expects: `a whole number from ${-bound} to ${bound - 1}`,
    accept(value) {
      const number = toNumber(value) ?? NaN;
      return Number.isInteger(number) && number >= -bound && number < bound ? number : undefined;
    },
  };
}

function decimalColumn(declared: string): Column {
  const [, precision, scale = 0] = /\((\d+)(?:,\s*(\d+))?\)/.exec(declared) ?? [];
  const digits = precision === undefined ? Infinity : Number(precision) - Number(scale);
  return {
    expects: precision === undefined ? 'a number' : `a number with at most ${digits} digits before the point`,
    accept(value) {
      const text = matching(DECIMAL, toDigits(value));
      // Cutting off the fraction first keeps 99.999… from rounding up to the bound.
      const whole = text && (/e/i.test(text) ? text : text.replace(/\..*/, '.0'));
      return Math.abs(Number(whole)) < 10 ** digits ? text : undefined;
    },
  };
}

function floatColumn(round: (value: number) => number): Column {
  return {
    expects: 'a number within the range of its floating-point column',
    accept(value) {
      const number = toNumber(value) ?? NaN;
      const fits = Number.isFinite(round(number)) && (number === 0 || round(number) !== 0);
      // Quoted, the number takes the column's precision. Bare, 0.1 would not equal a `real` that holds 0.1.
      return fits ? String(number) : undefined;
    },
  };
}

function acceptBigint(value: unknown): string | undefined {
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return undefined;
  const text = matching(/^[+-]?\d{1,19}$/, toDigits(value));
  return text !== undefined && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
    ? String(BigInt(text))
    : undefined;
}

function acceptText(value: unknown): string | undefined {
  return isStorableText(value) ? value : undefined;
}

function acceptInstant(value: unknown): Date | undefined {
  const date = typeof value === 'string' ? parseInstant(value) : value;
  if (!(date instanceof Date)) return undefined;
  return date.getUTCFullYear() >= 1 && date.getUTCFullYear() <= 9999 ? date : undefined;
}

function acceptDay(value: unknown): string | undefined {
  if (typeof value === 'string' && value.length !== 10) return undefined;
  return acceptInstant(value)?.toISOString().slice(0, 10);
}

/** Reads ISO 8601 only, and as UTC when it has no offset, so that the server's time zone has no say. */
function parseInstant(text: string): Date | undefined {
  const [, day, time = '00:00', offset = 'Z'] = INSTANT.exec(text) ?? [];
  // `Date` would roll 30 February over into March.
  if (day === undefined || new Date(day).getUTCDate() !== Number(day.slice(8))) return undefined;
  return new Date(`${day}T${time}${offset}`);
}

/** A number where one can hold every digit written, and otherwise the digits as text. */
function losslessValue({ text }: Numeral): number | string {
  return text.replace(/\D/g, '').length <= 15 ? Number(text) : text;
}

function toNumber(value: unknown): number | undefined {
  if (value instanceof Numeral) return Number(value.text);
  return typeof value === 'number' || typeof value === 'bigint' ? Number(value) : undefined;
}

function toDigits(value: unknown): unknown {
  if (value instanceof Numeral) return value.text;
  return typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
}

function matching(pattern: RegExp, value: unknown): string | undefined {
  return typeof value === 'string' && pattern.test(value) ? value : undefined;
}
