import {
  QueryFlag,
  raw,
  Utils,
  type EntityMetadata,
  type EntityProperty,
  type RawQueryFragment,
} from '@mikro-orm/core';
import type { EntityManager, QueryBuilder } from '@mikro-orm/postgresql';
import { filterCondition, filterJoins, flushBeforeQuery, isStrictCondition } from '@purvey/orm/internals';
import { Subquery } from '../criteria/subquery.js';
import { conjoin, inlined, isEmpty, type Where } from '../criteria/where.js';
import { isPlainObject } from '../describe.js';
import { own } from '../form.js';
import { isToMany, isToOne, type Row } from '../mapping/properties.js';

/** The alias of the table in each of the query builders made here. */
export const ROW = 'r';

export type Builder = QueryBuilder<Row, string>;

/** Which of an entity's rows a query may see. */
interface Visibility {
  /** The relation that the rows are reached by. It may turn filters off, and has a condition of its own. */
  readonly via?: EntityProperty;
  /** False where MikroORM would only join the row, and so not look at the rows that it refers to. */
  readonly parents?: boolean;
}

/** A query for the rows that `em.find` would give. A plain query builder knows nothing of MikroORM's filters. */
export async function visibleRows(
  em: EntityManager,
  meta: EntityMetadata,
  where: Where,
  visibility?: Visibility,
): Promise<Builder> {
  const rows = em.createQueryBuilder(meta.class, ROW) as Builder;
  const filter = await restrict(em, rows, meta, where, visibility);
  return rows.setFlag(joinsMany(meta, filter) ? QueryFlag.DISTINCT : QueryFlag.DISABLE_PAGINATE) as Builder;
}

/** ANDs `where` and MikroORM's filters onto a query, and gives the entity's own filter. */
export async function restrict(
  em: EntityManager,
  rows: Builder,
  meta: EntityMetadata,
  where: Where,
  { via, parents = true }: Visibility = {},
): Promise<Where> {
  const conditions = conjoin([
    where,
    ...conditionsOf(via),
    ...(parents ? await parentConditions(em, meta, via) : []),
  ]);
  if (!isEmpty(conditions)) rows.andWhere(conditions as never);
  const filter = await filterOf(em, meta, via);
  // Its values have been through their column types already.
  if (!isEmpty(filter))
    rows
      .unsetFlag(QueryFlag.CONVERT_CUSTOM_TYPES)
      .andWhere(filter as never)
      .setFlag(QueryFlag.CONVERT_CUSTOM_TYPES);
  await filterJoins(em, rows);
  return filter;
}

/** Sends a query where and when `em.find` would: after a flush if one is due, and to a replica if there is one. */
export async function readRows(
  em: EntityManager,
  meta: EntityMetadata,
  text: string,
  values: readonly unknown[],
): Promise<Row[]> {
  await flushBeforeQuery(em, meta.class);
  const { sql, params } = inlined(text, values);
  return em.execute<Row[]>(sql, params, {
    connectionType: em.config.get('preferReadReplicas') ? 'read' : 'write',
  });
}

/** Gives each of a plan's subqueries its rows. They are listed with the inner ones first. */
export async function fillSubqueries(em: EntityManager, subqueries: readonly Subquery[]): Promise<void> {
  for (const subquery of subqueries) await fill(em, subquery);
}

/** The relations through which MikroORM hides a row when a filter hides the row that it refers to. */
export async function hidingRelations(
  em: EntityManager,
  meta: EntityMetadata,
  via?: EntityProperty,
): Promise<EntityProperty[]> {
  if (!em.config.get('autoJoinRefsForFilters') || !em.config.get('filtersOnRelations')) return [];
  const hiding: EntityProperty[] = [];
  for (const relation of meta.relations as EntityProperty[]) {
    if (!isToOne(relation) || relation.object || relation.polymorphic || relation.name === via?.mappedBy)
      continue;
    const filter = await filterOf(em, relation.targetMeta!, relation);
    const hides = relation.nullable
      ? relation.owner && isStrictCondition(filter)
      : !isEmpty(filter) ||
        (followsOn(relation, meta, via) &&
          (await hidingRelations(em, relation.targetMeta!, relation)).length > 0);
    if (hides) hiding.push(relation);
  }
  return hiding;
}

/** An eager relation is loaded with its row, so the rows that it refers to count as well. */
function followsOn(relation: EntityProperty, meta: EntityMetadata, via: EntityProperty | undefined): boolean {
  return (
    relation.eager === true && !relation.nullable && relation.targetMeta !== meta && !(via && isToOne(via))
  );
}

