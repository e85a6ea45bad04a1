import { Reference, ReferenceKind, Utils, type Collection, type EntityManager } from '@mikro-orm/core';
import {
  metadataOfEntity,
  relationOf,
  removeWithoutPropagation,
  storedDataOf,
  storedItemsOf,
} from '@purvey/orm/internals';
import { isNew } from '../mapping/keys.js';
import type { Row } from '../mapping/properties.js';
import { reload } from '../query/reload.js';

/**
 * Takes back an entity's pending write after a listener refused it. Skipping the flush is not enough:
 * the unit of work would still find the change, and write it with the next flush of any service.
 */
export async function withdraw(em: EntityManager, entity: object): Promise<void> {
  const { relations } = metadataOfEntity(entity);
  for (const { name } of relations) {
    const collection = (entity as Row)[name];
    if (Utils.isCollection<Row>(collection) && collection.isDirty()) restore(em, collection);
  }
  if (isNew(entity)) return unqueue(em, entity);

  // If this fails, so has the connection or the transaction, and the listener's error says more.
  await reload(em, entity, { filters: false }).catch(() => undefined);
  // Whatever the change had orphaned has its owner back.
  for (const related of [entity, ...relations.map(({ name }) => (entity as Row)[name])]) {
    const target: unknown = Reference.unwrapReference(related as object);
    if (Utils.isEntity<object>(target)) em.getUnitOfWork().cancelOrphanRemoval(target);
  }
}

/** Removing a queued entity also unlinks it from the collections through which it would cascade. */
function unqueue(em: EntityManager, entity: object): void {
  const unitOfWork = em.getUnitOfWork();
  unitOfWork.persist(entity, undefined, { cascade: false });
  unitOfWork.remove(entity, undefined, { cascade: false });
}

function restore(em: EntityManager, collection: Collection<Row>): void {
  const { owner } = collection;
  const property = relationOf(collection);
  const saved = new Set(isNew(owner) ? [] : storedItemsOf(collection));
  const added = collection.getItems(false).filter((item) => !saved.has(item));
  // Not `remove`, which would take a row that merely moved here for an orphan, and delete it.
  for (const item of added) removeWithoutPropagation(collection, item);
  collection.add([...saved]);

  if (property.kind === ReferenceKind.ONE_TO_MANY) {
    for (const item of added) giveBack(em, item, property.mappedBy);
  } else {
    // The other side of a many-to-many writes its own differences, even while it is not loaded.
    for (const item of [...added, ...saved]) {
      const other = item[property.inversedBy ?? property.mappedBy];
      if (Utils.isCollection(other) && !storedItemsOf(other)?.includes(owner))
        removeWithoutPropagation(other, owner);
    }
  }
  collection.setDirty(false);
}

/** Returns a row to the owner that the database has for it. */
function giveBack(em: EntityManager, item: Row, name: string): void {
  if (isNew(item)) return unqueue(em, item);
  const key = storedDataOf(item)?.[name] ?? null;
  const { targetMeta, mapToPk } = metadataOfEntity(item).properties[name]!;
  const asIs = key === null || mapToPk;
  item[name] = asIs ? key : em.getReference(targetMeta!.class, key as never, { convertCustomTypes: true });
  em.getUnitOfWork().cancelOrphanRemoval(item);
}
