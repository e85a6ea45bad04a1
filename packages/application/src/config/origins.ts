import type { ConfigPath } from '../types.js';
import type { Source } from './layer.js';
import { isList, own, type Path, type Table } from './values.js';

/**
 * A tree that mirrors the configuration, holding the source that last set each value.
 * What one source wrote as a whole is one node, so that a large file costs no more than a small one.
 */
export class Origins {
  #source: Source | undefined;
  /** The source of the keys that have no node. */
  #rest: Source | undefined;
  #children: Map<string | symbol, Origins> | undefined;

  /** The node for a key, which `source` is now setting. */
  set(key: Path[number], source: Source): Origins {
    const name = typeof key === 'number' ? String(key) : key;
    let child = this.#children?.get(name);
    if (child === undefined) {
      child = new Origins();
      child.#rest = this.#rest;
      (this.#children ??= new Map()).set(name, child);
    }
    child.#source = source;
    return child;
  }

  /** Credits everything beneath to this node's source. */
  clear(): void {
    this.#children = undefined;
    this.#rest = this.#source;
  }

  /** The source of the value at `path`, or of the nearest value around it that has one. */
  nearest([key, ...rest]: Path): Source | undefined {
    if (key === undefined) return this.#source;
    const child = this.#children?.get(typeof key === 'number' ? String(key) : key);
    return child === undefined ? (this.#rest ?? this.#source) : child.nearest(rest);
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
