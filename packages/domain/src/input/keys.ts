import {
  type EntityManager,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
  Reference,
  ReferenceKind,
  Utils,
  helper,
} from '@mikro-orm/core';
import { readColumn } from './columns.js';
import { isFields, own } from './form.js';
import { FieldError } from './messages.js';

/** An entity or embeddable, seen as its properties. */
export type Row = Record<string, unknown>;

/** A primary key, by property name. A part that is a relation holds that relation's own key. */
export type Key = Record<string, unknown>;

/** An entity's class, schema or class name. */
export type EntityType<T extends object = object> = EntityName<T> | string;

export function metadataOf(em: EntityManager, type: EntityType): EntityMetadata {
  const storage = em.getMetadata();
  return typeof type === 'string' ? storage.getByClassName(type) : storage.get(type);
}

/** The entity behind a value that is an entity or a reference to one. */
export function asEntity(value: unknown): Row | undefined {
  if (typeof value !== 'object' || value === null || isFields(value)) return undefined;
  const entity: unknown = Reference.unwrapReference(value);
  return Utils.isEntity(entity) ? (entity as Row) : undefined;
}

export function isToOne({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.MANY_TO_ONE || kind === ReferenceKind.ONE_TO_ONE;
}

export function isToMany({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;
}

/** Reads a key from an id, a list of its parts, a map or an entity. Gives `undefined` if no row could have it. */
export function readKey(meta: EntityMetadata, value: unknown): Key | undefined {
  const entity = asEntity(value);
  if (entity && helper(entity).__meta.root !== meta.root) return undefined;
  const names = meta.primaryKeys;
  let parts: unknown[];
  if (entity) parts = names.map((name) => entity[name]);
  else if (isFields(value)) parts = names.map((name) => own(value, name));
  else parts = meta.compositePK && Array.isArray(value) ? value : [value];
  if (parts.length !== names.length) return undefined;

  const key = names.map((name, i) => [name, readComparable(meta.properties[name]!, parts[i])] as const);
  return key.every(([, part]) => part !== undefined) ? Object.fromEntries(key) : undefined;
}

/** A value that can safely stand in a condition on this property, or `undefined` if no row could hold it. */
export function readComparable(prop: EntityProperty, value: unknown): unknown {
  if (value === null || value === undefined) return undefined;
  if (isToOne(prop)) {
    const key = readKey(prop.targetMeta!, value);
    return key && shortKey(key);
  }
  // MikroORM would read these as operators or as a membership test.
  if (isFields(value) || Array.isArray(value)) return undefined;
  try {
    return readColumn(prop, value);
  } catch (error) {
    if (error instanceof FieldError) return undefined;
    throw error;
  }
}

/** A key of one part as that part; a composite key as it is. */
export function shortKey(key: Key): unknown {
  const parts = Object.values(key);
  return parts.length === 1 ? parts[0] : key;
}

/** Text that is equal for equal keys. */
export function keyText(key: Key | undefined): string {
  return JSON.stringify(key ?? null, (_, part: unknown) => (typeof part === 'bigint' ? String(part) : part));
}

/** What a form would hold for a property: its value, with related entities as their ids. */
export async function storedValue(entity: object, name: string): Promise<unknown> {
  const prop: EntityProperty | undefined = own(helper(entity).__meta.properties, name);
  const value = (entity as Row)[name];
  if (!prop || value === null || value === undefined) return prop && value;
  const id = (related: unknown) => readComparable({ ...prop, kind: ReferenceKind.MANY_TO_ONE }, related);
  if (isToOne(prop)) return id(value);
  if (isToMany(prop)) return (await (value as { loadItems(): Promise<unknown[]> }).loadItems()).map(id);
  return prop.kind === ReferenceKind.EMBEDDED ? structuredClone(value) : value;
}
