import {
  raw,
  ReferenceKind,
  type EntityMetadata,
  type EntityProperty,
  type RawQueryFragment,
} from '@mikro-orm/core';
import { keyColumnsOf } from '../mapping/properties.js';
import { inlined, ownColumn, type Where } from './where.js';

/** The columns by which a relation ties two tables. */
export interface Link {
  /** Those of the table that has the relation. */
  readonly outer: readonly string[];
  readonly inner: readonly string[];
  /** The table that `inner` is of. It is the owner's own for a relation that only MikroORM can join. */
  readonly through: 'target' | 'pivot' | 'owner';
}

/**
 * The question whether a related row exists. MikroORM's own `$none` is a `NOT IN`, which PostgreSQL cannot turn
 * into a join, and which takes quadratic time once its rows outgrow `work_mem`.
 */
export class Subquery {
  readonly link: Link;
  /** Stands in a `FilterQuery` on `owner`, or on the holder of `shortcut`. It is complete once {@link fill} has been called. */
  readonly condition: Where;
  /** The relation to `owner` whose foreign key stands in for the owner's row, which then need not be joined. */
  readonly shortcut: EntityProperty | undefined;
  readonly #fragment: RawQueryFragment;

  constructor(
    readonly owner: EntityMetadata,
    readonly relation: EntityProperty,
    /** What the related row must meet. */
    readonly where: Where,
    negated: boolean,
    /** The to-one relation by which the owner is reached, if it is. */
    reachedBy?: EntityProperty,
  ) {
    const key = keyColumnsOf(owner);
    this.link = isPlain(relation) ? linkOf(relation) : { outer: key, inner: key, through: 'owner' };
    const places = this.link.outer.map((column) => reachedBy?.referencedColumnNames.indexOf(column) ?? -1);
    this.shortcut = reachedBy?.owner && isPlain(reachedBy) && !places.includes(-1) ? reachedBy : undefined;
    const outer = this.shortcut ? places.map((place) => reachedBy!.fieldNames[place]!) : this.link.outer;
    const names = outer.map((_, index) => `k${index}`);
    const tied = outer.map((column, index) => `"_related".${names[index]} = ${ownColumn(column)}`);
    const sql = `exists (select from (?) as "_related" (${names.join(', ')}) where ${tied.join(' and ')})`;
    this.#fragment = raw(negated ? `not ${sql}` : sql);
    this.condition = { [this.#fragment as never]: [] };
  }

  /** @param rows A query for the columns `link.inner`. It comes late, since filters are resolved asynchronously. */
  fill(rows: RawQueryFragment): void {
    Object.assign(this.#fragment, inlined(this.#fragment.sql, [rows]));
  }
}

/** A foreign key is read from `fieldNames`, since `joinColumns` is wrong for one with a `targetKey`. */
export function linkOf(relation: EntityProperty): Link {
  const { joinColumns, referencedColumnNames, mappedBy, targetMeta } = relation;
  if (relation.kind === ReferenceKind.MANY_TO_MANY)
    return { outer: referencedColumnNames, inner: joinColumns, through: 'pivot' };
  if (!isInverse(relation))
    return { outer: relation.fieldNames, inner: referencedColumnNames, through: 'target' };
  const back = targetMeta!.properties[mappedBy]!;
  return { outer: back.referencedColumnNames, inner: back.fieldNames, through: 'target' };
}

/** Whether ordinary columns are all that ties the rows. */
function isPlain(relation: EntityProperty): boolean {
  const { mappedBy, targetMeta } = relation;
  const sides = [relation, ...(isInverse(relation) ? [targetMeta!.properties[mappedBy]!] : [])];
  return !sides.some((side) => side.polymorphic || side.formula || side.object || side.through);
}

function isInverse({ kind, mappedBy }: EntityProperty): boolean {
  return kind !== ReferenceKind.MANY_TO_ONE && Boolean(mappedBy);
}
