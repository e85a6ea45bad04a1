import { AsyncLocalStorage } from 'node:async_hooks';
import { serialize, Utils, wrap, type EntityName, type GetRepository } from '@mikro-orm/core';
import type { EntityRepository, QueryBuilder } from '@mikro-orm/postgresql';
import { primaryKeyOf, storedDataOf } from '@purvey/orm/internals';
import type { Aliased, Criteria } from './criteria/types.js';
import { isEmpty } from './criteria/where.js';
import { isPlainObject, kindOf, quote } from './describe.js';
import { checkDeclarations, DomainService, wiringOf } from './domain-service.js';
import type {
  DefaultFilters,
  DefaultOrder,
  EntityEvents,
  EntityId,
  Found,
  OwnEvents,
  ServiceDescription,
} from './entity-types.js';
import { EntityNotFoundError, NotUniqueError, ReadOnlyError } from './errors.js';
import { Finder, servedMetadata, type Plan } from './finder.js';
import type { InputWriter, WriteRules } from './input/writer.js';
import { hasRoundedKey } from './mapping/column-type.js';
import { asEntity, isNew } from './mapping/keys.js';
import type { Row } from './mapping/properties.js';
import {
  checkOptions,
  optionNames,
  wholeNumber,
  type CreateOptions,
  type CursorOptions,
  type FilterOptions,
  type FindOptions,
  type GetOptions,
  type IterateOptions,
  type PageOptions,
  type PlainOption,
  type SearchOptions,
  type UpdateOptions,
} from './options.js';
import { lockModeOf } from './query/lock.js';
import { fetchPage, pageSizes, type Page, type PageSizes } from './query/paging.js';
import { Search, type CursorPage } from './query/search.js';
import { flushChecked, notWritten, removing } from './writing/flush.js';
import { inTurn } from './writing/turns.js';
import { withdraw } from './writing/veto.js';

/** @internal Names the method behind `describeService`. */
export const describeSelf = Symbol('describeSelf');

/** What a query found: the entities for the listeners, and the result for the caller. */
type Outcome<T, R> = { readonly entities: T[]; result(items: never[]): R };

/**
 * A domain service for one entity class, with the finder and the usual writes.
 * Give `Alias` to have the compiler accept paths that start with the root alias.
 */
export abstract class EntityService<T extends object, Alias extends string = never> extends DomainService<
  EntityEvents<T> & OwnEvents
