import { ReferenceKind, type EntityMetadata, type EntityProperty, type Platform } from '@mikro-orm/core';
import { quote, suggest } from '../describe.js';
import { columnTypeOf } from '../mapping/column-type.js';
import { columnOf, type Column } from '../mapping/operands.js';
import { isToMany, isToOne, keyOf } from '../mapping/properties.js';
import { insideOf, JSON_NAME } from './json.js';
import { limits } from './limits.js';
import { memoize } from '../memo.js';

/** One name of a path. */
export interface Step {
  readonly name: string;
  /** The path up to and including this step, without the root alias. */
  readonly text: string;
  readonly kind: 'scalar' | 'embedded' | 'toOne' | 'toMany';
  readonly property: EntityProperty;
  /** The names that lead on into a JSON column. They are part of `text`. */
  readonly inside?: readonly string[];
}

/** A path that ends in one column. */
export interface Field {
  readonly steps: readonly Step[];
  readonly column: Column;
}

/** A path that exists in the mapping. */
export interface Path {
  readonly steps: readonly Step[];
  readonly last: Step;
  /** The columns that stand for it: its own, a relation's key, or all of an embeddable's. */
  readonly fields: readonly Field[];
}

/** Why some text is not a path. It is returned, not thrown, since the caller knows where the text stood. */
export class NoSuchPath {
  constructor(readonly message: string) {}
}

type Properties = Record<string, EntityProperty>;

/** The paths that lead from one entity. Nothing reaches a query unless it was found here. */
export class Paths {
  /** The columns of the entity's own primary key. */
  readonly key: readonly Field[];
  /** The columns that decide between rows that tie: the key or, for lack of one, all that are shown and have an order. */
  readonly tieBreak: readonly Field[];
  readonly find = memoize((text): Path | NoSuchPath => this.#find(text));

  constructor(
    readonly meta: EntityMetadata,
    private readonly platform: Platform,
    /** The optional first name of a path. */
    readonly alias = meta.className.charAt(0).toLowerCase() + meta.className.slice(1),
  ) {
    this.key = meta
      .getPrimaryProps()
      .flatMap((property) => this.fieldsOf(extend([], property.name, property)));
    const shown = () =>
      searchable(meta.properties, false)
        .filter(([, property]) => kindOf(property) === 'scalar' && !property.hidden && !property.lazy)
        .flatMap(([name, property]) => this.fieldsOf(extend([], name, property)))
        .filter(({ column }) => !column.opaque && column.type.kind !== 'other');
    this.tieBreak = this.key.length > 0 ? this.key : shown();
  }

  /** Drops the root alias. Where a field has the alias's name, the field wins. */
  withoutAlias(text: string): string {
    const aliased = text.startsWith(`${this.alias}.`) && !Object.hasOwn(this.meta.properties, this.alias);
    return aliased ? text.slice(this.alias.length + 1) : text;
  }

  /** The columns that stand for the last of these steps. */
  fieldsOf(steps: readonly Step[]): Field[] {
    const { kind, property, inside } = steps.at(-1)!;
    if (kind === 'scalar') {
      const column = columnOf(property, this.platform);
      return [{ steps, column: inside ? insideOf(column) : column }];
    }
    const inner =
      kind === 'embedded'
        ? searchable(property.embeddedProps, true)
        : keyOf(property).map((part) => [part.name, part] as const);
    const fields = inner.flatMap(([name, child]) => this.fieldsOf(extend(steps, name, child)));
    // A single foreign key is read from the referring table, with no join.
    const local = kind === 'toOne' && property.owner && fields.length === 1;
    return local ? [{ steps, column: fields[0]!.column }] : fields;
  }

  #find(text: string): Path | NoSuchPath {
    const names = this.withoutAlias(text).split('.', limits.pathDepth + 1);
    if (names.length > limits.pathDepth) {
      return new NoSuchPath(`A path may have at most ${limits.pathDepth} names.`);
    }
    let steps: Step[] = [];
    for (const name of names) {
      const parent = steps.at(-1);
      if (parent?.kind === 'scalar') {
        if (!isStoredJson(parent.property) || !JSON_NAME.test(name)) {
          return new NoSuchPath(`${quote(parent.text)} is a column, so it has no field ${quote(name)}.`);
        }
        steps = steps.with(-1, {
          ...parent,
          text: `${parent.text}.${name}`,
          inside: [...(parent.inside ?? []), name],
        });
        continue;
      }
      const owner = parent?.property.targetMeta ?? this.meta;
      const embedded = parent?.kind === 'embedded';
      const candidates = searchable(embedded ? parent.property.embeddedProps : owner.properties, embedded);
      const property = candidates.find(([candidate]) => candidate === name)?.[1];
      if (property === undefined) {
        const visible = candidates.filter(([, { hidden }]) => !hidden).map(([candidate]) => candidate);
        const hint = suggest(name, visible, parent && `${parent.text}.`);
        return new NoSuchPath(`${owner.className} has no field ${quote(name)} to search.${hint}`);
      }
      steps = extend(steps, name, property);
    }
    return { steps, last: steps.at(-1)!, fields: this.fieldsOf(steps) };
  }
}

/** Whether a path may go on into this property. */
export function isStoredJson(property: EntityProperty): boolean {
  const { kind, isArray } = columnTypeOf(property);
  // An embeddable that is stored as JSON holds its lists as JSON too.
  return !property.formula && (isArray ? property.object === true : kind === 'json');
}

export function isRelation({ kind }: Step): boolean {
  return kind === 'toOne' || kind === 'toMany';
}

/**
 * Leaves out what has no column, the flattened copies of embedded fields, relations with several targets,
 * and lists of embeddables, for which MikroORM cannot express even a test for null.
 */
function searchable(properties: Properties, embedded: boolean): [string, EntityProperty][] {
  return Object.entries(properties).filter(([, property]) => {
    if (property.polymorphic || (property.kind === ReferenceKind.EMBEDDED && property.array)) return false;
    if (embedded) return true;
    if (property.embedded) return false;
    return property.persist !== false || property.formula !== undefined || kindOf(property) !== 'scalar';
  });
}

function extend(steps: readonly Step[], name: string, property: EntityProperty): Step[] {
  const text = steps.length === 0 ? name : `${steps.at(-1)!.text}.${name}`;
  return [...steps, { name, text, kind: kindOf(property), property }];
}

function kindOf(property: EntityProperty): Step['kind'] {
  if (isToMany(property)) return 'toMany';
  if (isToOne(property)) return 'toOne';
  return property.kind === ReferenceKind.EMBEDDED ? 'embedded' : 'scalar';
}
