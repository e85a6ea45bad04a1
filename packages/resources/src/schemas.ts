import { type EntityMetadata, type EntityProperty, ReferenceKind, types } from '@mikro-orm/core';
import { type Field, isList, selectFields } from './fields.js';
import type { Schema } from './openapi/document.js';

const INTEGER = { type: 'integer' };
const STRING = { type: 'string' };

// By name, since under a loader an entity can have another copy of MikroORM.
const BUILT_IN = new Set(Object.values(types).map(({ name }) => name));

/** What the columns of each kind hold in JSON. Any other is text. */
const COLUMNS: [column: RegExp, schema: Schema][] = [
  [/^jsonb?$/, {}],
  [/^(smallint|integer|int[24]?|(small)?serial)$/, INTEGER],
  [/^(real|float[48]?|double)$/, { type: 'number' }],
  [/^bool(ean)?$/, { type: 'boolean' }],
  [/^timestamp(tz)?$/, { type: 'string', format: 'date-time' }],
  [/^date$/, { type: 'string', format: 'date' }],
  [/^uuid$/, { type: 'string', format: 'uuid' }],
  [/^bytea$/, { type: 'string', contentEncoding: 'base64' }],
  [/^interval$/, {}],
];

/** The schema of what `presenterOf` makes of these fields. */
export function itemSchema(fields: readonly Field[]): Schema {
  return objectSchema(fields, fields, (field) => {
    const { property, children, keyOnly } = field;
    // Nothing in the mapping says that a computed value is never null.
    const nullable = property.nullable || property.formula || (!children && property.persist === false);
    if (!children) return orNull(property.serializer ? {} : sentSchema(property), nullable);
    const one = keyOnly ? keySchema(children) : itemSchema(children);
    return isList(property)
      ? orNull({ type: 'array', items: one }, property.array && nullable)
      : orNull(one, nullable);
  });
}

/** The schema of a key: that of its one column, or an object of several. */
export function keySchema(key: readonly Field[]): Schema {
  const schema = itemSchema(key);
  return key.length === 1 ? (schema.properties as Record<string, Schema>)[key[0]!.name]! : schema;
}

/** The schema of a body: the input's own where it has one, less what is not writable, and else the mapping's. */
export function bodySchema(meta: EntityMetadata, writable?: readonly string[], input?: Schema): Schema {
  const fields = writable && selectFields(meta, writable, { withHidden: true });
  if (!input) return fields ? writableSchema(fields) : { type: 'object' };
  if (!fields || !input.properties) return input;
  const isWritable = (name: string): boolean => fields.some((field) => field.name === name);
  const required = (input.required ?? []) as string[];
  // One that is required but not stored, such as a repeated password, must still be sent.
  const kept = Object.entries(input.properties).filter(
    ([name]) => isWritable(name) || required.includes(name),
  );
  return { ...input, properties: Object.fromEntries(kept) };
}

/** A body's schema for an update, in which a field that is absent stays as it is. */
export function partialSchema({ required, properties = {}, ...rest }: Schema, meta: EntityMetadata): Schema {
  const fields: unknown[][] = Object.entries(properties as Record<string, Schema>).map(([name, schema]) => [
    name,
    { ...schema, default: undefined },
  ]);
  const version = meta.versionProperty && meta.properties[meta.versionProperty];
  if (version) {
    const description =
      'The version that the change is based on. If the row has a later one, the answer is 409.';
    fields.push([version.name, { ...columnSchema(version), description }]);
  }
  return { ...rest, properties: Object.fromEntries(fields) };
}

function writableSchema(fields: readonly Field[], nested = false): Schema {
  // Which fields a related row needs depends on whether it is new.
  const required = fields.filter(({ property }) => !nested && mustBeGiven(property));
  return objectSchema(fields, required, ({ property, children, keyOnly }) => {
    if (!children) return orNull(isCustom(property) ? {} : columnSchema(property), property.nullable);
    const one = keyOnly
      ? keySchema(children)
      : writableSchema(children, property.kind !== ReferenceKind.EMBEDDED);
    return isList(property) ? { type: 'array', items: one } : orNull(one, property.nullable);
  });
}

function mustBeGiven(property: EntityProperty): boolean {
  const { nullable, autoincrement, onCreate, defaultRaw, runtimeType } = property;
  const hasDefault = autoincrement || onCreate || defaultRaw || (property.default ?? null) !== null;
  return !nullable && !hasDefault && !isList(property) && runtimeType !== 'boolean';
}

function objectSchema(
  fields: readonly Field[],
  required: readonly Field[],
  of: (field: Field) => Schema,
): Schema {
  const properties = Object.fromEntries(fields.map((field) => [field.name, of(field)]));
  return { type: 'object', properties, required: required.map(({ name }) => name) };
}

/** Only an application's own column type knows what it sends. */
function sentSchema(property: EntityProperty): Schema {
  if (!isCustom(property)) return columnSchema(property);
  const { $schema, ...schema } =
    (property.customType!.constructor as { jsonSchema?: Schema }).jsonSchema ?? {};
  return schema;
}

function isCustom({ customType }: EntityProperty): boolean {
  return customType !== undefined && !BUILT_IN.has(customType.constructor.name);
}

function columnSchema({ columnTypes, runtimeType, items, enum: isEnum }: EntityProperty): Schema {
  const column = (columnTypes?.[0] ?? '').toLowerCase();
  const name = /^[a-z\d]*/.exec(column)![0];
  const values = isEnum && items?.length ? { type: typeof items[0], enum: items } : undefined;
  const known = values ?? COLUMNS.find(([pattern]) => pattern.test(name))?.[1];
  if (column.endsWith(']')) {
    return { type: 'array', items: known ?? (runtimeType === 'number[]' ? { type: 'number' } : STRING) };
  }
  // A bigint and a decimal are text unless the mapping asks for a number.
  if (!known && runtimeType === 'number') return /^(big|int8)/.test(name) ? INTEGER : { type: 'number' };
  return known ?? (['string', 'bigint'].includes(runtimeType) ? STRING : {});
}

function orNull(schema: Schema, nullable: unknown): Schema {
  if (!nullable || Object.keys(schema).length === 0) return schema;
  const simple = typeof schema.type === 'string' && !schema.enum;
  return simple ? { ...schema, type: [schema.type, 'null'] } : { anyOf: [schema, { type: 'null' }] };
}
