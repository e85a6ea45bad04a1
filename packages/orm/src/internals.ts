// Every use that Purvey makes of what MikroORM marks internal or private. It is served as `@purvey/orm/internals`
// for Purvey's other packages, and is no part of the public API. internals-check.ts tries each function at boot.
import { Type, helper } from '@mikro-orm/core';
import type {
  Collection,
  EntityManager,
  EntityMetadata,
  EntityName,
  EntityProperty,
  FilterOptions,
  TransactionEventBroadcaster,
} from '@mikro-orm/core';

type Fields = Record<string, unknown>;

export function metadataOfEntity(entity: object): EntityMetadata {
  return helper(entity).__meta;
}

export function isEmbeddable(value: unknown): boolean {
  return (value as { __meta?: EntityMetadata } | null | undefined)?.__meta?.embeddable === true;
}

/** Makes the instances of `prototype` take their metadata from `find`, which is given their manager, if any. */
export function resolveMetadataWith(prototype: object, find: (em?: EntityManager) => EntityMetadata): void {
  Object.defineProperty(prototype, '__meta', {
    configurable: true,
    get(this: object): EntityMetadata {
      // Reading `__helper` would create one, also on the prototype.
      return find(Object.hasOwn(this, '__helper') ? helper(this).__em : undefined);
    },
  });
}

/** The row as it was last read or written, which each write replaces with a new object. A new entity has none. */
export function storedDataOf(entity: object): Fields | undefined {
  return helper(entity).__originalEntityData;
}

export function hasPrimaryKey(entity: object): boolean {
  return helper(entity).hasPrimaryKey();
}

export function primaryKeyOf(entity: object): unknown {
  return helper(entity).getPrimaryKey();
}

/** Lets a flush see changes to an entity that another flush, still under way, has written. */
export function markAsWritten(entity: object): void {
  helper(entity).__processing = false;
}

/** MikroORM's record of an entity at one moment. `holders` are the objects in it that hold values of properties. */
export function rememberState(entity: object): { holders: object[]; restore(): void } {
  const state = helper(entity);
  const { __initialized, __managed, __pk, __em, __identifier, __originalEntityData, __data } = state;
  const fields = { __initialized, __managed, __pk, __em, __identifier, __originalEntityData, __data };
  const loaded = [...state.__loadedProperties];
  return {
    holders: __originalEntityData ? [__data, __originalEntityData] : [__data],
    restore: () =>
      void Object.assign(state, fields, { __loadedProperties: new Set(loaded), __processing: false }),
  };
}

/** The items as they were last read or written. */
export function storedItemsOf<Item extends object>(collection: Collection<Item>): Item[] | undefined {
  return collection.getSnapshot();
}

/** Makes the present items count as the stored ones. */
export function markItemsAsStored(collection: Collection<object>): void {
  collection.takeSnapshot();
}

export function addWithoutPropagation<Item extends object>(collection: Collection<Item>, item: Item): void {
  collection.addWithoutPropagation(item);
}

export function removeWithoutPropagation<Item extends object>(
  collection: Collection<Item>,
  item: Item,
): void {
  collection.removeWithoutPropagation(item);
}

export function relationOf<Item extends object>(collection: Collection<Item>): EntityProperty {
  return collection.property;
}

/** Whether a class of column types is one of MikroORM's own. A subclass of one is not. */
export function isBuiltInType(type: object): boolean {
  return Type.getOrmType(type) !== undefined;
}

/** What MikroORM's enabled filters demand of a row that is read. */
export function filterCondition(
  em: EntityManager,
  entity: EntityName,
  filters: FilterOptions,
): Promise<object | undefined> {
  return em.applyFilters(entity, {}, filters, 'read') as Promise<object | undefined>;
}

/** Whether a result of {@link filterCondition} also hides the rows that refer to a hidden one by a nullable key. */
export function isStrictCondition(condition: object): boolean {
  const { __strict, $and = [] } = condition as { __strict?: boolean; $and?: object[] };
  return __strict === true || $and.some(isStrictCondition);
}

/** Adds MikroORM's enabled filters to the joins that the conditions of a query builder have caused. */
export function filterJoins(em: EntityManager, builder: object): Promise<void> {
  return (
    builder as { applyJoinedFilters(em: EntityManager, filters: undefined): Promise<void> }
  ).applyJoinedFilters(em, undefined);
}

/** Flushes if `em.find` of this entity would, by the flush mode and what is pending. */
export function flushBeforeQuery(em: EntityManager, entity: EntityName): Promise<void> {
  return em.tryFlush(entity, {});
}

/** The manager that a call on `em` acts on right now. With `validate`, it throws where there is no unit of work. */
export function currentManager<Manager extends EntityManager>(em: Manager, validate = false): Manager {
  return em.getContext(validate);
}

/** Decides what {@link currentManager} gives for the instances of `prototype`, to MikroORM's own code too. */
export function resolveManagerWith<Manager extends EntityManager>(
  prototype: Manager,
  resolve: (em: Manager, validate: boolean) => Manager,
): void {
  prototype.getContext = function (this: Manager, validate = true): Manager {
    return resolve(this, validate);
  };
  // For joins and query builders, MikroORM reads the filters of the manager that was called, not the current one's.
  const { applyFilters } = prototype;
  prototype.applyFilters = function (this: Manager, ...args: unknown[]): Promise<never> {
    return Reflect.apply(applyFilters, resolve(this, false), args) as Promise<never>;
  };
}

/** Whether a manager that is constructed with `args` passes its calls to the current one. A plain fork does not. */
export function followsContext(args: readonly unknown[]): boolean {
  return args[3] !== false;
}

/** Has MikroORM treat `em` as it does the root manager, which keeps no entities. */
export function markAsGlobal(em: EntityManager): void {
  Object.assign(em, { global: true });
}

/** The manager whose transaction `broadcaster` tells of. */
export function managerOf(broadcaster: TransactionEventBroadcaster): EntityManager {
  return (broadcaster as unknown as { em: EntityManager }).em;
}
