import type { EntityMetadata, Platform } from '@mikro-orm/core';
import { Access } from './criteria/access.js';
import { readOrder } from './criteria/order.js';
import { Paths } from './criteria/paths.js';
import { describeSelf, type EntityService } from './entity-service.js';
import type { ServiceDescription } from './entity-types.js';
import { InvalidCriteriaError } from './errors.js';

/** What a service serves and accepts, for code that builds routes or documents from it. It sends no query. */
export function describeService<T extends object, Alias extends string>(
  service: EntityService<T, Alias>,
): ServiceDescription {
  return service[describeSelf]();
}

/** Why the finder would refuse a path of this entity, with the nearest name; or `undefined` if it would not. */
export function pathMistake(
  meta: EntityMetadata,
  platform: Platform,
  use: 'filter' | 'sort' | 'populate',
  path: string,
): string | undefined {
  const access = new Access(new Paths(meta, platform));
  try {
    access.path(use, path);
    if (use === 'sort') readOrder({ [path]: 'asc' }, access);
    return undefined;
  } catch (error) {
    if (error instanceof InvalidCriteriaError) return error.message;
    throw error;
  }
}
