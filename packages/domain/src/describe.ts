import { nearest } from '@purvey/service-manager';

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

/** True for an object literal, parsed JSON or a parsed form, false for the instance of any class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return true;
  // Form parsers build on an empty object with no prototype, and another realm has its own `Object.prototype`.
  return Object.getPrototypeOf(prototype) === null || !('constructor' in prototype);
}

/** A sentence that offers the nearest candidate, or nothing. */
export function suggest(word: string, candidates: readonly string[], prefix = ''): string {
  const [best] = word.length > 200 ? [] : nearest(word, candidates);
  return best === undefined ? '' : ` Did you mean ${quote(prefix + best)}?`;
}
