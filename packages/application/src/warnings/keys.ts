import { nearest } from '@purvey/service-manager';
import type { Layer } from '../config/layer.js';
import { isRemove, payload } from '../config/markers.js';
import { camelCase, isList, MAX_DEPTH, pathText } from '../config/values.js';
import type { ConfigWarning } from '../types.js';
import { entriesOf, kindOf, type Shape } from './shape.js';
import { isMisspelling } from './spelling.js';
import { warning } from './warning.js';

/** Ordinary top-level keys that happen to be one letter from `http` and `orm`. */
const WORDS = ['https', 'form'];
/** A table with this many new keys that resemble no known one is being added to, as translations are. */
const MANY_NEW_KEYS = 3;
/** `timeout` and `timeoutMs` are one setting. */
const UNIT = /(In)?(Ms|Millis|Seconds|Secs?|Minutes|Bytes)$/;
/** What a manager's config has at least one of. */
const MANAGER_KEY =
  /^(services|invokables|(abstract)?factories|aliases|delegators|initializers|shared|lazy|scoped|eager|borrowed)$/i;

/**
 * The keys of a layer that nothing is known to read, and that are close to one that something does.
 * A module's own keys are its to choose, so they are compared only with those that were declared.
 */
export function unreadKeys({ source, data }: Layer, root: Shape, isModule: boolean): ConfigWarning[] {
  const found: ConfigWarning[] = [];

  function walk(written: unknown, shape: Shape, path: readonly string[]): void {
    if (shape.knownBy === 'manager' || shape.knownBy === 'module' || path.length > MAX_DEPTH) return;
    const list = payload(written);
    if (isList(list) && shape.each)
      for (const [index, item] of list.entries()) walk(item, shape.each, [...path, String(index)]);

    const entries = new Map(entriesOf(written));
    const slips: [key: string, meant: string[]][] = [];
    let others = 0;
    const isAddedTo = (): boolean => others >= MANY_NEW_KEYS && shape !== root && shape.knownBy === 'use';
    for (const [key, value] of entries) {
      const manager = shape.keys.get(camelCase(key));
      const known = shape.keys.get(key) ?? (manager?.knownBy === 'manager' ? manager : shape.each);
      if (known) {
        walk(value, known, [...path, key]);
        continue;
      }
      if (isAddedTo() || isRemove(value)) continue;
      const [meant] =
        [...shape.keys].find(([name, candidate]) => {
          if (!isClose(key, name, shape, candidate) || !fits(value, name, candidate)) return false;
          const isDeclared = candidate.knownBy !== 'use';
          // Whoever writes both of two short keys knows how each is spelt.
          if (entries.has(name) && !(isDeclared && name.length >= 8)) return false;
          if (shape !== root) return isModule ? isDeclared : !isNewEntry(value, shape, candidate);
          return !WORDS.includes(key) && (!isModule || (isDeclared && candidate.knownBy !== 'schema'));
        }) ?? [];
      const moved = (): string[] | undefined =>
        isModule ? undefined : placeOf(key, value, shape, shape === root);
      const place = meant === undefined ? moved() : [meant];
      if (place !== undefined) slips.push([key, place]);
      else others++;
    }

    if (isAddedTo()) return;
    for (const [key, place] of slips) {
      found.push(
        warning({
          code: 'UNREAD_KEY',
          file: source.name,
          key: pathText([...path, key]),
          what: `Nothing is known to read "${pathText([...path, key])}", and it is close to "${pathText([...path, ...place])}".`,
          fix: `write ${place.map((each) => `"${each}"`).join(', and under it ')}. If the key is meant, give it a default in the module that reads it.`,
        }),
      );
    }
  }

  walk(data, root, []);
  return found;
}

/** The path of a known key that was written with dots, or of a table of services that was written outside its manager. */
function placeOf(key: string, value: unknown, table: Shape, isRoot: boolean): string[] | undefined {
  const isWiring = /^(invokables|factories|delegators)$/.test(key) && kindOf(value) === 'table';
  if (isRoot && isWiring) return ['serviceManager', key];
  const path = key.split('.');
  return path.length > 1 && table.find(path) ? path : undefined;
}

/** Where a schema is sure to drop a key, or the known key is a long one of the framework's, less likeness will do. */
function isClose(key: string, name: string, table: Shape, known: Shape): boolean {
  if (isMisspelling(key, name) || key === name.replace(UNIT, '') || name === key.replace(UNIT, ''))
    return true;
  const isLong = ['manager', 'module'].includes(known.knownBy) && name.length >= 9;
  const isAlike = key[0] === name[0] && Math.abs(key.length - name.length) <= 2;
  return (table.isClosed || (isLong && isAlike)) && nearest(key, [name]).length > 0;
}

/** Whether a value could have been meant for a known key. `command: npm start` is no misspelling of `commands`. */
function fits(value: unknown, name: string, shape: Shape): boolean {
  const kind = kindOf(value);
  const entries = entriesOf(value);
  if (shape.knownBy === 'manager')
    return entries.some(([key]) => MANAGER_KEY.test(camelCase(key)) || shape.keys.has(key));
  if (kind === undefined || shape.kind === undefined) return true;
  if ([kind, shape.kind].some((each) => each === 'table' || each === 'list') && kind !== shape.kind)
    return false;
  // Short words are often one letter apart, so a section under one must also share a key with the known section.
  if (kind !== 'table' || name.length > 5 || shape.keys.size === 0 || shape.knownBy === 'module') return true;
  return entries.some(([key]) =>
    [...shape.keys.keys()].some((known) => key === known || isMisspelling(key, known)),
  );
}

/** Whether a value is a complete addition to a table of like entries, as the queue `orders` beside `order`. */
function isNewEntry(value: unknown, table: Shape, neighbour: Shape): boolean {
  const keys = new Set(entriesOf(value).map(([key]) => key));
  return (
    table.knownBy === 'use' &&
    neighbour.keys.size > 1 &&
    [...neighbour.keys.keys()].every((key) => keys.has(key)) &&
    [...table.keys.values()].every(({ kind }) => kind === 'table')
  );
}
