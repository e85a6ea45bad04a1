/** A class whose instances are `T`. */
export type Class<T = unknown> = new (...args: never[]) => T;

/** A class, abstract or not, whose instances are `T`. */
export type AbstractClass<T = unknown> = abstract new (...args: never[]) => T;

/** What a service is registered and fetched under. */
export type Name = string | symbol | AbstractClass;

/** Whether a service can be called so. */
export function isName(value: unknown): value is Name {
  return typeof value === 'string' ? value !== '' : typeof value === 'symbol' || typeof value === 'function';
}

/** Whether a piece of config has keys and values: any object but a list. */
export function isTable(value: unknown): value is Record<string | symbol, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A name as text, for messages and listings. Two names can have the same label. */
export function nameLabel(name: Name): string {
  return typeof name === 'function' ? name.name || '(anonymous class)' : String(name);
}

/** ZF2's canonical form of a name: lower case, without separators. */
export function fold(name: Name): Name {
  return typeof name === 'string' ? name.toLowerCase().replace(/[-_ /\\]/g, '') : name;
}

/** Says what sort of thing a value is without showing it, since it may be a secret. */
export function describeValue(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (value === '') return 'an empty string';
  if (Array.isArray(value)) return 'a list';
  if (typeof value !== 'object') return `a ${typeof value}`;
  const type: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof type === 'string' && type !== '' && type !== 'Object'
    ? `an instance of ${type}`
    : 'an object';
}

const LONGEST_COMPARED = 100;

/** Up to three candidates that `word` may have been meant as, the likeliest first. */
export function nearest(word: string, candidates: Iterable<string>): string[] {
  if (word.length > LONGEST_COMPARED) return [];
  const wanted = fold(word) as string;
  const limit = wanted.length < 3 ? 0 : wanted.length < 6 ? 1 : wanted.length < 12 ? 2 : 3;
  const matches = new Map<string, number>();
  for (const candidate of candidates) {
    const other = fold(candidate) as string;
    const distance = editDistance(wanted, other, limit);
    if (distance <= limit) matches.set(candidate, distance);
    else if (isShortFor(wanted, other) || isShortFor(other, wanted)) matches.set(candidate, limit + 1);
  }
  const close = [...matches].filter(([, distance]) => distance <= limit);
  return (close.length > 0 ? close : [...matches])
    .sort((a, b) => a[1] - b[1])
    .slice(0, 3)
    .map(([candidate]) => candidate);
}

function isShortFor(short: string, long: string): boolean {
  return short.length >= 4 && long.startsWith(short);
}

/** Edits between two words, a swap of neighbours counting as one. Gives up once past `limit`. */
function editDistance(a: string, b: string, limit: number): number {
  if (Math.abs(a.length - b.length) > limit) return Infinity;
  let older: number[] = [];
  let previous: number[] = [];
  for (let j = 0; j <= b.length; j++) previous.push(j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    let best = i;
    for (let j = 1; j <= b.length; j++) {
      let cost = Math.min(
        previous[j]! + 1,
        row[j - 1]! + 1,
        previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
      );
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        cost = Math.min(cost, older[j - 2]! + 1);
      row.push(cost);
      best = Math.min(best, cost);
    }
    if (best > limit) return Infinity;
    older = previous;
    previous = row;
  }
  return previous[b.length]!;
}
