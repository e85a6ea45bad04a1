import { Collection, Reference, Utils } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/core';
import {
  addWithoutPropagation,
  isEmbeddable,
  markItemsAsStored,
  metadataOfEntity,
  rememberState,
  removeWithoutPropagation,
  storedItemsOf,
} from '../internals.js';
import { TransactionState } from './state.js';

type Undo = () => void;
type Fields = Record<string, unknown>;

const openPoints = new WeakMap<EntityManager, Set<RestorePoint>>();

/**
 * The entities of a unit of work as they were when a transaction began.
 *
 * MikroORM lends a transaction the very objects of the surrounding unit of work. After a rollback they would
 * keep their changes, and the next flush would write what was meant to be undone.
 */
export class RestorePoint {
  readonly #siblings: Set<RestorePoint>;
  readonly #transaction: TransactionState | undefined;
  readonly #undo: Undo;
  #overlapped = false;

  constructor(outer: EntityManager, inner: EntityManager) {
    this.#transaction = TransactionState.of(inner.getTransactionContext());
    this.#undo = rememberUnitOfWork(outer, inner);
    this.#siblings = openPoints.get(outer) ?? new Set();
    openPoints.set(outer, this.#siblings.add(this));
    if (this.#siblings.size > 1) for (const point of this.#siblings) point.#overlapped = true;
  }

  restore(): void {
    // A subscriber can fail after the commit. And beside another transaction, this would undo that one's work too.
    if (this.#transaction?.status !== 'committed' && !this.#overlapped) this.#undo();
  }

  release(): void {
    this.#siblings.delete(this);
  }
}

/**
 * The entities that a flush is about to write. If it fails halfway, MikroORM takes the earlier ones for stored, with
 * ids that were rolled back, and no later flush would write them.
 */
export function rememberFlush(em: EntityManager): Undo {
  const unitOfWork = em.getUnitOfWork(false);
  const identityMap = unitOfWork.getIdentityMap();
  const isMapped = (entity: object): boolean => identityMap.getByEntity(entity) === entity;
  const entities = new Set<object>([
    ...unitOfWork.getChangeSets().map(({ entity }) => entity),
    ...unitOfWork.getCollectionUpdates().map(({ owner }) => owner),
  ]);
  const managed = [...entities].filter(isMapped);
  const undo: Undo[] = [];
  const seen = new Set<object>();
  for (const entity of entities) rememberEntity(entity, undo, seen);

  return () => {
    for (const entity of entities) if (isMapped(entity)) identityMap.delete(entity);
    for (const step of undo) step();
    for (const entity of managed) identityMap.store(entity);
  };
}

function rememberUnitOfWork(em: EntityManager, inner: EntityManager): Undo {
  const unitOfWork = em.getUnitOfWork(false);
  const identityMap = unitOfWork.getIdentityMap();
  const managed = new Set<object>(identityMap);
  const pending = [...unitOfWork.getPersistStack()];
  const removing = [...unitOfWork.getRemoveStack()];
  const undo: Undo[] = [];
  const seen = new Set<object>();
  const entities = new Set([...managed, ...pending]);
  for (const entity of entities) {
    rememberEntity(entity, undo, seen);
    // A new entity may be known only through a relation, until a flush cascades to it.
    for (const related of relatedTo(entity)) entities.add(related);
  }

  return () => {
    // These have reached `em` already if it was the COMMIT that failed.
    for (const entity of inner.getUnitOfWork(false).getIdentityMap()) {
      if (!managed.has(entity) && identityMap.getByEntity(entity) === entity) identityMap.delete(entity);
    }
    for (const step of undo) step();
    for (const entity of managed) identityMap.store(entity);
    for (const entity of pending) unitOfWork.getPersistStack().add(entity);
    for (const entity of removing) unitOfWork.getRemoveStack().add(entity);
  };
}

function relatedTo(entity: object): object[] {
  return metadataOfEntity(entity).relations.flatMap(({ name }) => {
    const value: unknown = Reference.unwrapReference((entity as Fields)[name] as object);
    if (Utils.isCollection<object>(value)) return value.getItems(false);
    return Utils.isEntity<object>(value) ? [value] : [];
  });
}

function rememberEntity(entity: object, undo: Undo[], seen: Set<object>): void {
  const { holders, restore } = rememberState(entity);
  undo.push(restore);
  for (const holder of [entity, ...holders]) rememberFields(holder, undo, seen);
  for (const { name } of metadataOfEntity(entity).relations) {
    const value = (entity as Fields)[name];
    if (Utils.isCollection<object>(value)) undo.push(rememberCollection(value, entity as Fields, name));
  }
}

/** Skips accessors: MikroORM's keep their values in a holder, and would pass a change on to other entities. */
function rememberFields(holder: object, undo: Undo[], seen: Set<object>): void {
  if (seen.has(holder)) return;
  seen.add(holder);
  const before = dataFields(holder);
  const length = Array.isArray(holder) ? holder.length : undefined;
  undo.push(() => {
    for (const key of dataFields(holder).keys()) if (!before.has(key)) Reflect.deleteProperty(holder, key);
    for (const [key, value] of before) if ((holder as Fields)[key] !== value) Reflect.set(holder, key, value);
    if (length !== undefined) Reflect.set(holder, 'length', length);
  });
  for (const value of before.values()) {
    if (value instanceof Date) {
      const time = value.getTime();
      undo.push(() => value.setTime(time));
    } else if (Array.isArray(value) || Utils.isPlainObject(value) || isEmbeddable(value)) {
      rememberFields(value as object, undo, seen);
    }
  }
}

function dataFields(holder: object): Map<string, unknown> {
  const fields = new Map<string, unknown>();
  for (const key of Object.keys(holder)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key)!;
    if ('value' in descriptor) fields.set(key, descriptor.value);
  }
  return fields;
}

function rememberCollection(collection: Collection<object>, owner: Fields, name: string): Undo {
  const initialized = collection.isInitialized();
  const items = collection.getItems(false);
  const saved = storedItemsOf(collection) ?? [];
  const dirty = collection.isDirty();
  return () => {
    const untouched =
      collection.isInitialized() === initialized &&
      collection.isDirty() === dirty &&
      sameItems(collection.getItems(false), items);
    if (untouched) return;
    // A collection cannot be unloaded, only replaced.
    const target = initialized ? collection : (owner[name] = new Collection<object>(owner, undefined, false));
    fill(target, saved);
    markItemsAsStored(target);
    fill(target, items);
    target.setDirty(dirty);
  };
}

function fill(collection: Collection<object>, items: readonly object[]): void {
  for (const item of collection.getItems(false)) removeWithoutPropagation(collection, item);
  for (const item of items) addWithoutPropagation(collection, item);
}

function sameItems(left: readonly object[], right: readonly object[]): boolean {
  return left.length === right.length && left.every((item, index) => item === right[index]);
}
