import {
  FlushMode,
  ReferenceKind,
  wrap,
  type Collection,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { hasPrimaryKey } from '@purvey/orm/internals';
import { isPlainObject } from '../describe.js';
import { ReadOnlyError } from '../errors.js';
import { isBlank, NOT_FIELDS, own, readList } from '../form.js';
import { asEntity, isNew, keyText, readKey, shortKey, type Key } from '../mapping/keys.js';
import { isToMany, isToOne, type Row } from '../mapping/properties.js';
import { acceptsBlank, readColumn } from '../mapping/values.js';
import { childPath, FieldError, REQUIRED, type FieldErrors } from '../messages.js';
import type { HydrateOptions, Strategies } from './hydrate-options.js';
import { checkVersion } from './version.js';
import { hasDefault, isRequired, type WritableField } from './writable.js';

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

/** What more there is to know when a service is about to save the input. */
export interface Saving {
  /** The fields that the server has decided. */
  readonly values: Row;
  /** A schema has decided which fields must be sent; a listener may yet fill in the others. */
  readonly hasSchema: boolean;
}

/** Turns input into Drafts. It loads rows but changes nothing, so input can be refused as a whole. */
export class DraftReader {
  constructor(
    private readonly em: EntityManager,
    private readonly errors: FieldErrors,
    private readonly options: HydrateOptions,
    private readonly saving?: Saving,
  ) {}

  async read(draft: Draft, data: Row, fields: readonly WritableField[]): Promise<Draft> {
    const hasRow = draft.target !== undefined && !draft.meta.embeddable && hasPrimaryKey(draft.target);
    for (const field of fields) {
      const { prop } = field;
      const path = childPath(draft.path, prop.name);
      const sent = own(data, prop.name);
      if (sent === undefined || (prop.primary && hasRow) || this.errors.covers(path)) continue;
      const strategy = this.#strategy(field);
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
    if (this.saving && draft.meta.readonly && (!draft.target || draft.values.size > 0)) {
      throw new ReadOnlyError(draft.meta.className);
    }
    return draft;
  }

  /** Strategies convert what clients send, so the server's own values have none. */
  #strategy({ path }: WritableField): Strategies[string] | undefined {
    const decided = Object.hasOwn(this.saving?.values ?? {}, path.split('.')[0]!);
    return decided ? undefined : own(this.options.strategies, path);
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
      const isEdit = field.nested !== undefined && isPlainObject(value) && lacksKey(meta, value);
      const linked =
        (current ?? null) !== null && (isEdit || !field.link) ? await this.#linked(meta, current) : [];
      if (isEdit && (current ?? null) !== null) {
        if (linked.length === 0) throw new FieldError(NO_SUCH_ROW);
        return this.#edit(new Draft(meta, linked[0], path), value, field);
      }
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
    if (this.#strategy(field) === 'add') {
      return [...left.map((member) => new Draft(prop.targetMeta!, member, path)), ...drafts];
    }
    if (drafts.length === items.length) checkRelease(prop, left[0]);
    return drafts;
  }

  /** Finds the row that each item stands for, in one query, and reads the nested fields that may be written. */
  async #related(field: WritableField, items: [string, unknown][], linked: Row[]): Promise<Draft[]> {
    const { prop, link, nested } = field;
    const meta = prop.targetMeta!;
    const keys = items.map(([, item]) => (asEntity(item) ? undefined : readKey(meta, item)));
    const candidates = link ? await this.#load(meta, keys) : linked;
    const rows = new Map(candidates.map((row) => [keyText(readKey(meta, row)), row]));

    const drafts: Draft[] = [];
    for (const [i, [path, item]] of items.entries()) {
      const given = asEntity(item);
      let row = keys[i] && rows.get(keyText(keys[i]));
      if (given && given instanceof meta.class && (link || linked.includes(given))) row = given;
      const data = nested && isPlainObject(item) ? item : undefined;
      // A key that input may write is the key of a new row, when no row has it yet.
      const creates = data && (lacksKey(meta, data) || nested!.some((inner) => inner.prop.primary));
      if (!row && !creates) {
        this.errors.add(path, new FieldError(NO_SUCH_ROW));
        continue;
      }
      const draft = new Draft(meta, row, path);
      drafts.push(data ? await this.#edit(draft, data, field) : draft);
    }
    return drafts;
  }

  /** Reads the fields of a related row. */
  async #edit(draft: Draft, data: Row, { prop, nested }: WritableField): Promise<Draft> {
    if (this.saving && draft.target) await checkVersion(draft.target, data, draft.path, this.errors);
    return this.read(
      draft,
      data,
      nested!.filter((field) => field.prop.name !== prop.mappedBy),
    );
  }

  /** The row behind a to-one relation's present value, unless a filter hides it. */
  async #linked(meta: EntityMetadata, current: unknown): Promise<Row[]> {
    const entity = asEntity(current);
    return entity && isNew(entity) ? [entity] : this.#load(meta, [readKey(meta, current)]);
  }

  async #load(meta: EntityMetadata, wanted: (Key | undefined)[]): Promise<Row[]> {
    const keys = wanted.filter((key) => key !== undefined);
    if (keys.length === 0) return [];
    if (meta.compositePK) return this.em.find(meta.class, { $or: keys }, NO_FLUSH);
    const ids = keys.map(shortKey);
    // MikroORM takes much longer over an operator than over a bare value.
    const condition = ids.length === 1 && typeof ids[0] !== 'object' ? ids[0] : { $in: ids };
    return this.em.find(meta.class, { [meta.primaryKeys[0]!]: condition }, NO_FLUSH);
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
      else if (!this.saving?.hasSchema || meta.embeddable || meta.constructorParams?.includes(prop.name)) {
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
      (known && wrap(known).isInitialized()) ||
      (await this.em.count(meta.root.class, key, { ...NO_FLUSH, filters: false })) > 0
    ) {
      const error = new FieldError('"%value%" is already in use.', { value: Object.values(key) });
      for (const prop of keys) this.errors.add(pathOf(prop), error);
    }
  }
}

function lacksKey(meta: EntityMetadata, data: Row): boolean {
  return meta.primaryKeys.every((name) => (own(data, name) ?? '') === '');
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
    value !== null && typeof value === 'object' && 'getItems' in value && !isPlainObject(value)
      ? (value as Collection<Row>).getItems()
      : readList(value);
  if (items.length > LONGEST_LIST) throw new FieldError('Give at most %max% items.', { max: LONGEST_LIST });
  return items
    .map((item, i): [string, unknown] => [Array.isArray(value) ? childPath(path, i) : path, item])
    .filter(([, item]) => item !== null && item !== undefined && item !== '');
}
