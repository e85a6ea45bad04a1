/** A value whose reading may surprise its writer. Only a parser can tell, since it takes the text to see it. */
export interface Doubt {
  readonly kind:
    | 'digits'
    | 'exponent'
    | 'plus'
    | 'leadingZero'
    | 'trailingZero'
    /** Another way to write the same number, as `1e3` or `0xff`, which matters only where text is meant. */
    | 'spelling'
    /** A day past the end of its month. */
    | 'date'
    /** A key that was read as a number, say, and is no longer spelt as written. */
    | 'key'
    /** `yes`, `no`, `on` or `off` with no quotes. */
    | 'word'
    /** A key with no value. */
    | 'empty';
  readonly path: readonly string[];
  readonly text: string;
  readonly line: number;
}

/** How many doubts of one kind are kept for a file, so that a table of data cannot fill the memory with them. */
const MAX_DOUBTS = 200;

/** Collects the doubts about one file. */
export class Doubts {
  readonly all: Doubt[] = [];
  readonly #counts = new Map<Doubt['kind'], number>();

  add(kind: Doubt['kind'] | undefined, text: string, place: () => Pick<Doubt, 'path' | 'line'>): void {
    if (kind === undefined) return;
    const count = this.#counts.get(kind) ?? 0;
    this.#counts.set(kind, count + 1);
    if (count < MAX_DOUBTS) this.all.push({ kind, text, ...place() });
  }
}

/** What is lost when text is read as a number. */
export function numberDoubt(text: string, value: number): Doubt['kind'] | undefined {
  if (String(value) === text) return undefined;
  if (/^0[xob]/.test(text)) return Number.isSafeInteger(value) ? 'spelling' : 'digits';
  if (!/\d/.test(text)) return undefined;

  const significant = (number: string): string =>
    number
      .replace(/e.*|\D/gi, '')
      .replace(/^0+/, '')
      .replace(/(?<!0)0+$/, '');
  const isExact = significant(text) === significant(String(value));
  // A commit's hash may be all digits but for one "e".
  if (/^\d+e\d+$/i.test(text) && (!isExact || text.length >= 7)) return 'exponent';
  if (!isExact || (/^[+-]?\d+$/.test(text) && !Number.isSafeInteger(value))) return 'digits';
  if (/^[+-]?0\d/.test(text)) return 'leadingZero';
  if (/^\+\d{7,}$/.test(text)) return 'plus';
  return /^\d+\.\d*0$/.test(text) ? 'trailingZero' : 'spelling';
}

/** JavaScript moves a day that its month does not have into the next month. */
export function dateDoubt(text: string): Doubt['kind'] | undefined {
  const [year = 0, month = 0, day = 0] = text.split(/\D/, 3).map(Number);
  return new Date(Date.UTC(year, month - 1, day)).getUTCMonth() === month - 1 ? undefined : 'date';
}
