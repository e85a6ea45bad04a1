import { types } from 'node:util';
import { isName, type Name } from '@purvey/service-manager';
import type { Source } from '../config/layer.js';
import { payload, resets } from '../config/markers.js';
import { camelCase, isList, isPlainObject, keysOf, type Path } from '../config/values.js';
import type { DefinitionKind } from '../types.js';

/** What one layer says to one manager. */
export interface Contribution {
  /** The position of the layer. The application's own is 0, and overrides come after all, at `Infinity`. */
  readonly rank: number;
  readonly source: Source;
  readonly path: Path;
  readonly value: unknown;
}

/** One line of a manager's config: a name in a table, an item of a list, or a whole value such as a switch. */
export interface Entry {
  readonly from: Contribution;
  readonly path: Path;
  readonly table: string;
  readonly form: 'named' | 'item' | 'whole';
  /** Whether it was written in a list, as flags and invokables may be. */
  readonly listed: boolean;
  readonly name?: Name;
  readonly value: unknown;
}

const DEFINITIONS = ['services', 'invokables', 'factories', 'aliases', 'pluginManagers'];
export const FLAGS = ['lazy', 'scoped', 'eager', 'borrowed'];
/** Tables that say something about a service that another table defines. */
const ATTACHMENTS = [...FLAGS, 'shared', 'delegators', 'disposers'];
const LISTS = ['abstractFactories', 'initializers', 'containerModules'];

/**
 * The config of one manager across all layers, as a flat list of entries.
 *
 * It is not merged like other config, because the manager takes each layer separately: that is how it knows
 * who defined and who overrode a service. Markers therefore act here, by dropping earlier entries.
 */
export class Section {
  entries: Entry[] = [];
  /** The plugin managers that it declares. */
  readonly children = new Map<Name, Section>();
  /** Every name that a layer gave a value, whether or not it was removed later. */
  readonly names = new Set<Name | undefined>();
  /** Every `remove()` of a name. */
  readonly removals: Entry[] = [];
  readonly kinds: ReadonlyMap<string, DefinitionKind>;

  constructor(kinds: ReadonlyMap<string, DefinitionKind>) {
    this.kinds = kinds;
  }

  /** Takes the next layer's part. Malformed parts are kept whole, for the manager to report. */
  add(from: Contribution): void {
    if (resets(from.value)) this.#clear();
    const config = payload(from.value);
    if (!isPlainObject(config)) return;

    const added: Entry[] = [];
    const removals: Entry[] = [];
    for (const [key, written] of Object.entries(config)) {
      const table = camelCase(key);
      if (resets(written)) this.#clear(table);
      for (const entry of this.#entriesOf(from, table, [...from.path, key], payload(written))) {
        if (entry.form !== 'named' || !resets(entry.value)) {
          added.push(entry);
          continue;
        }
        const value = payload(entry.value);
        if (value === undefined) removals.push(entry);
        else added.push({ ...entry, value });
        this.#drop((earlier) => earlier.name === entry.name && earlier.table === table);
      }
    }

    for (const { name } of removals.filter((entry) => this.defines(entry))) {
      this.#drop((entry) => entry.name === name && this.defines(entry));
      // Delegators and flags go with the service, unless this layer only moves it to another table.
      if (added.some((entry) => entry.name === name && this.defines(entry))) continue;
      this.#drop((entry) => entry.name === name && ATTACHMENTS.includes(entry.table));
    }
    this.entries = this.entries.concat(added);
    this.removals.push(...removals);
    for (const { name } of added) this.names.add(name);
  }

  defines({ table, form }: Entry): boolean {
    return form === 'named' && (DEFINITIONS.includes(table) || this.kinds.has(table));
  }

  /** The last definition of each name. */
  definitions(): Map<Name, Entry> {
    return new Map(
      this.entries.filter((entry) => this.defines(entry)).map((entry) => [entry.name as Name, entry]),
    );
  }

  /** The entries that no later layer has made void. */
  live(): Set<Entry> {
    const defined = new Map<unknown, Contribution>();
    const ready = new Map<unknown, Contribution>();
    const settings = new Map<string, Set<unknown>>();

    const live = this.entries.toReversed().filter((entry) => {
      const { name, from, table } = entry;
      if (entry.form === 'item') return true;
      if (this.defines(entry)) {
        if (table === 'services' && !ready.has(name)) ready.set(name, from);
        if (!defined.has(name)) defined.set(name, from);
        return defined.get(name) === from;
      }
      if (entry.form === 'named' && (ready.get(name) ?? from) !== from) return false;
      const seen = settings.get(table) ?? new Set();
      const isLast = !seen.has(name);
      settings.set(table, seen.add(name));
      return isLast || table === 'delegators';
    });
    return new Set(live.reverse());
  }

  /** Empties a table, or all. The application's own services stay, since nobody who writes this means them. */
  #clear(table?: string): void {
    this.#drop((entry) => entry.from.rank > 0 && entry.table === (table ?? entry.table));
  }

  #drop(matches: (entry: Entry) => boolean): void {
    this.entries = this.entries.filter((entry) => !matches(entry));
  }

  #entriesOf(from: Contribution, table: string, path: Path, content: unknown): Entry[] {
    // A YAML key whose lines are all commented out is null.
    if (content === undefined || content === null) return [];
    const list = isList(content) ? content : types.isSet(content) ? [...content] : undefined;
    const pairs = types.isMap(content)
      ? [...content]
      : isPlainObject(content)
        ? keysOf(content).map((key) => [key, content[key]])
        : undefined;

    if (list && LISTS.includes(table)) {
      return list.map((value, index) => ({
        from,
        table,
        form: 'item',
        listed: true,
        path: [...path, index],
        value,
      }));
    }
    if (
      list &&
      (FLAGS.includes(table) || table === 'invokables' || this.kinds.has(table)) &&
      list.every(isName)
    ) {
      return list.map((item, index) => {
        const isFlag = FLAGS.includes(table);
        const name = isFlag ? item : nameOfItem(item, table);
        return {
          from,
          table,
          form: 'named',
          listed: true,
          path: [...path, index],
          name,
          value: isFlag || item,
        };
      });
    }
    if (pairs && (DEFINITIONS.includes(table) || ATTACHMENTS.includes(table) || this.kinds.has(table))) {
      return (pairs as [Name, unknown][]).map(([name, value]) => {
        const key = typeof name === 'function' ? name.name : name;
        return { from, table, form: 'named', listed: false, path: [...path, key], name, value };
      });
    }
    return [{ from, table, form: 'whole', listed: false, path, value: content }];
  }
}

/** A listed invokable class is its own name. A specifier's class is not loaded yet, so it goes by its export's name. */
function nameOfItem(item: Name, table: string): Name {
  if (typeof item === 'string') return item.slice(item.lastIndexOf('#') + 1);
  return typeof item === 'function' && table !== 'invokables' ? item.name : item;
}
