import {
  ReferenceKind,
  type EntityManager,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
} from '@mikro-orm/core';

/** An entity or embeddable, seen as its properties. */
export type Row = Record<string, unknown>;

/** An entity's class, schema or class name. */
export type EntityType<T extends object = object> = EntityName<T> | string;

export function metadataOf(em: EntityManager, type: EntityType): EntityMetadata {
  const storage = em.getMetadata();
  return typeof type === 'string' ? storage.getByClassName(type) : storage.get(type);
}

export function isToOne({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.MANY_TO_ONE || kind === ReferenceKind.ONE_TO_ONE;
}

export function isToMany({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;
}

/** The properties that identify the target of a relation. */
export function keyOf({ targetMeta, targetKey }: EntityProperty): EntityProperty[] {
  return targetKey ? [targetMeta!.properties[targetKey]!] : targetMeta!.getPrimaryProps();
}

/** A column of an embeddable is mapped as `start_code`, but input knows it as `start.code`. */
export function stepsTo(meta: EntityMetadata, { name, embedded }: EntityProperty): string[] {
  return embedded ? [...stepsTo(meta, meta.properties[embedded[0]]!), embedded[1]] : [name];
}

/** The columns of an entity's primary key. A view may have none. */
export function keyColumnsOf(meta: EntityMetadata): string[] {
  return meta.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames);
}
