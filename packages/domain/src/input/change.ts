import {
  Reference,
  ReferenceKind,
  ScalarReference,
  type Collection,
  type EntityManager,
  type EntityProperty,
} from '@mikro-orm/core';
import { addWithoutPropagation, primaryKeyOf, removeWithoutPropagation } from '@purvey/orm/internals';
import { InvalidInputError } from '../errors.js';
import { asEntity } from '../mapping/keys.js';
import { isToMany, isToOne, type Row } from '../mapping/properties.js';
import { childPath, FieldError, type FieldErrors } from '../messages.js';
import type { Draft } from './draft.js';

/** Writes a Draft onto its entities and remembers how to take that back. */
export class Change {
  /** Every entity that input was written to, with the path of its fields. */
  readonly entities = new Map<Row, string>();
  readonly #undo: (() => void)[] = [];

  constructor(
    private readonly em: EntityManager,
    private readonly errors: FieldErrors,
  ) {}

  /** Applies all of a draft or, if a constructor or setter throws, none of it. */
  apply(draft: Draft): Row {
    try {
      const entity = this.#write(draft);
      if (this.errors.size > 0) throw new InvalidInputError(this.errors.toMessages());
      return entity;
    } catch (error) {
      this.undo();
      if (!(error instanceof FieldError)) throw error;
      this.errors.add('', error);
      throw new InvalidInputError(this.errors.toMessages());
    }
  }

  undo(): void {
    for (const step of this.#undo.splice(0).reverse()) step();
  }

  #write(draft: Draft, owner?: Row): Row {
    const { meta, values } = draft;
    const resolved: Row = { ...owner };
    for (const [prop, value] of values) {
      if (!isToMany(prop)) resolved[prop.name] = this.#resolve(prop, value);
    }
    const params = draft.target ? [] : (meta.constructorParams ?? []);
    const row = draft.target ? this.#editable(draft) : this.#create(draft, resolved);
    if (!meta.embeddable && (values.size > 0 || !draft.target)) this.entities.set(row, draft.path);

    for (const [prop, value] of values) {
      try {
        if (isToMany(prop)) this.#setMembers(row, prop, value as Draft[]);
        // A constructor may have improved on its argument.
        else if (!params.includes(prop.name) || row[prop.name] === undefined)
          this.#set(row, prop, resolved[prop.name]);
      } catch (error) {
        if (!(error instanceof FieldError)) throw error;
        this.errors.add(childPath(draft.path, prop.name), error);
      }
    }
    return row;
  }

  #resolve(prop: EntityProperty, value: unknown): unknown {
    if (prop.kind === ReferenceKind.SCALAR || value === null) return value;
    if (Array.isArray(value)) return value.map((item: Draft) => this.#write(item));
    const row = this.#write(value as Draft);
    return prop.mapToPk ? primaryKeyOf(row) : row;
  }

  /** An embeddable is a value, so it is replaced by a changed copy. */
  #editable({ meta, target }: Draft): Row {
    return meta.embeddable ? Object.assign(Object.create(Object.getPrototypeOf(target)), target) : target!;
  }

  #create({ meta }: Draft, values: Row): Row {
    if (meta.embeddable)
      return this.em.getEntityFactory().createEmbeddable(meta.class, values, { newEntity: true });
    const params = meta.constructorParams ?? [];
    const takesAll = params.some((name) => !(name in meta.properties));
    const data = Object.fromEntries(
      Object.entries(values).filter(([name]) => takesAll || params.includes(name)),
    );
    const entity: Row = this.em.create(meta.class, data, { persist: false, partial: true });
    this.#undo.push(() => {
      // Otherwise a later flush would reach it through a related row, and insert it after all.
      for (const prop of meta.relations) {
        if (isToOne(prop) && !prop.mapToPk && entity[prop.name]) entity[prop.name] = null;
      }
      this.em.getUnitOfWork().unsetIdentity(entity);
    });
    return entity;
  }

  #set(row: Row, prop: EntityProperty, value: unknown): void {
    const other = asEntity(value);
    const inverse = prop.kind === ReferenceKind.ONE_TO_ONE && (prop.inversedBy || prop.mappedBy);
    const partner = other && inverse ? asEntity(other[inverse]) : undefined;
    if (partner && partner !== row) {
      // MikroORM would quietly unlink the row that has it now.
      throw new FieldError('That record is already linked to another.');
    }
    const old = row[prop.name];
    if (prop.ref && prop.kind === ReferenceKind.SCALAR && typeof old === 'object' && old !== null) {
      const reference = old as { unwrap(): unknown; set(value: unknown): void };
      const before = reference.unwrap();
      reference.set(value);
      this.#undo.push(() => reference.set(before));
      return;
    }
    row[prop.name] = prop.ref ? referenceTo(value, prop) : value;
    this.#undo.push(() => this.#restore(row, prop.name, old));
  }

  #restore(row: Row, name: string, old: unknown): void {
    const replaced = asEntity(row[name]);
    try {
      row[name] = old;
    } catch (error) {
      // A setter may refuse the emptiness that a new entity began with, and that entity is being discarded.
      if (old !== undefined) throw error;
    }
    for (const entity of [asEntity(old), replaced]) {
      if (entity) this.em.getUnitOfWork().cancelOrphanRemoval(entity);
    }
  }

  #setMembers(row: Row, prop: EntityProperty, drafts: Draft[]): void {
    const collection = row[prop.name] as Collection<Row>;
    const mappedBy = prop.kind === ReferenceKind.ONE_TO_MANY ? prop.mappedBy : undefined;
    const before = collection.getItems(false);
    const after = new Set(
      drafts.map((draft) => this.#write(draft, mappedBy ? { [mappedBy]: row } : undefined)),
    );
    const added = [...after].filter((member) => !collection.contains(member, false));
    const removed = before.filter((member) => !after.has(member));
    const owners = added.map((member) => mappedBy && member[mappedBy]);
    const otherSides = mappedBy
      ? []
      : [...added, ...removed].map((member) => member[prop.inversedBy || prop.mappedBy]);
    const resets = [collection, ...(otherSides.filter(Boolean) as Collection<Row>[])].map(remember);

    this.#undo.push(() => {
      if (mappedBy) {
        added.forEach((member, i) => this.#restore(member, mappedBy, owners[i] ?? null));
        collection.add(removed);
      }
      for (const reset of resets) reset();
      // Taking a member off again must not count as orphaning it: it has its old owner back.
      for (const member of [...added, ...removed]) this.em.getUnitOfWork().cancelOrphanRemoval(member);
    });
    collection.remove(removed);
    collection.add(added);
  }
}

function referenceTo(value: unknown, prop: EntityProperty): unknown {
  if (prop.kind === ReferenceKind.SCALAR) return new ScalarReference(value, true);
  return asEntity(value) ? Reference.create(value as Row) : value;
}

/**
 * Gives a function that puts a collection back exactly as it is. Reversing `add` and `remove` would not: a
 * many-to-many side that is not loaded hears of additions but not of removals.
 */
function remember(collection: Collection<Row>): () => void {
  const items = collection.getItems(false);
  const dirty = collection.isDirty();
  return () => {
    for (const item of collection.getItems(false).reverse()) removeWithoutPropagation(collection, item);
    for (const item of items) addWithoutPropagation(collection, item);
    collection.setDirty(dirty);
  };
}
