const ENTRIES = 1_000;

/**
 * Remembers a pure function of text. The text may come from requests, so long keys are not kept
 * and a full table starts again.
 */
export function memoize<T>(compute: (key: string) => T, longestKey = 200): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      value = compute(key);
      if (known.size === ENTRIES) known.clear();
      if (key.length <= longestKey) known.set(key, value);
    }
    return value;
  };
}
