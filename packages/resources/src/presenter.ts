import { Reference, ReferenceKind, wrap } from '@mikro-orm/core';
import { type Field, isList, needsLoading } from './fields.js';

/** An entity as a response holds it. */
export type Item = Record<string, unknown>;

type Convert = (value: never) => unknown;

/** Makes the function that copies these fields, and nothing else, out of a loaded entity. */
export function presenterOf(fields: readonly Field[]): (entity: object) => Item {
  const converters = fields.map((field) => [field.name, converterOf(field)] as const);
  return (entity) => {
    const item: Item = {};
    for (const [name, convert] of converters) {
      const value: unknown = Reference.unwrapReference((entity as Item)[name] as object);
      item[name] = value === undefined || value === null ? null : convert(value as never);
    }
    return item;
  };
}

/** Whether the entity surely has all that these fields need. It spares a write the cost of asking MikroORM. */
export function isLoaded(entity: object, fields: readonly Field[]): boolean {
  return fields.every((field) => {
    const { name, property, children } = field;
    if (!children && !property.lazy) return true;
    const value: unknown = Reference.unwrapReference((entity as Item)[name] as object);
    if (value === undefined || isList(property)) return false;
    if (value === null || !children) return true;
    const isRow = property.kind !== ReferenceKind.EMBEDDED && needsLoading(field);
    return (!isRow || wrap(value as object).isInitialized()) && isLoaded(value as object, children);
  });
}

function converterOf(field: Field): Convert {
  const { property, children, keyOnly } = field;
  if (!children) {
    const { customType: type, serializer } = property;
    return serializer ?? (type ? (value) => jsonValue(type.toJSON(value, type.platform!)) : jsonValue);
  }
  const present = presenterOf(children);
  const one = keyOnly && children.length === 1 ? (row: object) => present(row)[children[0]!.name] : present;
  if (isList(property)) return (rows: Iterable<object>) => Array.from(rows, one);
  if (property.kind === ReferenceKind.EMBEDDED || !needsLoading(field)) return one;
  // A row that a MikroORM filter hides stays a bare reference.
  return (row: object) => (wrap(row).isInitialized() ? one(row) : null);
}

/** Converts the values that JSON lacks. Dates convert themselves. */
function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  return Array.isArray(value) ? value.map(jsonValue) : value;
}
