import { FieldError } from './messages.js';

const TICKED = new Set(['true', '1', 'on', 'yes']);
const UNTICKED = new Set(['false', '0', 'off', 'no', '']);
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

export const NOT_FIELDS = 'Expected a set of named fields.';

/** Reads an own property, so that a field called `constructor` is absent unless it was sent. */
export function own<T>(fields: Readonly<Record<string, T>> | undefined, name: string): T | undefined {
  return fields && Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/**
 * Gives submitted data as a map of fields, or `undefined` if it is no such thing. Repeated fields become lists
 * and `tags[]` becomes `tags`.
 */
export function readFields(data: unknown): Record<string, unknown> | undefined {
  if (typeof data !== 'object' || data === null) return undefined;
  const isForm = data instanceof URLSearchParams || data instanceof FormData;
  if (!isForm && Symbol.iterator in data) return undefined;
  const entries: [string, unknown][] = isForm ? [...data] : Object.entries(data);
  const groups = Map.groupBy(
    entries.filter(([, value]) => value !== undefined),
    ([name]) => name.replace(/\[\]$/, ''),
  );
  return Object.fromEntries(
    [...groups].map(([name, group]) => [
      name,
      group.length === 1 && group[0]![0] === name ? group[0]![1] : group.flatMap(([, value]) => value),
    ]),
  );
}

export function isBlank(value: unknown): boolean {
  return typeof value === 'string' && value.trim() === '';
}

/** A select with one choice made sends no list, and a hidden blank field stands for a list with none. */
export function readList(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  return value === null || value === '' ? [] : [value];
}

export function readBoolean(value: unknown): boolean {
  // A hidden "0" followed by a checkbox of the same name arrives as a list, of which the last counts.
  const sent = Array.isArray(value) && value.every((item) => typeof item === 'string') ? value.at(-1) : value;
  if (typeof sent === 'boolean') return sent;
  const text = typeof sent === 'string' || typeof sent === 'number' ? String(sent).trim().toLowerCase() : '?';
  if (TICKED.has(text)) return true;
  if (UNTICKED.has(text)) return false;
  throw new FieldError('Choose yes or no.');
}

/** Gives the decimal text of a number or of text that is one. Hexadecimal and thousands separators are not. */
export function numericText(value: unknown): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  const text = String(value).trim();
  return text.length <= 1100 && NUMBER.test(text) ? text : undefined;
}
