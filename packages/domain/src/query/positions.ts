import { raw, type EntityMetadata, type EntityProperty, type RawQueryFragment } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { jsonValue } from '../criteria/json.js';
import type { SortKey } from '../criteria/order.js';
import { isRelation } from '../criteria/paths.js';
import { linkOf } from '../criteria/subquery.js';
import { ownValue, type Where } from '../criteria/where.js';
import { keyColumnsOf, type Row } from '../mapping/properties.js';
import { at, orderBy, past, reversed, type SortValues, type Term } from './keyset.js';
import { columnField, readRows, ROW, visibleRows, type Builder } from './rows.js';

/** Where a row stands in an order. */
export interface Position {
  readonly values: SortValues;
  /** The columns of its primary key, as text. */
  readonly key: readonly string[];
  /** The whole row, if the entity has no key to fetch it by. */
  readonly row: Row | undefined;
}

/** Which positions to give. A list of values may stop short of the last keys. */
export interface Range {
  readonly after?: SortValues;
  readonly before?: SortValues;
  /** Only rows with these values, where a `Date` stands for its whole millisecond. */
  readonly at?: SortValues;
  /** Counts `limit` from the end, and gives the rows last to first. */
  readonly backward?: boolean;
  readonly limit?: number;
  readonly offset?: number;
}

/** The start of the names that the query gives to columns, which a keyless row is rid of again. */
const PREFIX = '_position';

/** The entity's table, or one that is joined to sort by. Each is a subquery, which PostgreSQL merges into one. */
class Table {
  readonly fields: (string | RawQueryFragment)[] = [];
  readonly joins = new Map<EntityProperty, { readonly table: Table; readonly on: string }>();

  constructor(
    readonly meta: EntityMetadata,
    readonly alias: string,
  ) {}

  /** Selects a property of one column, as MikroORM would sort by it. */
  value(property: EntityProperty): string {
    if (property.formula || property.hasConvertToJSValueSQL) return this.#select(`${ROW}.${property.name}`);
    return property.fieldNameRaw
      ? this.#select(raw(ownValue(property, ROW)))
      : this.column(property.fieldNames[0]!);
  }

  column(name: string): string {
    return this.#select(columnField(this.meta, name));
  }

  #select(field: string | RawQueryFragment): string {
    const as = `${PREFIX}${this.fields.length}`;
    this.fields.push(typeof field === 'string' ? `${field} as ${as}` : field.as(as));
    return `${this.alias}.${as}`;
  }

  join(relation: EntityProperty): Table {
    if (!this.joins.has(relation)) {
      const table = new Table(relation.targetMeta!, `${this.alias}_${this.joins.size}`);
      const { outer, inner } = linkOf(relation);
      const own =
        relation.formula || relation.object ? [this.value(relation)] : outer.map((name) => this.column(name));
      const on = own.map((column, index) => `${column} = ${table.column(inner[index]!)}`).join(' and ');
      this.joins.set(relation, { table, on });
    }
    return this.joins.get(relation)!.table;
  }
}

/**
 * Finds where rows stand in an order, and loads none of them. An entity cannot tell its own place: a `Date` drops
 * microseconds, the identity map may hold unsaved changes, and a related row would have to be loaded to be read.
 *
 * For an entity with no key, the values end with a number that tells rows apart that are otherwise alike.
 */
export async function findPositions(
  em: EntityManager,
  meta: EntityMetadata,
  where: Where,
  keys: readonly SortKey[],
  range: Range,
): Promise<Position[]> {
  const root = new Table(meta, 't');
  const terms = keys.map((key) => termOf(root, key));
  const key = keyColumnsOf(meta).map((column) => `${root.column(column)}::text`);
  const keyless = key.length === 0;
  let from = '(?) as t';
  if (keyless) {
    const alike = root.fields.map((_, index) => `${PREFIX}${index}`).join(', ');
    from = `(select *, row_number() over (${alike && `partition by ${alike}`} order by t::text) as ${PREFIX} from ${from}) as t`;
    terms.push({
      value: PREFIX,
      text: `${PREFIX}::text`,
      descending: false,
      nullsFirst: false,
      nullable: false,
    });
    root.fields.push('*');
  }

  const params: unknown[] = [selected(await visibleRows(em, meta, where), root)];
  from += await joinsOf(em, root, params);
  const conditions = [
    range.after && past(terms, range.after),
    range.before && past(terms.map(reversed), range.before),
    range.at && at(terms, range.at),
  ].filter((condition) => condition !== undefined);
  const sorted = orderBy(range.backward ? terms.map(reversed) : terms);
  const texts = [...terms.map(({ text }) => text), ...key];

  const rows = await readRows(
    em,
    meta,
    `select ${keyless ? 't.*, ' : ''}to_json(array[${texts.join(', ')}])::text as ${PREFIX}s from ${from}` +
      ` where ${['true', ...conditions.map(() => '?')].join(' and ')} order by ? limit ? offset ?`,
    [...params, ...conditions, sorted, range.limit ?? null, range.offset ?? 0],
  );
  return rows.map((found) => {
    const values = JSON.parse(found[`${PREFIX}s`] as string) as (string | null)[];
    const row = keyless
      ? Object.fromEntries(Object.entries(found).filter(([name]) => !name.startsWith(PREFIX)))
      : undefined;
    return { key: values.splice(terms.length) as string[], values, row };
  });
}

function termOf(root: Table, { steps, column, direction, nullsFirst }: SortKey): Term {
  const { property, inside } = steps.at(-1)!;
  const relations = steps
    .slice(0, -1)
    .filter(isRelation)
    .map((step) => step.property);
  // A part of a foreign key is read from the referring table.
  const parent = relations.at(-1);
  const part = parent?.owner && !inside ? parent.referencedColumnNames.indexOf(property.fieldNames[0]!) : -1;
  const local = part >= 0 && !parent!.object && !parent!.formula;
  const table = relations
    .slice(0, local ? -1 : undefined)
    .reduce((owner, relation) => owner.join(relation), root);
  const selection = local ? table.column(parent!.fieldNames[part]!) : table.value(property);
  const value = inside ? jsonValue(selection, inside) : selection;
  // Unlike a cast, JSON prints these as ISO 8601 under any DateStyle.
  const isDate = !inside && (column.type.kind === 'timestamp' || column.type.kind === 'date');
  return {
    value,
    text: isDate ? `to_json(${value}) #>> '{}'` : `${value}::text`,
    descending: direction === 'desc',
    nullsFirst,
    nullable:
      table !== root ||
      inside !== undefined ||
      root.meta.readonly === true ||
      steps.some((step) => step.property.nullable || step.property.formula),
    ranking: property.customOrder,
  };
}

async function joinsOf(em: EntityManager, owner: Table, params: unknown[]): Promise<string> {
  let sql = '';
  for (const [via, { table, on }] of owner.joins) {
    params.push(selected(await visibleRows(em, table.meta, {}, { via, parents: false }), table));
    sql += ` left join (?) as ${table.alias} on ${on}${await joinsOf(em, table, params)}`;
  }
  return sql;
}

function selected(rows: Builder, { fields }: Table): RawQueryFragment {
  return rows.select(fields as never).toRaw();
}
