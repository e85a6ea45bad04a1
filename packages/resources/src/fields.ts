import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/core';
import { nearest } from '@purvey/service-manager';

/** A property that a list of paths selects, and what it selects beneath. */
export interface Field {
  readonly name: string;
  readonly path: string;
  readonly property: EntityProperty;
  /** The fields of a relation or an embeddable. A column has none. */
  readonly children?: readonly Field[];
  /** Set for a relation that is named with no field after it, which stands for its key. */
  readonly keyOnly?: boolean;
}

/** A path that cannot be a field. */
export class FieldMistake extends TypeError {
  constructor(
    message: string,
    readonly similar: string[] = [],
  ) {
    super(message);
  }
}

/** Reads paths against the mapping. `hidden` properties are refused, unless the paths are those of an input. */
export function selectFields(
  meta: EntityMetadata,
  paths: readonly string[],
  { withHidden = false, prefix = '' } = {},
): Field[] {
  const declared = Object.values(meta.properties).filter(isDeclared);
  return [...Map.groupBy(paths, (path) => path.split('.')[0]!)].map(([name, group]) => {
    const path = prefix + name;
    const property = declared.find((each) => each.name === name);
    if (!property) {
      const similar = nearest(name, visibleNames(meta)).map((each) => prefix + each);
      throw new FieldMistake(`${meta.className} has no field "${name}".`, similar);
    }
    if (property.hidden && !withHidden) throw new FieldMistake(`"${path}" is hidden in the mapping.`);
    if (property.polymorphic) throw new FieldMistake(`"${path}" is a polymorphic relation.`);

    const deeper = group.filter((each) => each !== name).map((each) => each.slice(name.length + 1));
    const target = property.mapToPk ? undefined : property.targetMeta;
    if (!target) {
      if (deeper.length > 0) throw new FieldMistake(`"${path}" is a column, so it has no fields.`);
      return { name, path, property };
    }
    const embedded = property.kind === ReferenceKind.EMBEDDED;
    const implied = !group.includes(name) ? [] : embedded ? visibleNames(target) : target.primaryKeys;
    const children = selectFields(target, [...implied, ...deeper], { withHidden, prefix: `${path}.` });
    return { name, path, property, children, keyOnly: !embedded && deeper.length === 0 };
  });
}

/** The fields of an entity's primary key. */
export function keyFields(meta: EntityMetadata): Field[] {
  return selectFields(meta, meta.primaryKeys, { withHidden: true });
}

/** Every field, at any depth. */
export function allFields(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => [field, ...allFields(field.children ?? [])]);
}

/** Whether reading the entity leaves this field unloaded. A foreign key is known without its row. */
export function needsLoading({ property, children }: Field): boolean {
  if (!children || property.kind === ReferenceKind.EMBEDDED) return Boolean(property.lazy);
  if (isList(property) || !property.owner || property.targetKey || property.lazy) return true;
  return children.some((child) => !child.property.primary || needsLoading(child));
}

/** Whether a relation or an embeddable has many items. */
export function isList({ kind, array }: EntityProperty): boolean {
  if (kind === ReferenceKind.EMBEDDED) return Boolean(array);
  return kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;
}

function visibleNames(meta: EntityMetadata): string[] {
  return Object.values(meta.properties)
    .filter((property) => isDeclared(property) && !property.hidden)
    .map(({ name }) => name);
}

/** MikroORM adds a property for each column of an embeddable, and for the other side of some relations. */
function isDeclared({ embedded, name }: EntityProperty): boolean {
  return !embedded && !name.endsWith('__inverse');
}
