import { isPlainObject } from '../describe.js';
import { dayIn, noteWrittenDay, parseText } from '../mapping/dates.js';

/**
 * Has a date column store the day that was written, for each `Date` in `clean` that a schema made from text in
 * `sent`. The two are matched by instant, since a schema may copy a date or move it to another field.
 */
export function keepWrittenDays(sent: unknown, clean: unknown, timeZone = 'UTC'): void {
  const dates = leavesOf(clean).filter((leaf): leaf is Leaf<Date> => leaf.value instanceof Date);
  if (dates.length === 0) return;
  const given = leavesOf(sent);
  const texts = given.flatMap(({ path, value }) => {
    const day = dayIn(value);
    if (day === undefined) return [];
    // A schema that converts for itself does so as `Date.parse` does.
    const times = [parseText((value as string).trim(), timeZone), Date.parse(value as string)];
    return times.map((time = NaN) => ({ path, time, day }));
  });
  const byTime = new Map(texts.map((text) => [text.time, text]));
  const byPlace = new Map(texts.map((text) => [`${text.time} ${text.path}`, text]));
  const untouched = new Set(given.map(({ value }) => value));
  for (const { path, value } of dates) {
    const written = byPlace.get(`${value.getTime()} ${path}`) ?? byTime.get(value.getTime());
    if (written !== undefined && !untouched.has(value)) noteWrittenDay(value, written.day);
  }
}

interface Leaf<Value = unknown> {
  readonly path: string;
  readonly value: Value;
}

function leavesOf(data: unknown): Leaf[] {
  const leaves: Leaf[] = [];
  const holders = new Map<unknown, string>([[data, '']]);
  for (const [holder, path] of holders) {
    for (const [name, value] of Object.entries(holder ?? {}) as [string, unknown][]) {
      if (!Array.isArray(value) && !isPlainObject(value)) leaves.push({ path: `${path}.${name}`, value });
      else if (!holders.has(value)) holders.set(value, `${path}.${name}`);
    }
  }
  return leaves;
}
