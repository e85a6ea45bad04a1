import {
  type Collection,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  FlushMode,
  ReferenceKind,
  helper,
} from '@mikro-orm/core';
import { acceptsBlank, readColumn } from './columns.js';
import { NOT_FIELDS, isBlank, isFields, own, readList } from './form.js';
import type { HydrateOptions } from './hydrator.js';
import { type Key, type Row, asEntity, isToMany, isToOne, keyText, readKey, shortKey } from './keys.js';
import { FieldError, type FieldErrors, REQUIRED, childPath } from './messages.js';
import { type WritableField, hasDefault, isRequired } from './writable.js';

const LONGEST_LIST = 10_000;
const NO_SUCH_ROW = 'There is no such record.';
const NO_FLUSH = { flushMode: FlushMode.COMMIT };

/** Checked values that are ready to be written onto one entity or embeddable. */
export class Draft {
  /** Relations and embeddables are Drafts themselves, or lists of them. */
  readonly values = new Map<EntityProperty, unknown>();

  constructor(
    readonly meta: EntityMetadata,
    /** What the values are for; `undefined` when it has yet to be made. */
    readonly target: Row | undefined,
    readonly path: string,
  ) {}
}

/** Turns input into Drafts. It loads rows but changes nothing, so input can be refused as a whole. */
export class DraftReader {
  constructor(
    private readonly em: EntityManager,
    private readonly errors: FieldErrors,
    private readonly options: HydrateOptions,
    /** False when a schema has decided which fields must be sent; a listener may yet fill in the others. */
    private readonly reportMissing = true,
  ) {}

  async read(draft: Draft, data: Row, fields: readonly WritableField[]): Promise<Draft> {
    const hasRow =
      draft.target !== undefined && !draft.meta.embeddable && helper(draft.target).hasPrimaryKey();
    for (const field of fields) {
      const { prop } = field;
      const path = childPath(draft.path, prop.name);
      const sent = own(data, prop.name);
      if (sent === undefined || (prop.primary && hasRow) || this.errors.covers(path)) continue;
      const strategy = own(this.options.strategies, field.path);
      // A strategy may count on the schema having accepted all of its value.
      if ((typeof strategy === 'object' || prop.kind === ReferenceKind.SCALAR) && this.errors.touches(path))
        continue;
      const value = await this.errors.attempt(path, async () => {
        const value =
          typeof strategy === 'object' && strategy.hydrate ? await strategy.hydrate(sent, data) : sent;
        return value === undefined ? undefined : this.#value(draft, field, value, path);
      });
      if (value !== undefined) draft.values.set(prop, value);
    }
    if (!draft.target) await this.#checkNew(draft, fields);
    return draft;
  }

  async #value(draft: Draft, field: WritableField, value: unknown, path: string): Promise<unknown> {
    const { prop } = field;
    const current = draft.target?.[prop.name];
    const embedded = prop.kind === ReferenceKind.EMBEDDED;
    if (isToMany(prop)) return this.#members(field, current as Collection<Row> | undefined, value, path);

    const blank = value === '' && (prop.kind !== ReferenceKind.SCALAR || !acceptsBlank(prop));
    if (value === null || blank || (isBlank(value) && prop.runtimeType !== 'string' && !acceptsBlank(prop))) {
      checkRelease(prop, current);
      if (prop.nullable || prop.mappedBy) return null;
      if (!draft.target && hasDefault(prop)) return undefined;
      throw new FieldError(REQUIRED);
    }
    if (isToOne(prop)) {
      const meta = prop.targetMeta!;
      const linked = current && !field.link ? await this.#load(meta, [readKey(meta, current)]) : [];
      const [related] = await this.#related(field, [[path, value]], linked);
      if (related && related.target !== asEntity(current)) checkRelease(prop, current);
      return related;
    }
    if (!embedded) return readColumn(prop, value, this.options.timeZone);

