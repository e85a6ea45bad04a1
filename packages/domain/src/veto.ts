import { Utils, wrap, type Collection, type EntityManager } from '@mikro-orm/core';
import { isNew } from './criteria/keys.js';

/**
 * Takes back an entity's pending write after a listener refused it. Skipping the flush is not enough:
 * the unit of work would still find the change, and write it with the next flush of any service.
 */
export async function withdraw(em: EntityManager, entity: object): Promise<void> {
  if (isNew(entity)) {
    // Removing a queued entity also unlinks it from the collections through which it would cascade.
    const unitOfWork = em.getUnitOfWork();
    unitOfWork.persist(entity, undefined, { cascade: false });
    unitOfWork.remove(entity, undefined, { cascade: false });
    return;
  }
  for (const { name } of wrap(entity, true).__meta.relations) {
    const collection = (entity as Record<string, unknown>)[name];
    if (Utils.isCollection(collection) && collection.isDirty()) restore(collection);
  }
  // If this fails, so has the connection or the transaction, and the listener's error says more.
  await em.refresh(entity, { filters: false }).catch(() => undefined);
}

function restore(collection: Collection<object>): void {
  const saved = collection.getSnapshot() ?? [];
  const added = collection.getItems(false).filter((item) => !saved.includes(item));
  collection.remove(added);
  collection.add(saved);
  collection.setDirty(false);
}
