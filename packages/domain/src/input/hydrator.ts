import { type EntityManager, type EntityMetadata, helper } from '@mikro-orm/core';
import { InvalidInputError } from '../errors.js';
import { Change } from './change.js';
import { Draft, DraftReader } from './draft.js';
import { NOT_FIELDS, own, readFields } from './form.js';
import { type EntityType, type Row, asEntity, metadataOf } from './keys.js';
import { FieldError, FieldErrors, type MessageTranslator } from './messages.js';
import { declaredProps, writableFields } from './writable.js';

/** Converts one field on its way in or out. */
export interface Strategy {
  /** Runs before the column's own conversion. Throw a FieldError to refuse; return `undefined` to skip the field. */
  hydrate?(value: unknown, data: Readonly<Record<string, unknown>>): unknown;
  extract?(value: unknown, entity: object): unknown;
}

/** Strategies by field path. A collection takes `'replace'`, the default, or `'add'`, which never removes. */
export type Strategies = Readonly<Record<string, Strategy | 'add' | 'replace'>>;

/** What the hydrator may write, and how. */
export interface HydrateOptions {
  /**
   * The properties that input may set; `comments.text` reaches into related rows. By default, every stored
   * property and owning relation but generated keys and the version.
   */
  readonly writable?: readonly string[];
  readonly strategies?: Strategies;
  /** The IANA zone of dates and times that name none. UTC by default. */
  readonly timeZone?: string;
  /** The manager of another connection, for an entity that belongs to one. */
  readonly entityManager?: EntityManager;
}

/** What the hydrator gives back. */
export interface ExtractOptions {
  /** Only these properties. By default, all but the `hidden` ones. */
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly strategies?: Strategies;
}

/** The service `hydrator`: copies input onto entities and back. It never persists or flushes. */
export class Hydrator {
  constructor(
    private readonly em: EntityManager,
    private readonly translator?: MessageTranslator,
  ) {}

  /**
   * Writes data onto an entity, or onto a new one when given its class. Either every field is written, or none
   * is and an InvalidInputError names all that are wrong.
   */
  async hydrate<T extends object>(
    data: unknown,
    target: EntityType<T> | T,
    options: HydrateOptions = {},
  ): Promise<T> {
    const em = options.entityManager ?? this.em;
    const errors = new FieldErrors(this.translator);
    const draft = await readDraft(em, draftFor(em, target), data, options, errors);
    return new Change(em, errors).apply(draft) as T;
  }

  /** Gives the mapped properties that are set. Related entities and collections are given as they are. */
  extract(
    entity: object,
    { include, exclude = [], strategies }: ExtractOptions = {},
  ): Record<string, unknown> {
    const row = asEntity(entity);
    if (!row) throw new TypeError('The hydrator can only extract from an entity.');
    const meta: EntityMetadata = helper(row).__meta;
    const unknown = [...(include ?? []), ...exclude].find((name) => !own(meta.properties, name));
    if (unknown) throw new TypeError(`${meta.className} has no property "${unknown}".`);

    const data: Row = {};
    for (const prop of declaredProps(meta)) {
      const { name } = prop;
      if ((include ? !include.includes(name) : prop.hidden) || exclude.includes(name)) continue;
      if (row[name] === undefined) continue;
      const strategy = own(strategies, name);
      data[name] =
        typeof strategy === 'object' && strategy.extract ? strategy.extract(row[name], row) : row[name];
    }
    return data;
  }
}

/** An empty draft for an entity, or for a new one of a class. */
export function draftFor(em: EntityManager, target: EntityType | object): Draft {
  const entity = asEntity(target);
  return new Draft(entity ? helper(entity).__meta : metadataOf(em, target as EntityType), entity, '');
}

/** Fills a draft from data, or throws an InvalidInputError with what it finds and what `errors` already held. */
export async function readDraft(
  em: EntityManager,
  draft: Draft,
  data: unknown,
  options: HydrateOptions,
  errors: FieldErrors,
  reportMissing = true,
): Promise<Draft> {
  const writable = writableFields(draft.meta, options.writable);
  const stray = Object.keys(options.strategies ?? {}).find(
    (path) => !own(draft.meta.properties, path.split('.')[0]!),
  );
  if (stray)
    throw new TypeError(
      `There is a strategy for "${stray}", but ${draft.meta.className} has no such property.`,
    );
  const fields = readFields(data);
  if (fields) await new DraftReader(em, errors, options, reportMissing).read(draft, fields, writable);
  else errors.add('', new FieldError(NOT_FIELDS));
  if (errors.size > 0) throw new InvalidInputError(errors.toMessages());
  return draft;
}