    const embeddable = (item: unknown, target: unknown, at: string) => {
      if (typeof item !== 'object' || item === null || Array.isArray(item)) throw new FieldError(NOT_FIELDS);
      return this.read(
        new Draft(prop.targetMeta!, (target ?? undefined) as Row | undefined, at),
        item as Row,
        field.nested!,
      );
    };
    if (!prop.array) return embeddable(value, current, path);
    const items: unknown[] = [];
    for (const [at, item] of listItems(value, path)) {
      items.push(await this.errors.attempt(at, () => embeddable(item, undefined, at)));
    }
    return items;
  }

  async #members(
    field: WritableField,
    collection: Collection<Row> | undefined,
    value: unknown,
    path: string,
  ) {
    const { prop } = field;
    const items = listItems(value, path);
    const current = (await collection?.loadItems(NO_FLUSH as object)) ?? [];
    const drafts = await this.#related(field, items, current);
    const named = new Set(drafts.map(({ target }) => target));
    const left = current.filter((member) => !named.has(member));
    if (own(this.options.strategies, field.path) === 'add') {
      return [...left.map((member) => new Draft(prop.targetMeta!, member, path)), ...drafts];
    }
    if (drafts.length === items.length) checkRelease(prop, left[0]);
    return drafts;
  }

  /** Finds the row that each item stands for, in one query, and reads the nested fields that may be written. */
  async #related(
    { prop, link, nested }: WritableField,
    items: [string, unknown][],
    linked: Row[],
  ): Promise<Draft[]> {
    const meta = prop.targetMeta!;
    const keys = items.map(([, item]) => (asEntity(item) ? undefined : readKey(meta, item)));
    const candidates = link ? await this.#load(meta, keys) : linked;
    const rows = new Map(candidates.map((row) => [keyText(readKey(meta, row)), row]));

    const drafts: Draft[] = [];
    for (const [i, [path, item]] of items.entries()) {
      const given = asEntity(item);
      let row = keys[i] && rows.get(keyText(keys[i]));
      if (given && given instanceof meta.class && (link || linked.includes(given))) row = given;
      const data = nested && isFields(item) ? item : undefined;
      const unnamed = data && meta.primaryKeys.every((name) => (own(data, name) ?? '') === '');
      // A key that input may write is the key of a new row, when no row has it yet.
      const isNew = data && (unnamed || nested!.some((field) => field.prop.primary));
      if (!row && !isNew) {
        this.errors.add(path, new FieldError(NO_SUCH_ROW));
        continue;
      }
      const draft = new Draft(meta, row, path);
      const fields = nested?.filter((field) => field.prop.name !== prop.mappedBy);
      drafts.push(data ? await this.read(draft, data, fields!) : draft);
    }
    return drafts;
  }

  async #load(meta: EntityMetadata, wanted: (Key | undefined)[]): Promise<Row[]> {
    const keys = wanted.filter((key) => key !== undefined);
    if (keys.length === 0) return [];
    const where = meta.compositePK ? { $or: keys } : { [meta.primaryKeys[0]!]: { $in: keys.map(shortKey) } };
    return this.em.find(meta.class, where, NO_FLUSH);
  }

  async #checkNew(draft: Draft, fields: readonly WritableField[]): Promise<void> {
    const { meta, values } = draft;
    const pathOf = (prop: EntityProperty) => childPath(draft.path, prop.name);
    const absent = fields
      .map(({ prop }) => prop)
      .filter((prop) => !values.has(prop) && isRequired(meta, prop) && !this.errors.touches(pathOf(prop)));
    const keys = meta.props.filter((prop) => prop.primary && values.has(prop));
    const isSet = absent.length > 0 ? initializedBy(draft) : () => true;
    for (const prop of absent.filter((prop) => !isSet(prop))) {
      // An unticked checkbox is not sent at all.
      if (prop.runtimeType === 'boolean') values.set(prop, false);
      else if (this.reportMissing || meta.embeddable || meta.constructorParams?.includes(prop.name)) {
        this.errors.add(pathOf(prop), new FieldError(REQUIRED));
      }
    }

    // Given the key of a row that it has loaded, MikroORM would change that row instead of making one.
    const key =
      keys.length > 0 &&
      readKey(meta, Object.fromEntries(keys.map((prop) => [prop.name, plain(values.get(prop))])));
    if (!key) return;
    const known = this.em.getUnitOfWork().getById(meta.class, shortKey(key) as never);
    if (
      (known && helper(known).__initialized) ||
      (await this.em.count(meta.root.class, key, { ...NO_FLUSH, filters: false })) > 0
    ) {
      const error = new FieldError('"%value%" is already in use.', { value: Object.values(key) });
      for (const prop of keys) this.errors.add(pathOf(prop), error);
    }
  }
}

/** Refuses to unlink a row whose own column must point back, unless the mapping deletes such orphans. */
function checkRelease(prop: EntityProperty, released: unknown): void {
  if (!released || !prop.mappedBy || prop.orphanRemoval || prop.kind === ReferenceKind.MANY_TO_MANY) return;
  if (!prop.targetMeta!.properties[prop.mappedBy]!.nullable) {
    throw new FieldError('A record that belongs to this one cannot be unlinked.');
  }
}

const plain = (value: unknown) => (value instanceof Draft ? value.target : value);

/** Tells which properties the class sets by itself, such as `createdAt = new Date()`, which no mapping shows. */
function initializedBy({ meta, values }: Draft): (prop: EntityProperty) => boolean {
  const columns = [...values].filter(([prop]) => prop.kind === ReferenceKind.SCALAR);
  const data: Row = Object.fromEntries(columns.map(([prop, value]) => [prop.name, value]));
  const params = (meta.constructorParams ?? []) as string[];
  const Class = meta.class as new (...args: unknown[]) => Row;
  try {
    const probe = new Class(...params.map((name) => (name in meta.properties ? data[name] : data)));
    return ({ name }) => probe[name] !== undefined && probe[name] !== null;
  } catch {
    // The constructor insists on an argument that is missing.
    return ({ name }) => !params.includes(name) && params.every((param) => param in meta.properties);
  }
}

function listItems(value: unknown, path: string): [string, unknown][] {
  const items =
    value !== null && typeof value === 'object' && 'getItems' in value && !isFields(value)
      ? (value as Collection<Row>).getItems()
      : readList(value);
  if (items.length > LONGEST_LIST) throw new FieldError('Give at most %max% items.', { max: LONGEST_LIST });
  return items
    .map((item, i): [string, unknown] => [Array.isArray(value) ? childPath(path, i) : path, item])
    .filter(([, item]) => item !== null && item !== undefined && item !== '');
}