> {
  /** The entity's class or schema. */
  abstract readonly entity: EntityName<T>;

  // These are only declared: as real fields they would hide a getter that a subclass defines.

  /** The optional first name of a path. By default, the entity's name with a lower-case first letter. */
  declare protected readonly rootAlias?: string;
  /** The order of a search that gives no `orderBy`. */
  declare protected readonly defaultOrder?: DefaultOrder;
  /** ANDed around every read, by id too. Only the option `filters` turns one off. */
  declare protected readonly defaultFilters?: DefaultFilters<T>;
  /** The size of a page when none is asked for. By default `domain.pageSize`, or 15. */
  declare protected readonly pageSize?: number;
  /** The largest page that may be asked for. By default `domain.maxPageSize`, or 100. */
  declare protected readonly maxPageSize?: number;

  /** The input, or its name under `inputs`, that checks the data of `create` and `update`. */
  declare protected readonly input?: WriteRules['input'];
  /** The only fields that `create` and `update` may write. */
  declare protected readonly writable?: WriteRules['writable'];
  /** Conversions by field, for `create` and `update`. */
  declare protected readonly strategies?: WriteRules['strategies'];
  /** The zone in which `create` and `update` read a time that names none. */
  declare protected readonly timeZone?: WriteRules['timeZone'];

  #knownFinder: Finder | undefined;

  // Here and in `findByQuery`, `NoInfer` keeps the compiler from searching MikroORM's types for a subclass's entity.
  /** The entity's repository, with its dependencies injected. It knows nothing of default filters. */
  get repository(): NoInfer<GetRepository<T, EntityRepository<T>>> {
    return this.entityManager.getRepository(this.entity);
  }

  /** Every row that the default filters let through. */
  getAll<Plain extends boolean = false>(
    options?: FindOptions<T> & PlainOption<Plain>,
  ): Promise<Found<T, Plain>[]> {
    return this.find(undefined, options as never);
  }

  /** The entity with this id. An id that is unknown, malformed or filtered out is ENTITY_NOT_FOUND. */
  async getById(id: EntityId, options: GetOptions<T> = {}): Promise<T> {
    checkOptions(options, optionNames.get);
    return (await this.#byId(id, options)) ?? this.#notFound(id);
  }

  /** The rows that meet the criteria, each once. */
  find<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: FindOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): Promise<Found<T, Plain>[]> {
    return this.#search(criteria, options, optionNames.find, async (search, { limit, offset }) => ({
      entities: await search.select(wholeNumber('limit', limit, 0), wholeNumber('offset', offset, 0)),
      result: (items) => items,
    }));
  }

  /** The first row that meets the criteria, or null. */
  findOne<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: SearchOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): Promise<Found<T, Plain> | null> {
    return this.#search(criteria, options, optionNames.search, async (search) => ({
      entities: await search.select(1),
      result: ([first]) => first ?? null,
    }));
  }

  /** The only row that meets the criteria. None is ENTITY_NOT_FOUND, and several is NOT_UNIQUE. */
  getOne<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: SearchOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): Promise<Found<T, Plain>> {
    return this.#search(criteria, options, optionNames.search, async (search) => {
      const entities = await search.select(2);
      if (entities.length === 0) throw new EntityNotFoundError(this.#finder.meta.className);
      if (entities.length > 1) throw new NotUniqueError(this.#finder.meta.className);
      return { entities, result: ([only]) => only! };
    });
  }

  /** How many rows meet the criteria. */
  count<K extends PropertyKey = never>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: SearchOptions<Aliased<T, Alias>>,
  ): Promise<number> {
    return this.#search(criteria, options, optionNames.search, async (search) => {
      const count = await search.count();
      return { entities: [], result: () => count };
    });
  }

  /** Whether any row meets the criteria. The database stops at the first, and no entity is loaded. */
  exists<K extends PropertyKey = never>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: SearchOptions<Aliased<T, Alias>>,
  ): Promise<boolean> {
    return this.#search(criteria, options, optionNames.search, async (search) => {
      const exists = await search.exists();
      return { entities: [], result: () => exists };
    });
  }

  /** One numbered page, in a stable order. It takes two queries, and one more for each collection loaded. */
  paginate<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: PageOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): Promise<Page<Found<T, Plain>>> {
    return this.#search(criteria, options, optionNames.page, async (search, given) => {
      const select = (limit: number, offset: number): Promise<T[]> => search.select(limit, offset);
      const page = await fetchPage(given, this.#pageSizes, () => search.count(), select);
      return { entities: page.items, result: (items) => ({ ...page, items }) };
    });
  }

  /** The rows after or before a cursor from an earlier call with the same order. */
  findByCursor<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: CursorOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): Promise<CursorPage<Found<T, Plain>>> {
    return this.#search(criteria, options, optionNames.cursor, async (search, given) => {
      const page = await search.byCursor(given, this.#pageSizes);
      return { entities: page.items, result: (items) => ({ ...page, items }) };
    });
  }

  /**
   * The rows that meet the criteria, fetched in batches so that memory stays flat however many there are.
   * The unit of work does not keep the entities: to change one, use `update` with its id.
   */
  iterate<K extends PropertyKey = never, Plain extends boolean = false>(
    criteria?: Criteria<Aliased<T, Alias>, K>,
    options?: IterateOptions<Aliased<T, Alias>> & PlainOption<Plain>,
  ): AsyncIterableIterator<Found<T, Plain>> {
    // A stream may pull from anywhere, yet the rows are those of the caller's scope and transaction.
    return this.#iterate(criteria, options, AsyncLocalStorage.snapshot());
  }

  /**
   * For what criteria cannot say: `build` shapes a query builder whose alias is the root alias.
   * The default filters are ANDed on afterwards, so `where` cannot replace them.
   */
  async findByQuery(
    build: (qb: NoInfer<QueryBuilder<T, [Alias] extends [never] ? string : Alias>>) => unknown,
    options: FilterOptions = {},
  ): Promise<T[]> {
    checkOptions(options, optionNames.query);
    const plan = this.#finder.plan(undefined, options);
    const own = this.entityManager.createQueryBuilder(this.entity, this.#finder.paths.alias);
    const built: unknown = (await build(own as never)) ?? own;
    if (Array.isArray(built) && isEmpty(plan.where)) return built;
    if (!(built instanceof own.constructor)) {
      throw new TypeError(
        `findByQuery() runs the query once it has added the default filters, so its callback must return ` +
          `the query builder or nothing, not ${kindOf(built)}.`,
      );
    }
    return (await Search.of<T>(this.entityManager, this.#finder, plan)).byQuery(built as never);
  }

  /** Validates `data`, writes it onto a new entity and saves that. Bad data is INVALID_INPUT. */
  async create(data: unknown, options: CreateOptions<T> = {}): Promise<T> {
    // As the callback of a list's `map`, this is handed an index.
    const { values } = typeof options === 'number' ? {} : checkOptions(options, optionNames.create);
    return this.#write(() =>
      this.#writer.create(this.entity, data, { ...this.#writeRules, values }, (entity) =>
        this.persist(entity),
      ),
    );
  }

  /**
   * Like `create`, on the entity with this id. Fields that `data` leaves out stay as they are.
   * If it holds a version, that must be the row's.
   */
  async update(id: EntityId, data: unknown, options: UpdateOptions<T> = {}): Promise<T> {
    const { values, ...loading } = checkOptions(options, optionNames.update);
    return this.#write(async () => {
      const entity = await this.getById(id, loading);
      return this.#writer.update(entity, data, { ...this.#writeRules, values }, (changed) =>
        this.persist(changed),
      );
    });
  }

  /**
   * Saves an entity, and with it every other pending change, unless `flush` is false.
   * If a `persist.pre` listener throws, the entity's changes are dropped.
   */
  async persist(entity: T, options: { readonly flush?: boolean } | boolean = {}): Promise<T> {
    const own = this.#own('persist', entity);
    const em = this.entityManager;
    return this.#write(async () => {
      const params = { entity: own, isNew: isNew(own) };
      try {
        await this.#trigger('persist.pre', params);
      } catch (error) {
        await withdraw(em, own);
        throw error;
      }
      em.persist(own);
      try {
        if (typeof options === 'boolean' ? options : options.flush !== false) await this.flush();
      } catch (error) {
        await this.#writer.noteFields(em, error, new Map([[own as Row, '']]));
        throw error;
      }
      await this.#trigger('persist.post', params);
      return entity;
    });
  }

  /** Deletes an entity and flushes. An unknown id does nothing, unless `failOnNotFound` is set. */
  async remove(
    entityOrId: T | EntityId,
    { failOnNotFound = false, filters }: FilterOptions & { readonly failOnNotFound?: boolean } = {},
  ): Promise<void> {
    const given = this.#isId(entityOrId) ? undefined : this.#own('remove', entityOrId);
    const { meta } = this.#finder;
    return this.#write(async () => {
      const entity = given ?? (await this.#byId(entityOrId, { filters }));
      if (entity === null) return failOnNotFound ? this.#notFound(entityOrId) : undefined;
      const params = { entity };
      const wasLoaded =
        given !== undefined && storedDataOf(given) !== undefined && wrap(given).isInitialized();
      await this.#trigger('remove.pre', params);
      this.entityManager.remove(entity);
      const onMiss = async (remains: boolean): Promise<void> => {
        // A trigger may have hidden the row in place of deleting it. Only a row that was in sight can show that.
        const isHidden = async () =>
          !hasRoundedKey(meta) && (await this.#byId(entity, { filters: given ? false : filters })) === null;
        if (remains ? !(await isHidden()) : wasLoaded) throw notWritten(meta);
        if (!remains && failOnNotFound) this.#notFound(primaryKeyOf(entity));
      };
      await removing(this.entityManager, { meta, onMiss }, () => this.flush());
      await this.#trigger('remove.post', params);
    });
  }

  /** Writes every pending change of the current scope, other services' included. */
  async flush(): Promise<void> {
    await flushChecked(this.entityManager);
  }

  /** @internal */
  [describeSelf](): ServiceDescription {
    const { meta } = this.#finder;
    return {
      meta,
      writable: this.writable,
      ...this.#writer.describe(meta, this.#writeRules),
      ...this.#pageSizes,
    };
  }

  /** @internal The finder is not kept, since injected column types may not be in place yet. */
  override [checkDeclarations](): void {
    this.#createFinder();
  }

  async #write<R>(work: () => Promise<R>): Promise<R> {
    const { meta } = this.#finder;
    if (meta.readonly) throw new ReadOnlyError(meta.className);
    return inTurn(this.entityManager, work);
  }

  /** What all reads by criteria share: the events, the checks, and the conversion to plain data. */
  async #search<R>(
    criteria: unknown,
    given: object | undefined,
    known: readonly string[],
    run: (search: Search<T>, options: Record<string, unknown>) => Promise<Outcome<T, R>>,
  ): Promise<R> {
    const { search, params } = await this.#prepare(criteria, given, known);
    const { entities, result } = await run(search, params.options);
    return result(await this.#found(search, params, entities));
  }

  async *#iterate(
    criteria: unknown,
    given: object | undefined,
    inContext: <R>(work: () => R) => R,
  ): AsyncGenerator<never> {
    const { search, params } = await inContext(() => this.#prepare(criteria, given, optionNames.iterate));
    const batches = search.batches(wholeNumber('batchSize', params.options.batchSize, 1) ?? 1_000);
    for (;;) {
      const { done, value } = await inContext(() => batches.next());
      if (done) return;
      yield* await inContext(() => this.#found(search, params, value));
    }
  }

  async #prepare(criteria: unknown, given: object | undefined, known: readonly string[]) {
    if (given !== undefined) checkOptions(given, known);
    const params: EntityEvents<T>['find.pre'] = { criteria, options: { ...given } };
    await this.#trigger('find.pre', params);
    const plan = this.#finder.plan(params.criteria, params.options);
    return { search: await Search.of<T>(this.entityManager, this.#finder, plan), params };
  }

  async #found(
    { plan }: Search<T>,
    { criteria, options }: EntityEvents<T>['find.pre'],
    entities: T[],
  ): Promise<never[]> {
    await this.#trigger('find.post', { criteria, options, entities });
    return (options.plain ? serialize(entities, { populate: plan.populate as never }) : entities) as never[];
  }

  async #byId(id: unknown, options: GetOptions<T>): Promise<T | null> {
    const lock = lockModeOf(this.entityManager, options.lock);
    const searchOf = (plan?: Plan) => plan && Search.of<T>(this.entityManager, this.#finder, plan);
    // Not `findOne`, which would answer from the identity map without asking the default filters.
    const rowOf = async (search?: Search<T>) =>
      (lock === undefined ? (await search?.select())?.[0] : await search?.locked(lock)) ?? null;
    const exact = await rowOf(await searchOf(this.#finder.planById(id, options)));
    if (exact !== null) return exact;
    const near = await searchOf(this.#finder.planByRoundedId(id, options));
    return (await near?.count()) === 1 ? rowOf(near) : null;
  }

  #notFound(id: unknown): never {
    const { className } = this.#finder.meta;
    const parts = isPlainObject(id) ? Object.values(id) : [id].flat();
    const shown = parts.slice(0, 8).map((part) => (typeof part === 'object' ? kindOf(part) : String(part)));
    throw new EntityNotFoundError(
      className,
      id,
      `There is no ${className} with the id ${quote(shown.join(', '))}.`,
    );
  }

  /** A map counts as an id only where the key is composite; elsewhere it is data posing as an entity. */
  #isId(value: unknown): boolean {
    if (Utils.isEntity(value, true)) return false;
    const { meta, paths } = this.#finder;
    if (!isPlainObject(value)) return true;
    return paths.key.length > 1 && Object.keys(value).every((name) => meta.primaryKeys.includes(name));
  }

  #own(method: string, value: unknown): T {
    const { meta } = this.#finder;
    const entity = asEntity(value, meta);
    if (entity !== undefined) return entity as T;
    const given = Utils.isEntity<object>(value) ? `a ${value.constructor.name}` : kindOf(value);
    throw new TypeError(
      `${this.constructor.name}.${method}() takes a ${meta.className} entity, not ${given}.`,
    );
  }

  #trigger<Name extends keyof EntityEvents<T>>(
    name: Name,
    params: EntityEvents<T>[Name],
  ): Promise<unknown> | undefined {
    if (!this.events.hasListeners(name)) return undefined;
    return this.events.triggerAsync(name, ...([this, params] as never));
  }

  get #finder(): Finder {
    return (this.#knownFinder ??= this.#createFinder());
  }

  #createFinder(): Finder {
    const owner = this.constructor.name;
    return new Finder(
      servedMetadata(this.entity, this.entityManager, owner),
      this.entityManager.getPlatform(),
      {
        owner,
        rootAlias: this.rootAlias,
        order: this.defaultOrder,
        filters: this.defaultFilters ?? {},
      },
    );
  }

  get #pageSizes(): PageSizes {
    const own = { pageSize: this.pageSize, maxPageSize: this.maxPageSize };
    return pageSizes(own, wiringOf(this).services.get('config').domain);
  }

  get #writer(): InputWriter {
    return wiringOf(this).services.get('inputWriter');
  }

  get #writeRules(): WriteRules {
    const { input, writable, strategies, timeZone, entityManager } = this;
    return { input, writable, strategies, timeZone, entityManager };
  }
}
