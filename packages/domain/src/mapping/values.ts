import type { EntityProperty } from '@mikro-orm/core';
import { isPlainObject } from '../describe.js';
import { numericText, readBoolean, readList } from '../form.js';
import { FieldError } from '../messages.js';
import { columnTypeOf, customTypeOf, type ColumnType } from './column-type.js';
import { readDay, readInstant, readTime, withMicroseconds } from './dates.js';

const INTEGER_BITS = { smallint: 16n, integer: 32n, bigint: 64n } as const;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const DURATION =
  /^P(?!$)(\d{1,6}Y)?(\d{1,6}M)?(\d{1,6}W)?(\d{1,6}D)?(T(?!$)(\d{1,9}H)?(\d{1,9}M)?(\d{1,9}(\.\d{1,6})?S)?)?$/;
const DEEPEST_JSON = 100;

/** What `read` gives, or `undefined` if it refuses its value. */
export function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof FieldError) return undefined;
    throw error;
  }
}

/** Text that PostgreSQL can hold: it has no NUL and no half of a surrogate pair. */
export function isStorableText(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('\0') && value.isWellFormed();
}

/** Whether empty text is a value of this column, rather than a form's way of saying "none". */
export function acceptsBlank(prop: EntityProperty): boolean {
  if (prop.nullable) return false;
  const { kind, choices, isArray } = columnTypeOf(prop);
  if (choices && !isArray) return choices.includes('');
  return isArray || kind === 'text' || kind === 'boolean';
}

/** Converts a value that is not null to the property's type, or throws a FieldError if its column cannot hold it. */
export function readColumn(prop: EntityProperty, value: unknown, timeZone?: string): unknown {
  const customType = customTypeOf(prop);
  if (!customType) return convertAll(prop, value, timeZone);

  // A type of the application's own decides what its values are; the column still limits what it can store.
  const primitive = ['string', 'number', 'boolean'].includes(prop.runtimeType) && typeof value !== 'object';
  const typed = !primitive ? value : readPrimitive(prop.runtimeType, value);
  let stored: unknown;
  try {
    stored = customType.convertToDatabaseValue(typed, customType.platform!);
  } catch (error) {
    throw error instanceof FieldError ? error : new FieldError('This is not a valid value.');
  }
  if (!prop.hasConvertToDatabaseValueSQL && !columnTypeOf(prop).isArray) convertAll(prop, stored, timeZone);
  return typed;
}

function readPrimitive(runtimeType: string, value: unknown): unknown {
  // MikroORM reports "string" for a type that does not say, so text is all that can safely be converted.
  if (typeof value !== 'string' || runtimeType === 'string') return value;
  return runtimeType === 'number' ? readFloat(value, false) : readBoolean(value);
}

function convertAll(prop: EntityProperty, value: unknown, timeZone?: string): unknown {
  const column = columnTypeOf(prop);
  if (!column.isArray) return readValue(column, value, timeZone);
  return readList(value)
    .filter((item) => item !== null && item !== '')
    .map((item) => {
      const converted = readValue(column, item, timeZone);
      // MikroORM does not quote such items, so PostgreSQL would alter their white space or store a real null.
      if (typeof converted === 'string' && /^null$|^\s|\s$|[\b\t\n\v\f\r]/i.test(converted)) {
        throw new FieldError('"%value%" cannot be stored in a list.', { value: converted });
      }
      return converted;
    });
}

/** Reads one value of a column's type, or throws a FieldError. Both input and criteria come through here. */
export function readValue(
  { kind, sizes, runtimeType, choices, whole }: ColumnType,
  value: unknown,
  timeZone?: string,
): unknown {
  if (choices) {
    const choice = choices.find((item) => typeof value !== 'object' && String(item) === String(value));
    if (choice === undefined) throw new FieldError('Choose one of: %choices%.', { choices });
    return choice;
  }
  switch (kind) {
    case 'smallint':
    case 'integer':
    case 'bigint':
      return readInteger(value, INTEGER_BITS[kind], runtimeType);
    case 'real':
    case 'double': {
      const number = readFloat(value, kind === 'real');
      return runtimeType === 'string' ? String(number) : number;
    }
    case 'decimal': {
      const digits = readDecimal(value, sizes);
      return runtimeType === 'number' ? Number(digits) : digits;
    }
    case 'boolean':
      return readBoolean(value);
    case 'timestamp': {
      const instant = readInstant(value, timeZone);
      return runtimeType === 'string' ? withMicroseconds(instant.toISOString(), value) : instant;
    }
    case 'date':
      return runtimeType === 'Date' ? new Date(readDay(value, timeZone)) : readDay(value, timeZone);
    case 'time':
      return readTime(value, sizes[0]);
    case 'interval':
      return matching(value, DURATION, 'Enter a duration such as PT1H30M.');
    case 'uuid':
      return matching(value, UUID, 'Enter a UUID.').toLowerCase();
    case 'json':
      return readJson(value, 0);
    case 'bytes':
      return readBytes(value);
    default:
      if (runtimeType === 'number')
        return whole ? readInteger(value, 64n, runtimeType) : readFloat(value, false);
      return readText(value, kind === 'text' ? sizes[0] : undefined);
  }
}

