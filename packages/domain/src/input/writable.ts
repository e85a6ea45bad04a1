import { ReferenceKind, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { nearest } from '@purvey/service-manager';
import { own } from '../form.js';
import { memoize } from '../memo.js';
import { isToMany, isToOne } from '../mapping/properties.js';

/** One property that input may set. */
export interface WritableField {
  prop: EntityProperty;
  /** The dotted path from the root entity, by which strategies are found. */
  path: string;
  /** For a relation: whether input may link any existing row by its id. */
  link: boolean;
  /** The fields that may be written on the related rows, or on the embeddable. */
  nested: WritableField[] | undefined;
}

const knownFields = new WeakMap<EntityMetadata, (paths: string) => readonly WritableField[]>();

/** The properties that users declare: not the columns of an embeddable, nor MikroORM's own. */
export function declaredProps(meta: EntityMetadata): EntityProperty[] {
  return meta.props.filter(
    (prop) => !prop.embedded && prop.userDefined !== false && !prop.name.endsWith('__inverse'),
  );
}

/** Whether a new row cannot be stored without a value for this property. */
export function isRequired(meta: EntityMetadata, prop: EntityProperty): boolean {
  return !prop.nullable && !isToMany(prop) && !hasDefault(prop) && !obstacle(meta, prop) && !prop.mappedBy;
}

export function hasDefault(prop: EntityProperty): boolean {
  return Boolean(prop.autoincrement || prop.onCreate || prop.defaultRaw) || (prop.default ?? null) !== null;
}

/** Why input can never set a property. */
function obstacle(meta: EntityMetadata, prop: EntityProperty): string | undefined {
  if (prop.version) return 'it is the version';
  if (prop.formula || prop.generated || prop.through) return 'the database computes it';
  if (prop.persist === false) return 'it is not stored';
  if (prop.name === meta.root.discriminatorColumn) return 'it decides the class of the row';
  if (prop.polymorphic || prop.targetMeta?.polymorphs) return 'it is polymorphic';
  return undefined;
}

/**
 * Checks a list of writable paths against the mapping. With no list, it is every stored property but generated
 * keys and the inverse sides of relations, which are other rows' columns.
 */
export function writableFields(meta: EntityMetadata, paths?: readonly string[]): readonly WritableField[] {
  let known = knownFields.get(meta);
  if (known === undefined) {
    known = memoize(
      (text) => fieldsOf(meta, (JSON.parse(text) as string[] | null) ?? undefined, ''),
      Infinity,
    );
    knownFields.set(meta, known);
  }
  return known(JSON.stringify(paths ?? null));
}

function fieldsOf(
  meta: EntityMetadata,
  paths: readonly string[] | undefined,
  prefix: string,
): WritableField[] {
  const listed =
    paths ??
    declaredProps(meta)
      .filter((prop) => !obstacle(meta, prop) && !prop.mappedBy && !(prop.primary && hasDefault(prop)))
      .map((prop) => prop.name);

  return [...Map.groupBy(listed, (path) => path.split('.')[0]!)].map(([name, group]) => {
    const path = prefix + name;
    const refuse = (reason: string) => new TypeError(`"${path}" cannot be writable: ${reason}.`);
    const prop: EntityProperty | undefined = own(meta.properties, name);
    if (!prop) {
      const [similar] = nearest(name, Object.keys(meta.properties));
      throw refuse(`${meta.className} has no such property${similar ? ` (similar: "${similar}")` : ''}`);
    }
    const reason = obstacle(meta, prop);
    if (reason) throw refuse(reason);

    const link = group.includes(name);
    const deeper = group.filter((other) => other !== name).map((other) => other.slice(name.length + 1));
    const embedded = prop.kind === ReferenceKind.EMBEDDED;
    if (!embedded && deeper.length === 0) return { prop, path, link, nested: undefined };
    if (!embedded && !isToOne(prop) && !isToMany(prop)) throw refuse('a column has no fields of its own');
    const nested = fieldsOf(prop.targetMeta!, embedded && link ? undefined : deeper, `${path}.`);
    return { prop, path, link, nested };
  });
}
