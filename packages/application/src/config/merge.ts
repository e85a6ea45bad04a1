import type { Layer } from './layer.js';
import { isRemove, payload, resets } from './markers.js';
import { Origins } from './origins.js';
import { problem, Unresolved } from './problems.js';
import { isList, isPlainObject, keysOf, MAX_DEPTH, own, type Path, put, type Table } from './values.js';

export interface Merged {
  readonly config: Table;
  readonly origins: Origins;
}

/**
 * Merges layers, lowest first, into a tree of its own: no plain object or list is shared with a layer.
 * Everything else passes by reference.
 */
export function merge(layers: readonly Layer[]): Merged {
  const origins = new Origins();
  const config: Table = {};

  for (const { source, data } of layers) {
    const ancestors = new Set<unknown>();
    const fail = (what: string, path: Path, fix?: string): Unresolved =>
      new Unresolved(problem(what, { source: source.name, path, fix }));

    const mergeValue = (
      earlier: unknown,
      written: unknown,
      origin: Origins | undefined,
      path: Path,
    ): unknown => {
      const later = payload(written);
      const sameKind = isPlainObject(later) ? isPlainObject(earlier) : isList(later) && isList(earlier);
      const base = sameKind && !resets(written) ? earlier : undefined;
      if (base === undefined) origin?.clear();
      if (!isPlainObject(later) && !isList(later)) return later;
      if (ancestors.has(later)) {
        return fail(
          'A config value contains itself.',
          path,
          'make it a class instance, or register it as a service.',
        );
      }
      if (path.length > MAX_DEPTH)
        return fail(`The config nests more than ${MAX_DEPTH} levels deep.`, path.slice(0, 3));

      ancestors.add(later);
      const inner = base === undefined ? undefined : origin;
      const result = isList(later)
        ? mergeList((base ?? []) as unknown[], later, inner, path)
        : mergeTable((base ?? {}) as Table, later, inner, path);
      ancestors.delete(later);
      return result;
    };

    const mergeTable = (table: Table, later: Table, origin: Origins | undefined, path: Path): Table => {
      for (const key of keysOf(later)) {
        const written = later[key];
        if (written === undefined) continue;
        const value = mergeValue(own(table, key), written, origin?.set(key, source), [...path, key]);
        if (value === undefined) delete table[key];
        else put(table, key, value);
      }
      return table;
    };

    const mergeList = (
      list: unknown[],
      later: unknown[],
      origin: Origins | undefined,
      path: Path,
    ): unknown[] => {
      // Not pushed one by one, which would leave every short list with room for many more.
      const items = [...later].map((item, index) =>
        isRemove(item)
          ? fail('remove() cannot be an item of a list.', [...path, index], 'replace() the whole list.')
          : mergeValue(undefined, item, origin?.set(list.length + index, source), [...path, index]),
      );
      return list.length === 0 ? items : list.concat(items);
    };

    ancestors.add(data);
    mergeTable(config, data, origins, []);
  }
  return { config, origins };
}
