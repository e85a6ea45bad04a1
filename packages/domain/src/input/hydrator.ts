import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import { metadataOfEntity } from '@purvey/orm/internals';
import { InvalidInputError } from '../errors.js';
import { NOT_FIELDS, own, readFields } from '../form.js';
import { asEntity } from '../mapping/keys.js';
import { metadataOf, type EntityType, type Row } from '../mapping/properties.js';
import { FieldError, FieldErrors, type MessageTranslator } from '../messages.js';
import { Change } from './change.js';
import { Draft, DraftReader, type Saving } from './draft.js';
import type { ExtractOptions, HydrateOptions } from './hydrate-options.js';
import { declaredProps, writableFields } from './writable.js';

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
    const meta: EntityMetadata = metadataOfEntity(row);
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
  return new Draft(entity ? metadataOfEntity(entity) : metadataOf(em, target as EntityType), entity, '');
}

/** Fills a draft from data, or throws an InvalidInputError with what it finds and what `errors` already held. */
export async function readDraft(
  em: EntityManager,
  draft: Draft,
  data: unknown,
  options: HydrateOptions,
  errors: FieldErrors,
  saving?: Saving,
): Promise<Draft> {
  const values = saving?.values ?? {};
  const writable = [
    ...writableFields(draft.meta, options.writable).filter(({ prop }) => !Object.hasOwn(values, prop.name)),
    ...writableFields(draft.meta, Object.keys(values)),
  ];
  const stray = Object.keys(options.strategies ?? {}).find(
    (path) => !own(draft.meta.properties, path.split('.')[0]!),
  );
  if (stray)
    throw new TypeError(
      `There is a strategy for "${stray}", but ${draft.meta.className} has no such property.`,
    );
  const fields = readFields(data);
  if (fields)
    await new DraftReader(em, errors, options, saving).read(draft, { ...fields, ...values }, writable);
  else errors.add('', new FieldError(NOT_FIELDS));
  if (errors.size > 0) throw new InvalidInputError(errors.toMessages());
  return draft;
}
