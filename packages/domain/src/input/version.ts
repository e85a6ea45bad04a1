import { OptimisticLockError, type EntityProperty } from '@mikro-orm/core';
import { metadataOfEntity } from '@purvey/orm/internals';
import { isBlank, own } from '../form.js';
import { keyText, readComparable } from '../mapping/keys.js';
import type { Row } from '../mapping/properties.js';
import { readColumn } from '../mapping/values.js';
import { childPath, type FieldErrors } from '../messages.js';

/**
 * Refuses data that was written for another version of the entity, whose fields are at `path`. The flush then
 * asks for the same version, so a change that comes in between is noticed too.
 */
export async function checkVersion(entity: Row, data: Row, path: string, errors: FieldErrors): Promise<void> {
  const meta = metadataOfEntity(entity);
  const prop: EntityProperty | undefined = own(meta.properties, meta.versionProperty);
  const sent = prop && own(data, prop.name);
  if (prop === undefined || sent === undefined || sent === null || isBlank(sent)) return;
  const expected = await errors.attempt(childPath(path, prop.name), () => readColumn(prop, sent));
  const actual = entity[prop.name];
  if (expected === undefined || keyText(expected) === keyText(readComparable(prop, actual))) return;
  throw OptimisticLockError.lockFailedVersionMismatch(entity, expected as number, actual as number);
}
