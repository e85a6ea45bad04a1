import type { ConfigPath } from '../types.js';
import type { Source } from './layer.js';
import { isList, own, type Path, type Table } from './values.js';

/** A tree that mirrors the configuration, holding the source that last set each value. */
export class Origins {
  source: Source | undefined;
  readonly #children = new Map<string | symbol, Origins>();

  /** The node for a key, which `source` is now setting. */
  set(key: Path[number], source: Source): Origins {
    const name = typeof key === 'number' ? String(key) : key;
    const child = this.#children.get(name) ?? new Origins();
    this.#children.set(name, child);
    child.source = source;
    return child;
  }

  clear(): void {
    this.#children.clear();
  }

  /** The source of the value at `path`, or of the nearest value around it that has one. */
  nearest(path: Path): Source | undefined {
    const [key, ...rest] = path;
    const child =
      key === undefined ? undefined : this.#children.get(typeof key === 'number' ? String(key) : key);
    return child === undefined ? this.source : child.nearest(rest);
  }
}

/** The keys that lead to a value, or `undefined` if there is none. In text, a key may itself hold dots. */
export function locate(config: Table, path: ConfigPath): Path | undefined {
  function search(value: unknown, parts: readonly string[]): string[] | undefined {
    if (parts.length === 0) return [];
    for (let length = 1; length <= (typeof path === 'string' ? parts.length : 1); length++) {
      const key = parts.slice(0, length).join('.');
      const child = isList(value) && key === 'length' ? undefined : own(value, key);
      const rest = child === undefined ? undefined : search(child, parts.slice(length));
      if (rest !== undefined) return [key, ...rest];
    }
    return undefined;
  }
  return search(config, typeof path === 'string' ? path.split('.') : path.map(String));
}
