import { raw, type EntityMetadata, type IDatabaseDriver, type Transaction } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/postgresql';
import { ConflictError } from '../errors.js';
import { losesMicroseconds } from '../mapping/column-type.js';
import { nextMillisecond } from '../mapping/dates.js';
import type { Row } from '../mapping/properties.js';

/** Puts the column's own value in place of each rounded part of a key, without which it would miss its row. */
export async function exactKey(
  driver: IDatabaseDriver,
  meta: EntityMetadata,
  key: Row,
  { ctx, schema }: { ctx?: Transaction; schema?: string },
): Promise<Row> {
  const rounded = meta
    .getPrimaryProps()
    .filter((prop) => losesMicroseconds(prop) && key[prop.name] instanceof Date);
  if (rounded.length === 0) return key;
  const where = Object.fromEntries(meta.primaryKeys.map((name) => [name, key[name]]));
  for (const { name } of rounded) {
    const from = key[name] as Date;
    where[name] = { $gte: from, $lt: nextMillisecond(from) };
  }
  const rows: Row[] = await (driver as AbstractSqlDriver)
    .createQueryBuilder(meta.class, ctx, 'write', false)
    .withSchema(schema === '*' ? undefined : schema)
    .select(rounded.map(({ name, fieldNames }) => raw('to_jsonb(??) as ??', [fieldNames[0], name])) as never)
    .where(where as never)
    .limit(2)
    .execute('all', false);
  if (rows.length < 2) return { ...key, ...rows[0] };
  throw new ConflictError(
    'ROW_NOT_WRITTEN',
    `The ${meta.className} was not written: another row's key differs from its own by less than a millisecond, ` +
      `which a Date cannot hold. Map "${rounded[0]!.name}" as a string.`,
  );
}
