import { Reference, Utils, wrap, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isPlainObject } from './describe.js';
import { keyOf, type Field } from './paths.js';

type Key = readonly (readonly [string, EntityProperty])[];

/** The entity that a value is or refers to, if it is one of `meta`'s class or of a subclass. */
export function asEntity(value: unknown, meta: EntityMetadata): Record<string, unknown> | undefined {
  const entity: unknown = Reference.isReference(value) ? value.unwrap() : value;
  return Utils.isEntity(entity) && entity instanceof meta.class
    ? (entity as Record<string, unknown>)
    : undefined;
}

/**
 * Splits whatever identifies a row into one value for each column of the key: an entity, a reference,
 * a bare id, a list in key order, or a map by property name. Any other shape gives `undefined`.
 */
export function splitKey(value: unknown, meta: EntityMetadata, key: Key): unknown[] | undefined {
  const entity = asEntity(value, meta);
  let parts: unknown[];
  if (entity !== undefined) {
    parts = key.map(([name]) => entity[name]);
  } else if (isPlainObject(value) && key.every(([name]) => Object.hasOwn(value, name))) {
    if (Object.keys(value).length !== key.length) return undefined;
    parts = key.map(([name]) => value[name]);
  } else if (Array.isArray(value) && key.length > 1) {
    if (value.length !== key.length) return undefined;
    parts = Array.from(value as unknown[]);
  } else if (key.length === 1) {
    parts = [value];
  } else {
    return undefined;
  }

  const columns: unknown[] = [];
  for (const [index, [, property]] of key.entries()) {
    const part = parts[index];
    const inner = property.targetMeta ? splitKey(part, property.targetMeta, keyOf(property)) : [part];
    if (inner === undefined || part === null || part === undefined) return undefined;
    columns.push(...inner);
  }
  return columns;
}

/**
 * The values of an entity's key columns, or `undefined` if no row could have this id.
 * Ids usually come from a URL, so here, unlike in criteria, a whole number may be given as text.
 */
export function readId(id: unknown, meta: EntityMetadata, fields: readonly Field[]): unknown[] | undefined {
  const key = meta.getPrimaryProps().map((property) => [property.name, property] as const);
  const values = splitKey(id, meta, key)?.map((part, index) => {
    const { column } = fields[index]!;
    const numeric = typeof part === 'string' && /^(?:0|-?[1-9]\d{0,14})$/.test(part);
    return column.accept(part) ?? (numeric ? column.accept(Number(part)) : undefined);
  });
  return values?.includes(undefined) ? undefined : values;
}

/** True until the entity has been inserted. */
export function isNew(entity: object): boolean {
  const state = wrap(entity, true);
  return state.__initialized && state.__originalEntityData === undefined;
}
