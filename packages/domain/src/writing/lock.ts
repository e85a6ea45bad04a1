import { LockMode, Utils, type EntityMetadata } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { storedDataOf } from '@purvey/orm/internals';
import type { Where } from '../criteria/compiler.js';
import { InvalidCriteriaError } from '../errors.js';
import { stepsTo } from '../input/constraints.js';
import type { Row } from '../mapping/properties.js';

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

/** Locks the row that `where` means and no other, then gives its entity as it now is, with any unsaved changes. */
export async function loadLocked<T extends object>(
  em: EntityManager,
  meta: EntityMetadata,
  where: Where,
  mode: LockMode,
  load: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const rows = em
    .createQueryBuilder(meta.class, 'locked')
    .select('*')
    .where(where as never);
  const [row]: Row[] = await rows.setLockMode(mode, ['locked']).execute('all');
  const entity = row && ((await load()) as Row | undefined);
  if (row === undefined || entity === undefined) return undefined;

  // Loading brings an entity that was there already up to date, except for a column that has become null.
  const stored = storedDataOf(entity) ?? {};
  if (Object.keys(row).some((name) => row[name] === null && (stored[name] ?? null) !== null)) {
    const comparator = em.getComparator();
    const changed = Object.keys(
      comparator.diffEntities(meta.class, stored, comparator.prepareEntity(entity)),
    );
    const names = changed.map((name) => stepsTo(meta, meta.properties[name]!)[0]!);
    const unsaved = Object.fromEntries(
      names.map((name) => [
        name,
        meta.properties[name]!.embeddedProps ? Utils.copy(entity[name]) : entity[name],
      ]),
    );
    await em.refresh(entity);
    Object.assign(entity, unsaved);
  }
  return entity as T;
}
