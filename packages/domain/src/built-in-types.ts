import { Type } from '@mikro-orm/core';

/**
 * Whether a column type is MikroORM's own. It goes by MikroORM's mark and not by the class, because under a loader
 * such as tsx an entity that is found by path can have another copy of MikroORM.
 */
export function isBuiltIn(type: object): boolean {
  return Type.getOrmType(type.constructor) !== undefined;
}
