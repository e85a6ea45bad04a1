import type { EntityProperty } from '@mikro-orm/core';
import { isBuiltIn } from '../built-in-types.js';
import { readDay, readInstant } from './dates.js';
import { isFields, numericText, readBoolean, readList } from './form.js';
import { FieldError } from './messages.js';

const INTEGER_BITS: Record<string, bigint | undefined> = {
  smallint: 16n,
  int2: 16n,
  smallserial: 16n,
  int: 32n,
  integer: 32n,
  int4: 32n,
  serial: 32n,
  bigint: 64n,
  int8: 64n,
  bigserial: 64n,
};
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const DURATION =
  /^P(?!$)(\d{1,6}Y)?(\d{1,6}M)?(\d{1,6}W)?(\d{1,6}D)?(T(?!$)(\d{1,9}H)?(\d{1,9}M)?(\d{1,9}(\.\d{1,6})?S)?)?$/;
const DEEPEST_JSON = 100;

/** What conversion needs to know of a column, or of the items of an array column. */
interface Column {
  /** The SQL type without its sizes: `varchar`, `numeric`. */
  type: string;
  sizes: number[];
  runtimeType: string;
  choices: readonly (string | number)[] | undefined;
}

function describe(prop: EntityProperty): Column {
  const declared = (prop.columnTypes[0] ?? 'text').toLowerCase();
  return {
    type: /^[\w"]+/.exec(declared)?.[0] ?? declared,
    sizes: /\(([\d, ]+)\)/.exec(declared)?.[1]?.split(',').map(Number) ?? [],
    runtimeType: (prop.runtimeType ?? '').replace('[]', ''),
    choices: prop.items?.length ? prop.items : undefined,
  };
}

const isArrayColumn = (prop: EntityProperty) => prop.columnTypes[0]?.endsWith('[]') === true;

/** Whether empty text is a value of this column, rather than a form's way of saying "none". */
export function acceptsBlank(prop: EntityProperty): boolean {
  if (prop.nullable) return false;
  const { type, choices } = describe(prop);
  if (choices && !isArrayColumn(prop)) return choices.includes('');
  return isArrayColumn(prop) || /char|text|^bool/.test(type);
}

/** Converts a value that is not null to the property's type, or throws a FieldError if its column cannot hold it. */
export function readColumn(prop: EntityProperty, value: unknown, timeZone?: string): unknown {
  const { customType } = prop;
  if (!customType || isBuiltIn(customType)) return convertAll(prop, value, timeZone);

  // A type of the application's own decides what its values are; the column still limits what it can store.
  const primitive = ['string', 'number', 'boolean'].includes(prop.runtimeType) && typeof value !== 'object';
  const typed = !primitive ? value : readPrimitive(prop.runtimeType, value);
  let stored: unknown;
  try {
    stored = customType.convertToDatabaseValue(typed, customType.platform!);
  } catch (error) {
    throw error instanceof FieldError ? error : new FieldError('This is not a valid value.');
  }
  if (!prop.hasConvertToDatabaseValueSQL && !isArrayColumn(prop)) convertAll(prop, stored, timeZone);
  return typed;
}

function readPrimitive(runtimeType: string, value: unknown): unknown {
  // MikroORM reports "string" for a type that does not say, so text is all that can safely be converted.
  if (typeof value !== 'string' || runtimeType === 'string') return value;
  return runtimeType === 'number' ? readFloat(value, false) : readBoolean(value);
}

function convertAll(prop: EntityProperty, value: unknown, timeZone?: string): unknown {
  const column = describe(prop);
  if (!isArrayColumn(prop)) return convert(column, value, timeZone);
  return readList(value)
    .filter((item) => item !== null && item !== '')
    .map((item) => {
      const converted = convert(column, item, timeZone);
      // MikroORM does not quote such items, so PostgreSQL would alter their white space or store a real null.
      if (typeof converted === 'string' && /^null$|^\s|\s$|[\b\t\n\v\f\r]/i.test(converted)) {
        throw new FieldError('"%value%" cannot be stored in a list.', { value: converted });
      }
      return converted;
    });
}

function convert({ type, sizes, runtimeType, choices }: Column, value: unknown, timeZone?: string): unknown {
  if (choices) {
    const choice = choices.find((item) => typeof value !== 'object' && String(item) === String(value));
    if (choice === undefined) throw new FieldError('Choose one of: %choices%.', { choices });
    return choice;
  }
  const bits = INTEGER_BITS[type];
  if (bits) return readInteger(value, bits, runtimeType);
  const asDeclared = (number: number | string) =>
    runtimeType === 'number' ? Number(number) : String(number);
  switch (type) {
    case 'real':
    case 'float4':
    case 'float':
    case 'float8':
    case 'double': {
      const number = readFloat(value, type === 'real' || type === 'float4');
      return runtimeType === 'string' ? String(number) : number;
    }
    case 'numeric':
    case 'decimal':
      return asDeclared(readDecimal(value, sizes));
    case 'boolean':
    case 'bool':
      return readBoolean(value);
    case 'timestamp':
    case 'timestamptz': {
      const instant = readInstant(value, timeZone);
      return runtimeType === 'string' ? instant.toISOString() : instant;
    }
    case 'date':
      return runtimeType === 'Date' ? new Date(readDay(value, timeZone)) : readDay(value, timeZone);
    case 'time':
      return matching(value, /^([01]\d|2[0-3])(:[0-5]\d){1,2}$/, 'Enter a time such as 14:30.').padEnd(
        8,
        ':00',
      );
    case 'interval':
      return matching(value, DURATION, 'Enter a duration such as PT1H30M.');
    case 'uuid':
      return matching(value, UUID, 'Enter a UUID.').toLowerCase();
    case 'json':
    case 'jsonb':
      return readJson(value, 0);
    case 'bytea':
      if (value instanceof Uint8Array) return value;
      throw new FieldError('Expected binary data.');
    default:
      if (runtimeType === 'number') return readFloat(value, false);
      return readText(value, type.includes('char') ? sizes[0] : undefined);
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
  if (text.includes('\0') || !text.isWellFormed()) {
    throw new FieldError('The text contains a character that cannot be stored.');
  }
  // PostgreSQL counts code points, each of which is one or two units of `length`.
  if (text.length > max && (text.length > 2 * max || [...text].length > max)) {
    throw new FieldError('Enter at most %max% characters.', { max });
  }
  return text;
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

function readDecimal(value: unknown, [precision, scale = precision ? 0 : Infinity]: number[]): string {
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
  if (!isFields(value)) throw new FieldError('The value cannot be stored as JSON.');
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [readText(key), readJson(item, depth + 1)]),
  );
}
