import { FieldError } from '../messages.js';

const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{1,9})?\s?(Z|[+-]\d\d(?::?\d\d|:\d\d:\d\d)?)?)?$/i;
const CLOCK = /^((?:[01]\d|2[0-3]):[0-5]\d)(?:(:[0-5]\d)(?:\.(\d{1,6}))?)?$/;
const EARLIEST = Date.parse('0001-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');
const DAY = 86_400_000;

/** The days that the text behind a `Date` named. The instant alone cannot tell, without the zone it was read in. */
const writtenDays = new WeakMap<Date, { readonly time: number; readonly day: string }>();

const notADate = () => new FieldError('Enter a date as year-month-day, such as 2024-05-31.');

/**
 * Reads a Date, whole Unix seconds, ISO 8601 text or an HTTP date. `Date.parse` alone would not do: it guesses
 * at 01/02/2024, rolls February 30 over into March, and applies the server's time zone.
 */
export function readInstant(value: unknown, timeZone = 'UTC'): Date {
  let time: number | undefined = NaN;
  if (value instanceof Date) time = value.getTime();
  else if (typeof value === 'number' && Number.isInteger(value)) time = value * 1000;
  else if (typeof value === 'string') time = parseText(value.trim(), timeZone);
  if (time === undefined)
    throw new FieldError('The clocks change at this time, so add an offset such as +01:00.');
  if (Number.isNaN(time)) throw notADate();
  if (time < EARLIEST || time > LATEST) throw new FieldError('Enter a date between the years 1 and 9999.');
  return new Date(time);
}

/** Reads a calendar day as `YYYY-MM-DD`. Text keeps the day that it names; an instant is seen from `timeZone`. */
export function readDay(value: unknown, timeZone = 'UTC'): string {
  const time = readInstant(value).getTime();
  const noted = writtenDays.get(value as Date);
  const written = noted?.time === time ? noted.day : dayIn(value);
  return written ?? new Date(time + offsetAt(time, timeZone)).toISOString().slice(0, 10);
}

/** Reads a time of day, with no more decimals than its column keeps. */
export function readTime(value: unknown, decimals = 6): string {
  const [, clock, seconds = ':00', fraction = ''] =
    CLOCK.exec(typeof value === 'string' ? value.trim() : '') ?? [];
  if (clock === undefined || /[1-9]/.test(fraction.slice(decimals)))
    throw new FieldError('Enter a time such as 14:30.');
  return `${clock}${seconds}${fraction && '.'}${fraction}`;
}

/** Puts into a formatted instant the digits of its `source` that a `Date` has no room for. */
export function withMicroseconds(formatted: string, source: unknown): string {
  const finer = typeof source === 'string' ? ISO.exec(source.trim())?.[4]?.slice(4).replace(/0+$/, '') : '';
  return finer ? formatted.replace(/\.\d{3}/, (milliseconds) => milliseconds + finer) : formatted;
}

/** Whether this is a `Date` or the text that JSON makes of one, and so may have lost a column's microseconds. */
export function stopsAtMilliseconds(value: unknown): boolean {
  return value instanceof Date || (typeof value === 'string' && /\.\d{3}Z$/.test(value));
}

/** The end of the millisecond that a `Date` stands for. */
export function nextMillisecond(date: Date): Date {
  return new Date(date.getTime() + 1);
}

/** Has {@link readDay} give `day` for this `Date`, for as long as its time stays the same. */
export function noteWrittenDay(date: Date, day: string): void {
  writtenDays.set(date, { time: date.getTime(), day });
}

/** The day that ISO 8601 text begins with. */
export function dayIn(value: unknown): string | undefined {
  return typeof value === 'string' ? ISO.exec(value.trim())?.[1] : undefined;
}

/** Gives NaN for what is no date, and `undefined` for a time that a change of the clocks skips or repeats. */
export function parseText(text: string, timeZone: string): number | undefined {
  const match = ISO.exec(text);
  if (!match) return new Date(text).toUTCString() === text ? Date.parse(text) : NaN;

  const [, day, clock, seconds = ':00', fraction = '', zone] = match;
  const written = `${day}T${clock ?? '00:00'}${seconds}`;
  const wall = Date.parse(`${written}${fraction}Z`);
  if (Number.isNaN(wall) || !new Date(wall).toISOString().startsWith(written)) return NaN;
  if (zone !== undefined) return zone.toUpperCase() === 'Z' ? wall : wall - parseOffset(zone);

  const offsets = [...new Set([offsetAt(wall - DAY, timeZone), offsetAt(wall + DAY, timeZone)])];
  const fitting = offsets.filter((offset) => offsetAt(wall - offset, timeZone) === offset);
  if (fitting.length === 1) return wall - fitting[0]!;
  // A day has a beginning even where the clocks change at midnight.
  return clock === undefined ? wall - offsets[0]! : undefined;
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
