import type { EntityMetadata, QueryResult } from '@mikro-orm/core';
import type { Row } from '../mapping/properties.js';

/**
 * Adds the first part of each composite key to what an insert returned. If the database generates any part,
 * MikroORM takes that to be the first, and blanks the entity's own value unless the result has it.
 */
export function withGivenKeys<T>(
  meta: EntityMetadata,
  inserted: readonly Row[],
  result: QueryResult<T>,
): QueryResult<T> {
  if (!meta.compositePK || !result.rows?.length) return result;
  const { name, fieldNames } = meta.getPrimaryProps()[0]!;
  const rows = result.rows.map((returned, index) => {
    const row = inserted[index]!;
    if (meta.primaryKeys.every((part) => (row[part] ?? null) !== null)) return returned;
    const given = fieldNames.length > 1 ? [row[name]].flat(Infinity) : [row[name]];
    return { ...Object.fromEntries(fieldNames.map((column, place) => [column, given[place]])), ...returned };
  });
  return { ...result, rows, row: rows[0] };
}
