/** What one search may ask for. Each bound is checked before the work that it protects is done. */
export const limits = {
  /** Characters in an expression or in sort text. */
  length: 10_000,
  /** Levels of brackets and `not` in an expression, and of lists and groups around it. */
  nesting: 32,
  /** Names in a path. */
  pathDepth: 8,
  /** Values in a list. */
  listSize: 10_000,
  /** Conditions in the whole of the criteria. */
  conditions: 1_000,
  /** Characters in a cursor, which holds the sort values of one row. */
  cursorLength: 100_000,
  /** Paths to sort by, and paths to load. */
  paths: 32,
} as const;