function matching(value: unknown, pattern: RegExp, complaint: string): string {
  if (typeof value === 'string' && pattern.test(value.trim())) return value.trim();
  throw new FieldError(complaint);
}

function readText(value: unknown, max = Infinity): string {
  if (typeof value !== 'string' && typeof value !== 'bigint' && !Number.isFinite(value)) {
    throw new FieldError('Enter one piece of text.');
  }
  const text = String(value);
  if (!isStorableText(text)) {
    throw new FieldError('The text contains a character that cannot be stored.');
  }
  // PostgreSQL counts code points, each of which is one or two units of `length`.
  if (text.length > max && (text.length > 2 * max || [...text].length > max)) {
    throw new FieldError('Enter at most %max% characters.', { max });
  }
  return text;
}

/** JSON has no bytes, so text is read as base64. Only its one exact spelling counts: Node skips what it cannot read. */
function readBytes(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const bytes = typeof value === 'string' ? Buffer.from(value, 'base64') : undefined;
  if (bytes !== undefined && bytes.toString('base64') === value) return bytes;
  throw new FieldError('Expected binary data.');
}

function readInteger(value: unknown, bits: bigint, runtimeType: string): number | bigint | string {
  const digits = /^([+-]?\d+)(\.0*)?$/.exec(numericText(value) ?? '')?.[1];
  if (digits === undefined) throw new FieldError('Enter a whole number.');
  const exact = runtimeType === 'bigint' || runtimeType === 'string';
  // Beyond 2^53 a JavaScript number has already lost digits.
  const unsafe = bits === 64n && (!exact || typeof value === 'number');
  const max = unsafe ? BigInt(Number.MAX_SAFE_INTEGER) : (1n << (bits - 1n)) - 1n;
  const min = unsafe ? -max : -max - 1n;
  const integer = BigInt(digits);
  if (integer < min || integer > max)
    throw new FieldError('Enter a number from %min% to %max%.', { min, max });
  if (!exact) return Number(integer);
  return runtimeType === 'bigint' ? integer : String(integer);
}

function readFloat(value: unknown, single: boolean): number {
  const text = numericText(value);
  if (text === undefined) throw new FieldError('Enter a number.');
  const stored = single ? Math.fround(Number(text)) : Number(text);
  if (!Number.isFinite(stored) || (stored === 0 && /^[^e]*[1-9]/i.test(text))) {
    throw new FieldError('The number is out of range.');
  }
  return Number(text);
}

function readDecimal(
  value: unknown,
  [precision, scale = precision ? 0 : Infinity]: readonly number[],
): string {
  const match = /^([+-]?)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i.exec(numericText(value) ?? '?');
  if (!match) throw new FieldError('Enter a number.');
  const [, sign, before = '', after = '', exponent = '0'] = match;
  const point = before.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (before + after).padEnd(point, '0');
  const whole = digits.slice(0, Math.max(0, point)).replace(/^0+/, '');
  const fraction = digits.slice(Math.max(0, point));
  // The database would round these away without a word.
  if (/[1-9]/.test(fraction.slice(scale))) throw new FieldError('Enter at most %scale% decimals.', { scale });
  if (precision && whole.length > precision - scale) throw new FieldError('The number is out of range.');
  const decimals = precision ? fraction.slice(0, scale).padEnd(scale, '0') : fraction;
  return `${sign === '-' ? '-' : ''}${whole || '0'}${decimals && '.'}${decimals}`;
}

function readJson(value: unknown, depth: number): unknown {
  if (depth > DEEPEST_JSON) throw new FieldError('The value is nested too deeply.');
  if (value === null || value === undefined || typeof value === 'boolean' || Number.isFinite(value))
    return value;
  if (typeof value === 'string') return readText(value);
  if (value instanceof Date) return readInstant(value).toISOString();
  if (Array.isArray(value)) return value.map((item) => readJson(item, depth + 1));
  if (!isPlainObject(value)) throw new FieldError('The value cannot be stored as JSON.');
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [readText(key), readJson(item, depth + 1)]),
  );
}