async function parentConditions(
  em: EntityManager,
  meta: EntityMetadata,
  via?: EntityProperty,
): Promise<Where[]> {
  const conditions: Where[] = [];
  for (const relation of await hidingRelations(em, meta, via)) {
    const subquery = new Subquery(meta, relation, {}, false);
    await fill(em, subquery, followsOn(relation, meta, via));
    conditions.push(
      relation.nullable ? { $or: [{ [relation.name]: null }, subquery.condition] } : subquery.condition,
    );
  }
  return conditions;
}

/** A relation's own `where`, which `defineEntity` keeps as a list. It is copied, since MikroORM rewrites conditions. */
function conditionsOf(relation: EntityProperty | undefined): Where[] {
  return relation?.where === undefined ? [] : [{ $or: [Utils.copy(relation.where)].flat() }];
}

async function filterOf(
  em: EntityManager,
  meta: EntityMetadata,
  via: EntityProperty | undefined,
): Promise<Where> {
  return ((await filterCondition(em, meta.class, via?.filters ?? {})) ?? {}) as Where;
}

async function fill(em: EntityManager, subquery: Subquery, parents = true): Promise<void> {
  const { owner, relation, where, link } = subquery;
  const target = relation.targetMeta!;
  let rows: Builder;
  if (link.through === 'owner') {
    const conditions = [where, ...conditionsOf(relation), await filterOf(em, target, relation)].filter(
      (each) => !isEmpty(each),
    );
    const related = isToMany(relation) ? { $some: { $and: conditions } } : { $and: conditions };
    rows = em.createQueryBuilder(owner.class, ROW).where({ [relation.name]: related } as never) as Builder;
  } else {
    rows = await visibleRows(em, target, where, { via: relation, parents });
  }
  if (link.through === 'pivot') {
    const pivot = em.getMetadata().get(relation.pivotEntity);
    const member = new Subquery(pivot, pivot.relations[relation.owner ? 1 : 0]!, {}, false);
    member.fill(selecting(rows, member.link.inner));
    // With nothing to ask of the member, the pivot table's foreign key says that it exists.
    const condition = isWholeTable(rows) ? {} : member.condition;
    rows = em.createQueryBuilder(pivot.class, ROW).where(condition as never) as Builder;
  }
  subquery.fill(await ofVisibleOwners(em, subquery, selecting(rows, link.inner)));
}

/** A foreign key does not say whether a filter hides its row, so where one might, the owner is asked after all. */
async function ofVisibleOwners(
  em: EntityManager,
  { owner, link, shortcut }: Subquery,
  rows: RawQueryFragment,
): Promise<RawQueryFragment> {
  if (shortcut === undefined) return rows;
  const owners = await visibleRows(em, owner, {}, { via: shortcut, parents: false });
  const keys = selecting(owners, link.outer);
  const names = link.outer.map((_, index) => `k${index}`).join(', ');
  return isWholeTable(owners)
    ? rows
    : raw(`select * from (?) as "_owned" (${names}) where (${names}) in (?)`, [rows, keys]);
}

/** Filters, relations and subclasses can all add conditions, and only the finished query shows them all. */
function isWholeTable(rows: Builder): boolean {
  return !/ (?:where|join) /.test(rows.getQuery());
}

function selecting(rows: Builder, columns: readonly string[]): RawQueryFragment {
  return rows.select(columns.map((column) => columnField(rows.mainAlias.meta, column)) as never).toRaw();
}

/** A column of an entity, to select it by. Only MikroORM knows the alias of the table that an inherited one is in. */
export function columnField(meta: EntityMetadata, column: string): string | RawQueryFragment {
  return meta.tptParent ? `${ROW}.${column}` : raw('??', [`${ROW}.${column}`]);
}

/** A filter that goes through a collection is a join, which gives a row once for each member. */
function joinsMany(meta: EntityMetadata, condition: unknown): boolean {
  if (Array.isArray(condition)) return condition.some((each) => joinsMany(meta, each));
  if (!isPlainObject(condition)) return false;
  return Object.entries(condition).some(([name, inner]) => {
    const prop: EntityProperty | undefined = own(meta.properties, name);
    return (prop !== undefined && isToMany(prop)) || joinsMany(prop?.targetMeta ?? meta, inner);
  });
}
