import { LockMode, QueryFlag, raw, type EntityMetadata } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { currentManager } from '@purvey/orm/internals';
import { toOrderBy, withTieBreak, type SortKey } from '../criteria/order.js';
import { isUnstorable } from '../database-errors.js';
import { InvalidCriteriaError } from '../errors.js';
import type { Finder, Plan } from '../finder.js';
import { hasRoundedKey } from '../mapping/column-type.js';
import type { Row } from '../mapping/properties.js';
import { wholeNumber, type CursorOptions } from '../options.js';
import { Cursors, notACursor } from './cursor.js';
import type { SortValues } from './keyset.js';
import { loadPositions, populateOptions } from './load.js';
import { catchUp } from './lock.js';
import type { PageSizes } from './paging.js';
import { findPositions, type Position, type Range } from './positions.js';
import { fillSubqueries, readRows, restrict, ROW, visibleRows, type Builder } from './rows.js';

/** A run of rows next to a cursor. Unlike a numbered page, it does not shift when rows come and go. */
export interface CursorPage<Item> {
  items: Item[];
  /** All the rows that meet the criteria, on either side of the cursor. */
  total: number;
  /** Pass it as `before` for the previous rows. Null when there are no items. */
  startCursor: string | null;
  /** Pass it as `after` for the next rows. Null when there are no items. */
  endCursor: string | null;
  hasPrevPage: boolean;
  hasNextPage: boolean;
}

/** Runs one plan, in any of the ways of reading. All of them mean the rows that `em.find` would give. */
export class Search<T extends object> {
  readonly #meta: EntityMetadata;

  private constructor(
    private readonly em: EntityManager,
    private readonly finder: Finder,
    readonly plan: Plan,
  ) {
    this.#meta = finder.meta;
  }

  static async of<T extends object>(shared: EntityManager, finder: Finder, plan: Plan): Promise<Search<T>> {
    // Asked through the shared manager, MikroORM would leave the scope's own filters off related rows.
    const em = currentManager(shared);
    if (plan.subqueries.length > 0) await fillSubqueries(em, plan.subqueries);
    return new Search<T>(em, finder, plan);
  }

