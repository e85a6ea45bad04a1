import { unescape } from 'node:querystring';
import { type EntityManager, type EntityMetadata, FlushMode } from '@mikro-orm/core';
import {
  type CursorPage,
  describeService,
  type EntityId,
  type EntityService,
  type Page,
} from '@purvey/domain';
import { type FastifyReply, type FastifyRequest, HttpError } from '@purvey/fastify';
import type { ResourceConfig } from './config.js';
import { allFields, type Field, keyFields, needsLoading, selectFields } from './fields.js';
import { isLoaded, type Item, presenterOf } from './presenter.js';

/** A list's query string, as sent. The finder checks every part of it. */
type Query = Partial<
  Record<'filter' | 'sort' | 'page' | 'pageSize' | 'first' | 'after' | 'last' | 'before', string>
>;

/**
 * The controller behind one entry of `resources`, and the service `resource.NAME`.
 * To wrap an action, inject it into a controller of your own and pass the request and the reply on.
 */
export class Resource<T extends object = object> {
  /** The domain service that does the work. */
  readonly service: EntityService<T>;
  readonly #meta: EntityMetadata;
  readonly #fields: readonly Field[];
  readonly #byCursor: boolean;
  readonly #path: string;
  readonly #allow: { filter: Record<string, true>; sort: readonly string[]; populate: readonly string[] };
  readonly #writable: boolean;
  readonly #hasFormula: boolean;
  readonly #hasCompositeKey: boolean;
  /** A `Date` in a key may have lost its microseconds, and would then name no row or another. */
  readonly #hasExactKey: boolean;
  readonly #toItem: (entity: T) => Item;
  readonly #toKey: (entity: T) => Item;

