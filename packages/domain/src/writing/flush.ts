import type { EntityManager, EntityMetadata, IDatabaseDriver, QueryResult } from '@mikro-orm/core';
import { ConflictError } from '../errors.js';
import { hasRoundedKey } from '../mapping/column-type.js';
import type { Row } from '../mapping/properties.js';
import { exactKey } from './exact-keys.js';
import { withGivenKeys } from './given-keys.js';
import { inTurn, noteOfTurn } from './turns.js';

/** The deletion that a flush is for. Others are not judged, since a cascade may have got to their rows first. */
export interface Removal {
  readonly meta: EntityMetadata;
  /** Called, within the flush's transaction, if the statement missed a row. `remains` is whether it is still there. */
  onMiss(remains: boolean): Promise<void>;
}

interface CheckedFlush {
  readonly removal: Removal | undefined;
}

const watched = new WeakSet<IDatabaseDriver>();

/** Flushes, and fails if an update matches no row. MikroORM looks at that only for an entity with a version. */
export function flushChecked(em: EntityManager): Promise<void> {
  const driver = em.getDriver();
  if (!watched.has(driver)) watch(driver);
  return inTurn(em, () => em.flush(), noteOfTurn() ?? { removal: undefined });
}

/** Has the flush that `flush` makes check a removal too. */
export function removing(em: EntityManager, removal: Removal, flush: () => Promise<void>): Promise<void> {
  return inTurn(em, flush, { removal } satisfies CheckedFlush);
}

/** The error for a statement that matched no row. */
export function notWritten({ className }: EntityMetadata): ConflictError {
  return new ConflictError(
    'ROW_NOT_WRITTEN',
    `The ${className} was not written: it no longer exists, or the database does not allow the change.`,
  );
}

/** No event tells how many rows a statement matched, so the driver's own answers are read. */
function watch(driver: IDatabaseDriver): void {
  watched.add(driver);
  const insert = driver.nativeInsertMany.bind(driver);
  const update = driver.nativeUpdate.bind(driver);
  const updateMany = driver.nativeUpdateMany.bind(driver);
  const remove = driver.nativeDelete.bind(driver);

  driver.nativeInsertMany = async (entity, data, options, ...rest) => {
    const result = await insert(entity, data, options, ...rest);
    return flushOf(options) ? withGivenKeys(driver.getMetadata().get(entity), data, result) : result;
  };

  driver.nativeUpdate = async (entity, where, data, options) => {
    if (!flushOf(options)) return update(entity, where, data, options);
    const meta = driver.getMetadata().get(entity);
    const key = hasRoundedKey(meta) ? await exactKey(driver, meta, where as Row, options!) : where;
    const result = await update(entity, key as typeof where, data, options);
    const hasLock = (meta.versionProperty ?? '') in (where as Row) || meta.concurrencyCheckKeys.size > 0;
    return hasLock ? result : checked(meta, [data], result);
  };

  driver.nativeUpdateMany = async (entity, where, data, options, ...rest) => {
    if (!flushOf(options)) return updateMany(entity, where, data, options, ...rest);
    const meta = driver.getMetadata().get(entity);
    const keys = hasRoundedKey(meta)
      ? await Promise.all(where.map((key) => exactKey(driver, meta, key as Row, options!)))
      : where;
    return checked(meta, data, await updateMany(entity, keys as typeof where, data, options, ...rest));
  };

  driver.nativeDelete = async (entity, given, options) => {
    const flush = flushOf(options);
    const meta = driver.getMetadata().get(entity);
    const keys = flush && keysIn(meta, given as Row);
    if (!keys) return remove(entity, given, options);
    const exact = () => Promise.all(keys.map((key) => exactKey(driver, meta, key, options!)));
    const where = hasRoundedKey(meta) ? ({ $or: await exact() } as typeof given) : given;
    const result = await remove(entity, where, options);
    if (flush.removal?.meta.root === meta && result.affectedRows < keys.length) {
      const { ctx, schema } = options!;
      await flush.removal.onMiss((await driver.count(entity, where as never, { ctx, schema })) > 0);
    }
    return result;
  };
}

/** A subscriber's own `em.nativeUpdate()` may well match nothing. It differs from a flush's in naming its manager. */
function flushOf(options: object = {}): CheckedFlush | undefined {
  return 'em' in options || 'upsert' in options ? undefined : (noteOfTurn() as CheckedFlush | undefined);
}

/** The keys of a flush's deletion of entities, which is `{ key: { $in: [...] } }`. That of pivot rows has none. */
function keysIn({ primaryKeys, compositePK }: EntityMetadata, where: Row): Row[] | undefined {
  const listed = (Object.values(where)[0] as { $in?: unknown[] } | undefined)?.$in;
  return listed?.map((key) => (compositePK ? (key as Row) : { [primaryKeys[0]!]: key }));
}

function checked<T>(
  meta: EntityMetadata,
  changes: readonly object[],
  result: QueryResult<T>,
): QueryResult<T> {
  // A deletion leaves `undefined` in the entities that referred to it, whose rows the database may have deleted too.
  const meant = changes.filter((change) => Object.values(change).some((value) => value !== undefined));
  if (result.affectedRows < meant.length) throw notWritten(meta);
  return result;
}