  /** A slice of the rows gets a total order, so that slices fit together. */
  async select(limit?: number, offset?: number): Promise<T[]> {
    const { em, plan } = this;
    const { paths } = this.finder;
    const sliced = limit !== undefined || offset !== undefined;
    // With nothing to sort by, a view keeps the order of its own SQL.
    const total = sliced && (paths.key.length > 0 || this.#order.length > 0);
    const keys = total ? withTieBreak(plan.order, paths.tieBreak) : plan.order;
    if (needsPositions(this.#meta, keys)) {
      return this.#load(await this.#positions(withTieBreak(this.#order, paths.tieBreak), { limit, offset }));
    }
    const options: { orderBy?: unknown } =
      plan.populate.length > 0 ? await populateOptions(em, paths, plan) : {};
    if (keys.length > 0) {
      // The entity's own order must stay ahead of the tie-break.
      options.orderBy = [
        ...(plan.order.length === 0 ? [this.#meta.orderBy ?? []].flat() : []),
        ...toOrderBy(keys),
      ];
    }
    if (sliced) Object.assign(options, { limit, offset });
    return em.find(this.#meta.class, plan.where as never, options as never) as Promise<T[]>;
  }

  count(): Promise<number> {
    return this.em.count(this.#meta.class, this.plan.where as never);
  }

  async exists(): Promise<boolean> {
    const { plan } = this;
    // It keeps no entity, so it needs no scope.
    const em = this.em.global ? this.em.fork() : this.em;
    // Such an entity's rows need not come from SQL at all.
    if (typeof this.#meta.expression === 'function')
      return (await em.find(this.#meta.class, plan.where as never, { limit: 1 })).length > 0;
    const rows = (await visibleRows(em, this.#meta, plan.where)).select(raw('1')).toRaw();
    return (await readRows(em, this.#meta, '? limit ?', [rows, 1])).length > 0;
  }

  /** The one row of a plan by id, locked until the transaction ends. */
  async locked(mode: LockMode): Promise<T | undefined> {
    const { em } = this;
    const rows = (await visibleRows(em, this.#meta, this.plan.where)).unsetFlag(QueryFlag.DISTINCT);
    const [row] = await readRows(em, this.#meta, '?', [rows.select('*').setLockMode(mode, [ROW]).toRaw()]);
    const [entity] = row === undefined ? [] : await this.select();
    if (entity !== undefined) await catchUp(em, entity as Row, row!);
    return entity;
  }

  /** Narrows a query that the application has built to the plan's rows, and runs it. */
  async byQuery(query: Builder): Promise<T[]> {
    await restrict(this.em, query, this.#meta, this.plan.where);
    return query.getResultList() as Promise<T[]>;
  }

  async byCursor(
    options: Pick<CursorOptions<T>, 'first' | 'after' | 'last' | 'before'>,
    sizes: PageSizes,
  ): Promise<CursorPage<T>> {
    const cursors = this.#cursors(options.after || options.before);
    const first = wholeNumber('first', options.first, 1, sizes.maxPageSize);
    const last = wholeNumber('last', options.last, 1, sizes.maxPageSize);
    if (first !== undefined && last !== undefined) {
      throw new InvalidCriteriaError('Give "first" or "last", not both.');
    }
    const after = cursors.decode('after', options.after);
    const before = cursors.decode('before', options.before);
    const backward =
      last !== undefined || (first === undefined && before !== undefined && after === undefined);
    const size = first ?? last ?? sizes.pageSize;

    const found = await this.#between(cursors.keys, { after, before, backward, limit: size + 1 });
    const positions = backward ? found.slice(0, size).reverse() : found.slice(0, size);
    const [items, total] = await Promise.all([this.#load(positions), this.count()]);
    const [start, end] = [positions[0], positions.at(-1)];
    return {
      items,
      total,
      startCursor: start ? cursors.encode(start.values) : null,
      endCursor: end ? cursors.encode(end.values) : null,
      hasPrevPage: backward ? found.length > size : after !== undefined,
      hasNextPage: backward ? before !== undefined : found.length > size,
    };
  }

  /** All the rows, some at a time. No connection is held in between, and the unit of work keeps none of them. */
  async *batches(size: number): AsyncGenerator<T[]> {
    const { keys } = new Cursors(this.#order, this.finder.paths);
    for (let after: SortValues | undefined; ;) {
      const positions = await this.#positions(keys, { after, limit: size });
      if (positions.length > 0) yield await this.#load(positions, true);
      if (positions.length < size) return;
      after = positions.at(-1)!.values;
    }
  }

  get #order(): readonly SortKey[] {
    return this.plan.order.length > 0 ? this.plan.order : this.finder.entityOrder;
  }

  /** A walk that began in key order, before the entity's own order applied to cursors, goes on in it. */
  #cursors(cursor: unknown): Cursors {
    const given = new Cursors(this.plan.order, this.finder.paths);
    return this.#order === this.plan.order || given.isOwn(cursor)
      ? given
      : new Cursors(this.#order, this.finder.paths);
  }

  async #between(keys: readonly SortKey[], { after, before, ...range }: Range): Promise<Position[]> {
    try {
      return await this.#positions(keys, {
        ...range,
        after: await this.#exact(keys, after),
        before: await this.#exact(keys, before),
      });
    } catch (error) {
      throw (after ?? before) && isUnstorable(error) ? notACursor(after ? 'after' : 'before') : error;
    }
  }

  /** A cursor that holds milliseconds only gets the rest from its row, if that is still there. */
  async #exact(keys: readonly SortKey[], values: SortValues | undefined): Promise<SortValues | undefined> {
    if (!values?.some((value) => value instanceof Date)) return values;
    const found = await findPositions(this.em, this.#meta, {}, keys, { at: values, limit: 2 });
    return found.length === 1 ? found[0]!.values : values;
  }

  #positions(keys: readonly SortKey[], range: Range): Promise<Position[]> {
    return findPositions(this.em, this.#meta, this.plan.where, keys, range);
  }

  #load(positions: readonly Position[], detached?: boolean): Promise<T[]> {
    return loadPositions(this.em, this.finder.paths, this.plan, positions, detached);
  }
}

/** Whether `em.find` alone would give the wrong rows or the wrong order. */
function needsPositions(meta: EntityMetadata, keys: readonly SortKey[]): boolean {
  if (hasRoundedKey(meta) || keys.some(({ steps }) => steps.at(-1)!.inside)) return true;
  // MikroORM looks for an inherited foreign key in the subclass's table.
  if (meta.tptParent && keys.some(({ steps }) => steps.length > 1)) return true;
  // In merging an entity's own order, MikroORM keeps only the first key that goes through a relation.
  return meta.orderBy !== undefined && new Set(keys.map(({ steps }) => steps[0]!.name)).size < keys.length;
}