  /** @internal */
  constructor(service: EntityService<T>, config: ResourceConfig, path: string) {
    const { fields = [], filter = [], sort = [], paging } = config;
    const { meta, writable, hasSchema } = describeService(service);
    const selected = selectFields(meta, fields);
    const all = allFields(selected);
    this.service = service;
    this.#meta = meta;
    this.#fields = selected;
    this.#byCursor = paging === 'cursor';
    this.#path = encodeURI(path);
    this.#allow = {
      filter: Object.fromEntries(filter.map((path) => [path, true])),
      sort,
      populate: all.filter(needsLoading).map((field) => field.path),
    };
    this.#writable = writable !== undefined || hasSchema;
    this.#hasFormula = all.some(({ property }) => property.formula);
    this.#hasCompositeKey = meta.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames).length > 1;
    this.#hasExactKey = !meta.getPrimaryProps().some(({ runtimeType }) => runtimeType === 'Date');
    this.#toItem = presenterOf(selected);
    this.#toKey = presenterOf(keyFields(meta));
  }

  /** One page of the rows that the query string asks for. */
  async list(request: FastifyRequest): Promise<Page<Item> | CursorPage<Item>> {
    const { filter, sort, page, pageSize, first, after, last, before } = request.query as Query;
    const options = { orderBy: sort, allow: this.#allow, populate: this.#allow.populate };
    const found = this.#byCursor
      ? await this.service.findByCursor(filter, { ...options, first, after, last, before })
      : await this.service.paginate(filter, { ...options, page, pageSize });
    return { ...found, items: await this.#items(found.items as T[]) };
  }

  /** The row that the path names. */
  async show(request: FastifyRequest, reply: FastifyReply): Promise<Item> {
    const entity = await this.service.getById(this.#idOf(request), { populate: this.#allow.populate });
    return this.#answer(entity, reply);
  }

  /** Stores the body as a new row. `values` are those that the server decides, such as the author. */
  async create(request: FastifyRequest, reply: FastifyReply, values?: object): Promise<Item> {
    this.#mustBeWritable();
    const entity = await this.service.create(request.body, { values });
    await (this.#hasFormula ? this.#reload(entity) : this.#populate([entity]));
    const item = await this.#answer(entity, reply);
    const id = partsOf(this.#toKey(entity)).map(encodeURIComponent).join(',');
    reply.code(201).header('location', `${this.#path}/${id}`);
    return item;
  }

  /** Changes the fields that the body has. `values` are as for `create`. */
  async update(request: FastifyRequest, reply: FastifyReply, values?: object): Promise<Item> {
    this.#mustBeWritable();
    const entity = await this.#ifMatch(request, (id) => this.service.update(id, request.body, { values }));
    await (this.#hasExactKey || this.#hasFormula ? this.#reload(entity) : this.#populate([entity]));
    return this.#answer(entity, reply);
  }

  /** Deletes the row that the path names. */
  async remove(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    await this.#ifMatch(request, (id) => this.service.remove(id, { failOnNotFound: true }));
    reply.code(204);
  }

  /** Entities as the actions send them, for an action of your own. It loads what the fields need. */
  async present(entities: readonly T[]): Promise<Item[]> {
    await this.#populate(entities);
    return this.#items([...entities]);
  }

  async #items(entities: T[]): Promise<Item[]> {
    const { events } = this.service;
    if (events.hasListeners('present.pre'))
      await events.triggerAsync('present.pre', this.service, { entities });
    return entities.map(this.#toItem);
  }

  async #answer(entity: T, reply: FastifyReply): Promise<Item> {
    const [item] = await this.#items([entity]);
    if (this.#meta.versionProperty) reply.header('etag', this.#tagOf(entity));
    return item!;
  }

  async #populate(entities: readonly T[]): Promise<void> {
    const { populate } = this.#allow;
    if (populate.length === 0 || entities.every((entity) => isLoaded(entity, this.#fields))) return;
    await this.#entityManager.populate([...entities], populate as never);
  }

  /** A write leaves formulas as they were and relations unloaded, and does not see what a trigger changed. */
  async #reload(entity: T): Promise<void> {
    // Not `refresh()`, which passes custom types through their JSON. A replica may not have the write yet.
    const found = await this.#entityManager.findOne(this.#meta.class, entity, {
      refresh: true,
      populate: this.#allow.populate as never,
      connectionType: 'write',
      flushMode: FlushMode.COMMIT,
    });
    // The write may have taken the row out of a filter's sight.
    if (found === null) await this.#populate([entity]);
  }

  /** Runs a write if `If-Match` holds. The row stays locked from the comparison until the write is committed. */
  async #ifMatch<R>(request: FastifyRequest, write: (id: EntityId) => Promise<R>): Promise<R> {
    const id = this.#idOf(request);
    const wanted = request.headers['if-match']?.split(',').map((tag) => tag.trim());
    if (!this.#meta.versionProperty || wanted === undefined || wanted.includes('*')) return write(id);
    return this.service.transactional(async () => {
      const entity = await this.service.getById(id, { lock: 'update' });
      if (wanted.includes(this.#tagOf(entity))) return write(id);
      const detail = `This ${this.#meta.className} has changed since that ETag was given.`;
      throw new HttpError(412, detail, { code: 'PRECONDITION_FAILED' });
    });
  }

  #tagOf(entity: T): string {
    const version = (entity as Item)[this.#meta.versionProperty];
    return `"${version instanceof Date ? version.getTime() : String(version)}"`;
  }

  #idOf({ params, url }: FastifyRequest): EntityId {
    const { id } = params as { id: string };
    if (!this.#hasCompositeKey) return id;
    // In the URL as sent, a comma within a part is still escaped. A generated client escapes the whole once more.
    const sent = /([^/]*)\/?$/.exec(url.split(/[?#]/)[0]!)![1]!;
    return (sent.includes(',') ? sent : id).split(',').map((part) => unescape(part));
  }

  get #entityManager(): EntityManager {
    return this.service.repository.getEntityManager();
  }

  #mustBeWritable(): void {
    if (this.#writable) return;
    throw new TypeError(`${this.service.constructor.name} ${NOT_WRITABLE}`);
  }
}

export const NOT_WRITABLE =
  'does not say what a request may write. Give it "writable", or an "input" with a schema.';

/** The values of a key, in the order of its columns. */
function partsOf(value: unknown): string[] {
  if (value instanceof Date) return [value.toISOString()];
  return typeof value === 'object' && value !== null
    ? Object.values(value).flatMap(partsOf)
    : [String(value)];
}
