const fold = (word: string): string => word.replace(/[_-]/g, '').toLowerCase();
const singular = (word: string): string => word.replace(/(ies|ys)$/, 'y');

/**
 * Whether one word is likely a misspelling of another: it differs in case or dashes, by two swapped neighbours,
 * or by one letter in a word of at least `shortest`.
 *
 * It is stricter than `nearest`, which makes suggestions for a name that is known to be wrong. Two edits would
 * take `models` for `modules`, and `minConnections` for `maxConnections`.
 */
export function isMisspelling(word: string, meant: string, shortest = 4): boolean {
  if (word === meant || Math.abs(word.length - meant.length) > 4) return false;
  const [a, b] = [fold(word), fold(meant)];
  if (singular(a) === singular(b)) return true;

  let start = 0;
  while (a[start] === b[start]) start++;
  let end = 0;
  while (end < Math.min(a.length, b.length) - start && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [x, y] = [a.slice(start, a.length - end), b.slice(start, b.length - end)];

  // Keys come in series: server1 and server2, offsetX and offsetY, en-US and es-US.
  const isSeries = [word, meant].every((each) => /[a-z_-][A-Z]$|^[a-z]{2}[-_][A-Z]{2}$/.test(each));
  if (isSeries || /\d/.test(x + y)) return false;
  if (x.length === 2 && y.length === 2) return a.length > 2 && x[0] === y[1] && x[1] === y[0];
  return x.length <= 1 && y.length <= 1 && Math.max(a.length, b.length) >= shortest;
}
