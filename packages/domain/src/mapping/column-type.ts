import type { EntityMetadata, EntityProperty, Type } from '@mikro-orm/core';
import { isBuiltInType } from '@purvey/orm/internals';

/** The families of SQL types that are read alike. Only the database can judge the text of an `other`. */
export type Kind = keyof typeof NAMES | 'other';

/** What the finder and the hydrator know of a column, or of the items of an array column. */
export interface ColumnType {
  readonly kind: Kind;
  /** The SQL type without its sizes: `varchar`, `numeric`. */
  readonly name: string;
  readonly sizes: readonly number[];
  readonly isArray: boolean;
  /** The JavaScript type of the entity's value: `number`, `Date`. */
  readonly runtimeType: string;
  readonly choices: readonly (string | number)[] | undefined;
  /** Set if the property is mapped as an integer, which the name of an SQL domain would not tell. */
  readonly whole?: boolean;
}

const NAMES = {
  smallint: ['smallint', 'int2', 'smallserial'],
  integer: ['int', 'integer', 'int4', 'serial'],
  bigint: ['bigint', 'int8', 'bigserial'],
  decimal: ['numeric', 'decimal'],
  real: ['real', 'float4'],
  double: ['double', 'float', 'float8'],
  boolean: ['bool', 'boolean'],
  timestamp: ['timestamp', 'timestamptz'],
  date: ['date'],
  time: ['time', 'timetz'],
  interval: ['interval'],
  uuid: ['uuid'],
  json: ['json', 'jsonb'],
  bytes: ['bytea'],
  text: ['text', 'varchar', 'char', 'character', 'bpchar', 'citext'],
} as const;

const KINDS = new Map(
  Object.entries(NAMES).flatMap(([kind, names]) => names.map((name) => [name as string, kind as Kind])),
);

/** The name of an SQL domain says nothing of its values, but the property's type may. */
const BY_RUNTIME_TYPE: Readonly<Record<string, Kind | undefined>> = { boolean: 'boolean', Date: 'timestamp' };

const known = new WeakMap<EntityProperty, ColumnType>();

/** Describes the column behind a scalar property. */
export function columnTypeOf(prop: EntityProperty): ColumnType {
  let type = known.get(prop);
  if (type === undefined) known.set(prop, (type = describe(prop)));
  return type;
}

/** The application's own type that stands between the entity's value and the column's, if there is one. */
export function customTypeOf({ customType }: EntityProperty): Type<unknown, unknown> | undefined {
  return customType && !isBuiltInType(customType.constructor) ? customType : undefined;
}

/** Whether the property is a `Date`, which holds milliseconds, over a column that holds more. */
export function losesMicroseconds(prop: EntityProperty): boolean {
  return prop.targetMeta === undefined && isRounded(columnTypeOf(prop));
}

/** Like {@link losesMicroseconds}, for a column. */
export function isRounded({ kind, runtimeType, sizes }: ColumnType): boolean {
  return kind === 'timestamp' && runtimeType === 'Date' && (sizes[0] ?? 6) > 3;
}

/** Whether a part of the key is a `Date` whose column can hold more digits than it does. */
export function hasRoundedKey(meta: EntityMetadata): boolean {
  return meta.getPrimaryProps().some(losesMicroseconds);
}

function describe(prop: EntityProperty): ColumnType {
  const declared = (prop.columnTypes?.[0] ?? 'text').toLowerCase();
  const name = /^\w*/.exec(declared)![0];
  const runtimeType = runtimeTypeOf(prop);
  return {
    kind: KINDS.get(name) ?? (customTypeOf(prop) ? undefined : BY_RUNTIME_TYPE[runtimeType]) ?? 'other',
    name: declared.startsWith('character varying') ? 'varchar' : name,
    sizes: /\(([\d, ]+)\)/.exec(declared)?.[1]?.split(',').map(Number) ?? [],
    isArray: declared.endsWith(']'),
    runtimeType,
    choices: prop.items?.length ? prop.items : undefined,
    whole: /^(?:int|integer|smallint)(?:type)?$/i.test(prop.type),
  };
}

/** MikroORM infers nothing for a column type that it does not know, even where the property's type is plain. */
function runtimeTypeOf({ runtimeType = '', type, columnTypes }: EntityProperty): string {
  // It calls every list one of strings, though the driver gives these as numbers.
  if (/^(?:smallint|int[24]?|integer|real|float[48]?|double precision)\[\]$/i.test(columnTypes?.[0] ?? ''))
    return 'number';
  if (runtimeType !== 'unknown') return runtimeType.replace('[]', '');
  if (/^(?:number|int|integer|smallint|float|double)(?:type)?$/i.test(type)) return 'number';
  return /^boolean(?:type)?$/i.test(type) ? 'boolean' : runtimeType;
}
