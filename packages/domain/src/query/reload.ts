import { FlushMode, wrap, type EntityManager } from '@mikro-orm/core';
import { metadataOfEntity } from '@purvey/orm/internals';

/**
 * Gives an entity the values of its row, or takes it out of the unit of work if there is none. MikroORM's own
 * `refresh()` passes custom types through their JSON, which need not be a value of theirs.
 */
export async function reload(em: EntityManager, entity: object, options?: { filters: false }): Promise<void> {
  const found = await em.findOne(metadataOfEntity(entity).class, entity, {
    ...options,
    schema: wrap(entity).getSchema(),
    refresh: true,
    flushMode: FlushMode.COMMIT,
  });
  if (found === null) em.getUnitOfWork().unsetIdentity(entity);
}
