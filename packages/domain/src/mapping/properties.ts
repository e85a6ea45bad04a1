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
