import { FieldError } from './messages.js';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{1,9})?\s?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const EARLIEST = Date.parse('0001-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');
const DAY = 86_400_000;

const notADate = () => new FieldError('Enter a date as year-month-day, such as 2024-05-31.');

/**
 * Reads a Date, whole Unix seconds, ISO 8601 text or an HTTP date. `Date.parse` alone would not do: it guesses
 * at 01/02/2024, rolls February 30 over into March, and applies the server's time zone.
 */
export function readInstant(value: unknown, timeZone = 'UTC'): Date {
  let time = NaN;
  if (value instanceof Date) time = value.getTime();
  else if (typeof value === 'number' && Number.isInteger(value)) time = value * 1000;
  else if (typeof value === 'string') time = parseText(value.trim(), timeZone);
  if (Number.isNaN(time)) throw notADate();
  if (time < EARLIEST || time > LATEST) throw new FieldError('Enter a date between the years 1 and 9999.');
  return new Date(time);
}

/** Reads a calendar day as `YYYY-MM-DD`. Text keeps the day that it names; an instant is seen from `timeZone`. */
export function readDay(value: unknown, timeZone = 'UTC'): string {
  const written = typeof value === 'string' ? ISO.exec(value.trim())?.[1] : undefined;
  const time = readInstant(value).getTime();
  return written ?? new Date(time + offsetAt(time, timeZone)).toISOString().slice(0, 10);
}

function parseText(text: string, timeZone: string): number {
  const match = ISO.exec(text);
  if (!match) return new Date(text).toUTCString() === text ? Date.parse(text) : NaN;

  const [, day, clock = '00:00', seconds = ':00', fraction = '', zone] = match;
  const wall = `${day}T${clock}${seconds}`;
  const time = Date.parse(`${wall}${fraction}Z`);
  if (Number.isNaN(time) || !new Date(time).toISOString().startsWith(wall)) return NaN;
  if (zone === undefined) return fromWallClock(time, timeZone);
  return zone.toUpperCase() === 'Z' ? time : time - parseOffset(zone);
}

function fromWallClock(wall: number, timeZone: string): number {
  const offsets = new Set([offsetAt(wall - DAY, timeZone), offsetAt(wall + DAY, timeZone)]);
  const fitting = [...offsets].filter((offset) => offsetAt(wall - offset, timeZone) === offset);
  if (fitting.length === 1) return wall - fitting[0]!;
  throw new FieldError('The clocks change at this time, so add an offset such as +01:00.');
}

function offsetAt(time: number, timeZone: string): number {
  if (timeZone === 'UTC') return 0;
  const text = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }).format(time);
  return parseOffset(text.split('GMT')[1] || '+00');
}

function parseOffset(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)!.map(Number);
  if (hours > 23 || minutes > 59) return NaN;
  return (text.startsWith('+') ? 1000 : -1000) * (hours * 3600 + minutes * 60 + seconds);
}
