import { configProblem, type Problem } from '../errors.js';
import { type Name, nameLabel } from '../names.js';
import { declarationOf, type Definition, type Traits } from './definition.js';
import type { Layer } from './layer.js';

/** The traits of a name. `name` is the end of any aliases that they were declared on. */
export interface NamedTraits {
  name: Name;
  traits: Traits;
}

/** What a manager has been configured with so far. The maps are by `key`, the form in which it compares names. */
export interface Configured {
  key(name: Name): Name;
  readonly services: ReadonlyMap<Name, Definition>;
  readonly traits: ReadonlyMap<Name, NamedTraits>;
}

/** The definitions of some layers, laid over a manager's without changing it. */
export class MergedDefinitions {
  readonly entries = new Map<Name, Definition>();
  readonly aliases: Definition[] = [];
  /** For each ready value, the layer that gave it. */
  readonly valueLayers = new Map<Name, number>();
  readonly #targets = new Map<Name, Name>();

  constructor(
    private readonly configured: Configured,
    layers: readonly Layer[],
    private readonly problems: Problem[],
  ) {
    layers.forEach((layer, index) => this.#add(layer, index));
    for (const alias of this.aliases) this.target(alias.name);
  }

  /** The definition that the name will have. */
  get(key: Name): Definition | undefined {
    return this.entries.get(key) ?? this.configured.services.get(key);
  }

  /** The name at the end of any aliases. A loop is reported, once. */
  target(name: Name): Name {
    const links = new Map<Name, Definition>();
    let current = name;
    for (;;) {
      const key = this.configured.key(current);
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
    let own: Set<Definition> | undefined;
    for (let entry of layer.definitions) {
      const key = this.configured.key(entry.name);
      const earlier = this.get(key);
      if (earlier) {
        if ((own ??= new Set(layer.definitions)).has(earlier)) {
          this.#reportClash(earlier, entry, layer);
          continue;
        }
        own.add((entry = { ...entry, replaced: earlier }));
        this.valueLayers.delete(key);
      }
      this.entries.set(key, entry);
      if (entry.kind === 'value') this.valueLayers.set(key, index);
      else if (entry.kind === 'alias') this.aliases.push(entry);
    }
  }

  #reportClash(first: Definition, second: Definition, layer: Layer): void {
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

  #reportLoop(links: Definition[], start: Definition): void {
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

export function backwardsAliasFix(alias: Definition): string {
  const swapped = `{ ${nameLabel(alias.source as Name)}: '${nameLabel(alias.name)}' }`;
  return `the alias looks written backwards. The new name is the key: ${swapped}.`;
}
