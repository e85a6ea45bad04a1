import { declarationOf, type Entry } from '../entry.js';
import type { Problem } from '../errors.js';
import { type Name, nameLabel } from '../names.js';
import type { Registry } from '../registry.js';
import { configProblem, type Layer } from './layer.js';

/** The definitions of some layers, laid over a registry's without changing it. */
export class Definitions {
  readonly entries = new Map<Name, Entry>();
  readonly aliases: Entry[] = [];
  /** For each ready value, the layer that gave it. */
  readonly valueLayers = new Map<Name, number>();
  readonly #targets = new Map<Name, Name>();

  constructor(
    private readonly registry: Registry,
    layers: readonly Layer[],
    private readonly problems: Problem[],
  ) {
    layers.forEach((layer, index) => this.#add(layer, index));
    for (const alias of this.aliases) this.target(alias.name);
  }

  /** The definition that the name will have. */
  get(key: Name): Entry | undefined {
    return this.entries.get(key) ?? this.registry.entries.get(key);
  }

  /** The name at the end of any aliases. A loop is reported, once. */
  target(name: Name): Name {
    const links = new Map<Name, Entry>();
    let current = name;
    for (;;) {
      const key = this.registry.key(current);
      const entry = this.get(key);
      if (entry?.kind !== 'alias') break;
      const known = this.#targets.get(key);
      if (known !== undefined || links.has(key)) {
        if (known === undefined) this.#reportLoop([...links.values()], entry);
        current = known ?? current;
        break;
      }
      links.set(key, entry);
      current = entry.source as Name;
    }
    for (const key of links.keys()) this.#targets.set(key, current);
    return current;
  }

  #add(layer: Layer, index: number): void {
    let own: Set<Entry> | undefined;
    for (const entry of layer.definitions) {
      const key = this.registry.key(entry.name);
      const earlier = this.get(key);
      if (earlier) {
        if ((own ??= new Set(layer.definitions)).has(earlier)) {
          this.#reportClash(earlier, entry, layer);
          continue;
        }
        entry.replaced = earlier;
        this.valueLayers.delete(key);
      }
      this.entries.set(key, entry);
      if (entry.kind === 'value') this.valueLayers.set(key, index);
      else if (entry.kind === 'alias') this.aliases.push(entry);
    }
  }

  #reportClash(first: Entry, second: Entry, layer: Layer): void {
    const name = nameLabel(second.name);
    const alias = [first, second].find((entry) => entry.kind === 'alias');
    const backwards = alias && !layer.definitions.some((entry) => entry.name === alias.source);
    this.problems.push(
      configProblem('INVALID_CONFIG', `"${name}" is defined twice in one layer.`, [second.name], {
        Declared: `${declarationOf(first)}; ${declarationOf(second)}`,
        Fix: backwards
          ? backwardsAliasFix(alias)
          : 'remove one, or move it to a later layer to replace the other.',
      }),
    );
  }

  #reportLoop(links: Entry[], start: Entry): void {
    const path = [...links.slice(links.indexOf(start)), start].map((entry) => entry.name);
    this.problems.push(
      configProblem('CYCLIC_ALIAS', `The alias "${nameLabel(start.name)}" leads back to itself.`, path, {
        Loop: path.map(nameLabel).join(' -> '),
        Declared: declarationOf(start),
        Fix: 'point one of these aliases at a service.',
      }),
    );
  }
}

export function backwardsAliasFix(alias: Entry): string {
  const swapped = `{ ${nameLabel(alias.source as Name)}: '${nameLabel(alias.name)}' }`;
  return `the alias looks written backwards. The new name is the key: ${swapped}.`;
}
