import { types } from 'node:util';
import { isRecipe } from '@purvey/service-manager';

export type Table = Record<string | symbol, unknown>;
export type Path = readonly (string | number | symbol)[];

/** How deeply configuration may nest. Real files stay under 10. */
export const MAX_DEPTH = 100;

/** Whether a value is merged key by key. Recipes, schemas and module namespaces only look plain. */
export function isPlainObject(value: unknown): value is Table {
  // Asked first, since touching a lazy proxy could wake it.
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== null && !isObjectPrototype(prototype as object)) return false;
  return !(Symbol.toStringTag in value) && !('~standard' in value) && !isRecipe(value);
}

/** Each realm has its own `Object.prototype`, and Jest runs every test file in a new realm. */
function isObjectPrototype(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf');
}

/** Whether a value is an array of any realm, and not of a subclass. Only `Array.prototype` is itself an array. */
export function isList(value: unknown): value is unknown[] {
  return !types.isProxy(value) && Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value));
}

export function keysOf(table: object): (string | symbol)[] {
  return Reflect.ownKeys(table).filter((key) => Object.prototype.propertyIsEnumerable.call(table, key));
}

/** Reads a key without looking at the prototype. */
export function own(container: unknown, key: PropertyKey): unknown {
  if (typeof container !== 'object' || container === null || !Object.hasOwn(container, key)) return undefined;
  return (container as Table)[key];
}

/** Writes a key as plain data, so that `__proto__` is a key like any other. */
export function put(table: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(table, key, { value, writable: true, enumerable: true, configurable: true });
}

export function pathText(path: Path): string {
  return path.map(String).join('.');
}

/** Names a value's type for a message, without showing the value, which may be a secret. */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'a list';
  if (typeof value !== 'object') return `a ${typeof value}`;
  return isPlainObject(value) ? 'an object' : `an instance of ${value.constructor?.name ?? 'a class'}`;
}

/** `domain_services` → `domainServices`. */
export function camelCase(key: string): string {
  return key.replace(/(?<=[a-z\d])_([a-z])/g, (_match, letter: string) => letter.toUpperCase());
}

/** `dbPassword` and `DB_PASSWORD` → `db password`. */
export function wordsOf(key: string): string {
  const words = key.replace(/([a-z\d])([A-Z])/g, '$1 $2').replace(/[^a-z\d]+/gi, ' ');
  return words.trim().toLowerCase();
}

/** What a visitor of {@link rewrite} returns to leave a key or item out. */
export const OMIT = Symbol('omit');

/**
 * Passes every value in a tree to `visit`, parents first, and copies only what leads to a change.
 * A ready service without markers therefore keeps its identity, even if it is circular or has getters.
 */
export function rewrite(
  root: unknown,
  visit: (value: unknown, path: Path) => unknown,
  start: Path = [],
): unknown {
  const done = new Map<object, unknown>();

  function walk(original: unknown, path: Path): unknown {
    const value = visit(original, path);
    if ((!isPlainObject(value) && !isList(value)) || path.length > MAX_DEPTH) return value;
    if (done.has(value)) return done.get(value);
    if (isList(value) ? value.length === 0 : keysOf(value).length === 0) return value;
    done.set(value, value);

    const changes = new Map<string | symbol, unknown>();
    // A long list's keys are made one at a time, to save memory.
    for (const each of isList(value) ? value.keys() : keysOf(value)) {
      const key = typeof each === 'number' ? String(each) : each;
      const child: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
      const result = walk(child, [...path, key]);
      if (!Object.is(result, child)) changes.set(key, result);
    }
    if (changes.size === 0) return value;

    const entries = keysOf(value)
      .map((key) => [key, changes.has(key) ? changes.get(key) : own(value, key)] as const)
      .filter(([, child]) => child !== OMIT);
    const copy = isList(value) ? entries.map(([, child]) => child) : Object.fromEntries(entries);
    done.set(value, copy);
    return copy;
  }

  return walk(root, start);
}
