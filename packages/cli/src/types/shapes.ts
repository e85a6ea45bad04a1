import type { Framework } from '../framework.js';
import { byText, member, UNKNOWN } from './syntax.js';

/** What sort of value a setting is, with nothing of the value itself. */
export type Shape =
  | { type: 'string' | 'number' | 'boolean' | 'unknown' | 'dictionary' }
  | { type: 'array'; items: Shape[] }
  | { type: 'object'; properties: [key: string, shape: Shape][] };

const MAX_DEPTH = 8;
const MAX_KEYS = 100;
const MAX_ITEM_SHAPES = 5;
/** A key that a programmer chose. Any other, such as an address or a path, is data. */
const WORD = /^[A-Za-z_$][A-Za-z_$-]{0,39}\d{0,3}[A-Za-z]*$/;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    [null, Object.prototype].includes(Object.getPrototypeOf(value))
  );
}

/** The shape of the value under `key`. */
export function shapeOf(value: unknown, key: string, purvey: Framework, depth = 0): Shape {
  const type = typeof value;
  if (type === 'string' || type === 'number' || type === 'boolean') return { type };
  if (depth >= MAX_DEPTH) return { type: 'unknown' };
  if (Array.isArray(value)) {
    const items = new Map(
      value.map((item) => shapeOf(item, key, purvey, depth + 1)).map((shape) => [typeText(shape), shape]),
    );
    const sorted = [...items].sort(([a], [b]) => byText(a, b)).map(([, shape]) => shape);
    return { type: 'array', items: items.size > MAX_ITEM_SHAPES ? [] : sorted };
  }
  if (!isPlainObject(value)) return { type: 'unknown' };

  const keys = Object.keys(value).sort(byText);
  // In a table such as "apiKeys", the keys may be the secrets.
  const secret = key.endsWith('s') && purvey.maskSecrets(0, [key]) !== 0;
  if (secret || keys.length === 0 || keys.length > MAX_KEYS || !keys.every((each) => WORD.test(each)))
    return { type: 'dictionary' };
  return {
    type: 'object',
    properties: keys.map((each) => [each, shapeOf(value[each], each, purvey, depth + 1)]),
  };
}

/** A shape as a TypeScript type. */
export function typeText(shape: Shape): string {
  switch (shape.type) {
    case 'array':
      return `Array<${shape.items.map(typeText).join(' | ') || UNKNOWN}>`;
    case 'object':
      return `{ ${shape.properties
        .map(([key, each]) => member(key, typeText(each)))
        .join(' ')
        .slice(0, -1)} }`;
    case 'dictionary':
      return 'Record<string, unknown>';
    default:
      return shape.type;
  }
}
