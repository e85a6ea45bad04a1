import { Reference, Utils, wrap, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { metadataOfEntity, storedDataOf } from '@purvey/orm/internals';
import { isPlainObject } from '../describe.js';
import { own } from '../form.js';
import { isToMany, isToOne, keyOf, type Row } from './properties.js';
import { orUndefined, readColumn } from './values.js';

/** A key, by property name. A part that is a relation holds that relation's own key. */
export type Key = Record<string, unknown>;

/** Reads the value for one column of a key, or gives `undefined` if no row could have it. */
type PartReader = (prop: EntityProperty, value: unknown) => unknown;

/** The entity that a value is or refers to. Given `meta`, only one of that class or of a subclass counts. */
export function asEntity(value: unknown, meta?: EntityMetadata): Row | undefined {
  if (typeof value !== 'object' || value === null || isPlainObject(value)) return undefined;
  const entity: unknown = Reference.unwrapReference(value);
  return Utils.isEntity(entity) && (!meta || entity instanceof meta.class) ? (entity as Row) : undefined;
}

/** True until the entity has been inserted. */
export function isNew(entity: object): boolean {
  return wrap(entity).isInitialized() && storedDataOf(entity) === undefined;
}

/** The key of a row that input names, as an entity would hold it. A map may have other fields as well. */
export function readKey(meta: EntityMetadata, value: unknown): Key | undefined {
  return walkKey(meta, meta.getPrimaryProps(), value, readComparable, true);
}

/** One unchecked value for each column of `key`, as criteria and ids need. A map may hold nothing but the key. */
export function splitKey(
  meta: EntityMetadata,
  key: readonly EntityProperty[],
  value: unknown,
): unknown[] | undefined {
  const columns: unknown[] = [];
  return walkKey(meta, key, value, (_, part) => columns.push(part), false) && columns;
}

/** A value that can safely stand in a condition on this property, or `undefined` if no row could hold it. */
export function readComparable(prop: EntityProperty, value: unknown): unknown {
  if (value === null || value === undefined) return undefined;
  if (prop.targetMeta !== undefined) {
    const key = readKey(prop.targetMeta, value);
    return key && shortKey(key);
  }
  // MikroORM would read these as operators or as a membership test.
  if (isPlainObject(value) || Array.isArray(value)) return undefined;
  return orUndefined(() => readColumn(prop, value));
}

/** A key of one part as that part; a composite key as it is. */
export function shortKey(key: Key): unknown {
  const parts = Object.values(key);
  return parts.length === 1 ? parts[0] : key;
}

/** Text that is equal for equal keys. */
export function keyText(key: unknown): string {
  return JSON.stringify(key ?? null, (_, part: unknown) => (typeof part === 'bigint' ? String(part) : part));
}

/** What a form would hold for a property: its value, with related entities as their ids. */
export async function storedValue(entity: object, name: string): Promise<unknown> {
  const prop: EntityProperty | undefined = own(metadataOfEntity(entity).properties, name);
  const value = (entity as Row)[name];
  if (!prop || value === null || value === undefined) return prop && value;
  const id = (related: unknown) => readComparable(prop, related);
  if (isToOne(prop)) return id(value);
  if (isToMany(prop)) return (await (value as { loadItems(): Promise<unknown[]> }).loadItems()).map(id);
  return prop.embeddedProps ? structuredClone(value) : value;
}

/**
 * Reads whatever identifies a row: an entity, a reference, a bare id, a list in key order, or a map by property
 * name. Any other shape gives `undefined`.
 */
function walkKey(
  meta: EntityMetadata,
  props: readonly EntityProperty[],
  value: unknown,
  readPart: PartReader,
  otherFields: boolean,
): Key | undefined {
  const parts = partsOf(meta, props, value, otherFields);
  if (props.length === 0 || parts.length !== props.length) return undefined;
  const key: Key = {};
  for (const [index, prop] of props.entries()) {
    const part = parts[index];
    if (part === null || part === undefined) return undefined;
    const inner = prop.targetMeta && walkKey(prop.targetMeta, keyOf(prop), part, readPart, otherFields);
    key[prop.name] = prop.targetMeta ? inner && shortKey(inner) : readPart(prop, part);
    if (key[prop.name] === undefined) return undefined;
  }
  return key;
}

function partsOf(
  meta: EntityMetadata,
  props: readonly EntityProperty[],
  value: unknown,
  otherFields: boolean,
): readonly unknown[] {
  const entity = asEntity(value);
  if (entity && (entity instanceof meta.class || metadataOfEntity(entity).root === meta.root)) {
    return props.map(({ name }) => entity[name]);
  }
  if (isPlainObject(value) && props.every(({ name }) => Object.hasOwn(value, name))) {
    const fits = otherFields || Object.keys(value).length === props.length;
    return fits ? props.map(({ name }) => value[name]) : [];
  }
  // The whole of the value is the one part, which may be a relation with a composite key of its own.
  return props.length > 1 && Array.isArray(value) ? value : [value];
}
