/** Quotes a name or a piece of an expression for a message, cut short since it may come from a request. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** Says what kind of value this is without showing it, since a value searched for may be a secret. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'a list';
  if (value instanceof Date) return 'a date';
  if (typeof value === 'string') return 'text';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** True for an object literal or parsed JSON, false for the instance of any class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Query-string parsers build their result on an empty object that itself has no prototype.
  return prototype === Object.prototype || prototype === null || !('constructor' in (prototype as object));
}
