import { nearest } from '@purvey/service-manager';
import { marker } from './markers.js';
import { type Details, problem, unknownKeys, Unresolved } from './problems.js';
import type { Table } from './values.js';

/** What each `type` of {@link env} gives. */
export interface EnvTypes {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  /** Separated by commas. */
  list: string[];
  json: unknown;
}

/**
 * Stands for an environment variable, read when the layers are merged. In a data file: `{ $env: NAME }`.
 * If `NAME` is not set and `NAME_FILE` is, the value is the text of that file.
 * The variable is required unless there is a `default` or it is `optional`. Without a `type`, it has its default's.
 */
export function env(
  name: string,
  options?: { type?: 'string'; default?: string; optional?: boolean },
): string;
export function env(name: string, options: { default: number }): number;
export function env(name: string, options: { default: boolean }): boolean;
export function env(name: string, options: { default: readonly string[] }): string[];
export function env<Type extends keyof EnvTypes = 'string'>(
  name: string,
  options: { type?: Type; default?: EnvTypes[Type] | null; optional?: boolean },
): EnvTypes[Type];
export function env(name: string, options: object = {}): unknown {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`The second argument of env("${name}") must be an object, such as { default: … }.`);
  }
  return marker({ $env: name, ...options });
}

const FLAGS = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

/** Each reader gives `undefined` for text that is not of its type. */
const READERS: Record<keyof EnvTypes, { expected: string; read(text: string): unknown }> = {
  string: { expected: 'text', read: (text) => text },
  number: {
    expected: 'a decimal number, such as 1.5',
    read: (text) =>
      /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) && Number.isFinite(+text)
        ? +text
        : undefined,
  },
  integer: {
    expected: 'a whole number',
    read: (text) => (/^[+-]?\d+$/.test(text.trim()) && Number.isSafeInteger(+text) ? +text : undefined),
  },
  boolean: {
    expected: 'a boolean (true, false, 1, 0, yes, no, on or off)',
    read: (text) => FLAGS.get(text.trim().toLowerCase()),
  },
  list: { expected: 'a list', read: (text) => text.split(',').flatMap((item) => item.trim() || []) },
  json: {
    expected: 'valid JSON',
    read(text) {
      try {
        return JSON.parse(text) as unknown;
      } catch {
        return undefined;
      }
    },
  },
};

/** A default sets the type, or else `DEBUG=false` over `default: false` would be text, and so true. */
function typeOf(fallback: unknown): keyof EnvTypes {
  if (typeof fallback === 'number') return 'number';
  if (typeof fallback === 'boolean') return 'boolean';
  return Array.isArray(fallback) ? 'list' : 'string';
}

/** The value of an `$env` marker whose variable holds `text`. Messages never show the variable's text, which may be a secret. */
export function readVariable(fields: Table, text: string | undefined, where: Details): unknown {
  const fail = (what: string, more?: Details): Unresolved =>
    new Unresolved(problem(what, { ...where, ...more }));
  const { $env: name, default: fallback, type = typeOf(fallback) } = fields;

  const unknown = unknownKeys(fields, ['$env', 'type', 'default', 'optional'], 'An $env marker', where);
  if (unknown.length > 0) return new Unresolved(...unknown);
  if (typeof name !== 'string' || name === '') return fail('$env must be the name of a variable.');
  if (typeof type !== 'string' || !Object.hasOwn(READERS, type)) {
    const types = Object.keys(READERS);
    return fail(`The variable ${name} has the unknown type "${String(type)}".`, {
      similar: nearest(String(type), types),
      fix: `use one of ${types.join(', ')}.`,
    });
  }

  const { expected, read } = READERS[type as keyof EnvTypes];
  if (text !== undefined && text.trim() !== '') {
    const value = read(text);
    return value === undefined ? fail(`The environment variable ${name} is not ${expected}.`) : value;
  }
  if (!Object.hasOwn(fields, 'default') && fields.optional !== true) {
    return fail(
      `The environment variable ${name} is required, but is ${text === undefined ? 'not set' : 'empty'}.`,
      {
        fix: 'set it, in the environment or in a .env file, or give it a default.',
      },
    );
  }

  const value = typeof fallback === 'string' && type !== 'json' ? read(fallback) : fallback;
  if (value === undefined && fallback !== undefined)
    return fail(`The default of ${name} is not ${expected}.`);
  // `FLAG=` may mean "off" or "the default". Where those differ, neither is safe to guess.
  if (text !== undefined && type === 'boolean' && value) {
    return fail(`The environment variable ${name} is empty, and its default would turn the flag on.`, {
      fix: 'set it to true or false, or unset it.',
    });
  }
  return value;
}
