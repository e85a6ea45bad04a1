import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { metadataOfEntity } from '@purvey/orm/internals';
import {
  asDomainError,
  COMPLAINTS,
  isDatabaseError,
  setExplanation,
  type DatabaseError,
} from '../database-errors.js';
import { InvalidInputError } from '../errors.js';
import { stepsTo, type Row } from '../mapping/properties.js';
import { childPath, FieldError, type FieldErrors } from '../messages.js';

/** Where a constraint is. For a row of a partition, `table` is the table that was written to. */
interface Place {
  readonly table: string | undefined;
  readonly columns: readonly string[];
}

const CATALOGUE = `
  select (select relname from pg_class where oid = coalesce(pg_partition_root(t.oid), t.oid)) as "table",
    coalesce((select json_agg(a.attname) from pg_constraint k
      join pg_attribute a on a.attrelid = t.oid and a.attnum = any(k.conkey)
      where k.conrelid = t.oid and k.conname = ?), '[]')::text as "columns"
  from pg_class t join pg_namespace n on n.oid = t.relnamespace where n.nspname = ? and t.relname = ?`;

const places = new WeakMap<object, Place | undefined>();

/**
 * Records the fields that a broken constraint is on, for `asDomainError`. `entities` are those that were being
 * written, each with the path of its fields.
 */
export async function explainConstraint(
  em: EntityManager,
  error: unknown,
  entities: ReadonlyMap<Row, string>,
  errors: FieldErrors,
): Promise<void> {
  if (!isDatabaseError(error) || !(asDomainError(error) instanceof InvalidInputError)) return;
  const complaint = COMPLAINTS[error.code];
  if (complaint === undefined) return;
  if (!places.has(error)) places.set(error, await lookUp(em, error));
  const place = places.get(error);
  // The constraint of an SQL domain names its type in place of a table.
  const table = place?.table ?? error.table;
  const candidates = [...entities].flatMap(([entity, path]) => {
    const meta = metadataOfEntity(entity);
    if (table !== undefined && table !== meta.tableName && table !== meta.root.tableName) return [];
    const props = place?.columns.length ? storedIn(meta, place.columns) : violatedProps(meta, error);
    return props.length === 0 ? [] : [{ entity, path, meta, props }];
  });
  const { path = '', meta, props = [] } = culprit(candidates, error) ?? {};
  for (const prop of props)
    errors.add(childPath(path, stepsTo(meta!, prop).join('.')), new FieldError(complaint));
  if (props.length === 0) errors.add('', new FieldError(complaint));
  setExplanation(error, new InvalidInputError(errors.toMessages()));
}

/** The properties behind a constraint, as far as the error and the mapping tell. */
export function violatedProps(meta: EntityMetadata, error: DatabaseError): EntityProperty[] {
  const { code, column, dataType, constraint, detail = '' } = error;
  if (column !== undefined) return storedProps(meta).filter(({ fieldNames }) => fieldNames.includes(column));
  if (dataType !== undefined) {
    return storedProps(meta).filter(({ columnTypes }) => wordsOf(columnTypes[0]).includes(dataType));
  }
  // The detail of a key reads `Key (a, lower(b))=(…)`, in the server's language. Row-level security withholds it.
  // A row that fits no partition fails as a check with no name, and its detail reads `… (a) = (…)`.
  const isCheck = code === '23514' && constraint !== undefined;
  const listed = isCheck ? undefined : /\((.*?)\) ?= ?\(/s.exec(detail)?.[1];
  if (listed !== undefined) return storedIn(meta, wordsOf(listed));

  const check = meta.root.checks.concat(meta.checks).findLast(({ name }) => name === constraint);
  if (check !== undefined && !check.property) {
    return storedIn(meta, wordsOf(typeof check.expression === 'string' ? check.expression : ''));
  }
  const declared: unknown[] = [
    meta.uniques.find(({ name }) => name === constraint)?.properties,
    check?.property,
  ].flat();
  const usualName = constraint?.replace(/_(unique|key|check)\d*$/, '');
  return storedProps(meta).filter(
    (prop) =>
      declared.includes(prop.name) ||
      (constraint !== undefined && prop.unique === constraint) ||
      usualName === `${meta.root.tableName}_${prop.fieldNames.join('_')}`,
  );
}

/** Of several rows in one table, the one that the database refused is the last whose values it quotes. */
export function culprit<Candidate extends { entity: Row; props: readonly EntityProperty[] }>(
  candidates: readonly Candidate[],
  { detail = '' }: DatabaseError,
): Candidate | undefined {
  const words = detail.split(/[(),\s]+/);
  const isQuoted = (value: unknown): boolean => {
    if (typeof value === 'string') return detail.includes(value);
    const exact = value === null || typeof value === 'number' || typeof value === 'bigint';
    return !exact || words.includes(String(value));
  };
  return (
    candidates.findLast(({ entity, props }) => props.every(({ name }) => isQuoted(entity[name]))) ??
    candidates[0]
  );
}

/** A real table has constraints that no mapping mentions. A transaction that has failed can be asked nothing. */
async function lookUp(
  em: EntityManager,
  { schema, table, constraint = '' }: DatabaseError,
): Promise<Place | undefined> {
  if (schema === undefined || table === undefined || em.isInTransaction()) return undefined;
  // If this fails too, the first error says more.
  const [row] = await em
    .execute<{ table: string; columns: string }[]>(CATALOGUE, [constraint, schema, table])
    .catch(() => []);
  return row && { table: row.table, columns: JSON.parse(row.columns) as string[] };
}

function storedProps(meta: EntityMetadata): EntityProperty[] {
  return meta.props.filter(
    (prop) => prop.fieldNames?.length && !prop.mappedBy && !prop.embeddedProps && !prop.pivotTable,
  );
}

function storedIn(meta: EntityMetadata, columns: readonly string[]): EntityProperty[] {
  return storedProps(meta).filter(({ fieldNames }) => fieldNames.every((column) => columns.includes(column)));
}

/** The names in an SQL expression, without its text, casts and functions. */
function wordsOf(expression = ''): string[] {
  return expression.replace(/'[^']*'|::[\w ]+|\w+\(/g, ' ').match(/[\p{L}\p{N}_$]+/gu) ?? [];
}
