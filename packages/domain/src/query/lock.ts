import { LockMode, Utils, type EntityProperty } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { metadataOfEntity, storedDataOf } from '@purvey/orm/internals';
import { InvalidCriteriaError } from '../errors.js';
import { stepsTo, type Row } from '../mapping/properties.js';
import { reload } from './reload.js';

const MODES = new Map<unknown, LockMode>([
  ['update', LockMode.PESSIMISTIC_WRITE],
  ['update nowait', LockMode.PESSIMISTIC_WRITE_OR_FAIL],
  ['share', LockMode.PESSIMISTIC_READ],
  ['share nowait', LockMode.PESSIMISTIC_READ_OR_FAIL],
]);

/** Checks the option `lock`. */
export function lockModeOf(em: EntityManager, lock: unknown): LockMode | undefined {
  if (lock === undefined) return undefined;
  const mode = MODES.get(lock);
  if (mode === undefined) {
    throw new InvalidCriteriaError(
      `"lock" is one of ${[...MODES.keys()].map((name) => `"${name}"`).join(', ')}.`,
    );
  }
  if (em.isInTransaction()) return mode;
  throw new TypeError('A row lock lasts until its transaction ends, so ask for it inside transactional().');
}

/**
 * Loading brings an entity that was there already up to date, except for a column that has become null.
 * This mends that from the locked `row`, and keeps the entity's unsaved changes.
 */
export async function catchUp(em: EntityManager, entity: Row, row: Row): Promise<void> {
  const meta = metadataOfEntity(entity);
  const stored = storedDataOf(entity) ?? {};
  const isStale = ({ name, fieldNames }: EntityProperty) =>
    row[fieldNames?.[0] ?? ''] === null && (stored[name] ?? null) !== null;
  if (!meta.props.some(isStale)) return;
  const comparator = em.getComparator();
  const changed = Object.keys(comparator.diffEntities(meta.class, stored, comparator.prepareEntity(entity)));
  const unsaved = changed.map((column) => {
    const name = stepsTo(meta, meta.properties[column]!)[0]!;
    return [name, meta.properties[name]!.embeddedProps ? Utils.copy(entity[name]) : entity[name]];
  });
  await reload(em, entity);
  Object.assign(entity, Object.fromEntries(unsaved));
}
