import type { Transaction } from '@mikro-orm/core';
import { DatabaseSchema, SchemaComparator } from '@mikro-orm/postgresql';
import type { AbstractSqlConnection, Column, DatabaseTable, MikroORM } from '@mikro-orm/postgresql';
import { CompiledQuery } from 'kysely';
import { qualifiedName, quoteIdentifier } from './identifiers.js';
import { quoteLiteral } from './sql-text.js';

type Query = (sql: string) => Promise<unknown[]>;

/** One piece of SQL that both the database and the entities have. */
interface Spelling {
  /** Asks PostgreSQL whether the two mean the same. */
  areAlike(query: Query): Promise<boolean>;
  /** Gives the stored schema the entities' text. */
  adopt(): void;
}

/**
 * The database's schema, for MikroORM to compare with the entities. MikroORM compares SQL as text, and PostgreSQL stores
 * `a like 'x%'` as `a ~~ 'x%'::text`. So SQL that means the same as the entities' is given in their spelling.
 */
export async function storedSchema(
  orm: MikroORM,
  transaction: Transaction,
  includeWildcardSchema?: boolean,
): Promise<DatabaseSchema> {
  const { config, em, schema } = orm;
  const platform = em.getPlatform();
  const pool = em.getConnection();
  // The transaction may have the only connection, and MikroORM does not pass it to every query.
  const execute: AbstractSqlConnection['execute'] = (query, values, method) =>
    pool.execute(query, values, method, transaction);
  const connection = Object.assign(Object.create(pool) as AbstractSqlConnection, { execute });

  const wanted = schema.getTargetSchema(undefined, includeWildcardSchema);
  const namespaces = wanted.getNamespaces();
  const { skipTables, skipViews } = config.get('schemaGenerator');
  const stored = await DatabaseSchema.create(
    connection,
    platform,
    config,
    undefined,
    namespaces,
    undefined,
    skipTables,
    skipViews,
  );
  await stored.loadRoutines(connection, platform, namespaces);

  const query: Query = async (sql) => (await transaction.executeQuery(CompiledQuery.raw(sql))).rows;
  for (const spelling of spellings(stored, wanted, new SchemaComparator(platform))) {
    await query('savepoint spelling');
    // SQL that PostgreSQL refuses is not what it has.
    if (await spelling.areAlike(query).catch(() => false)) spelling.adopt();
    await query('rollback to savepoint spelling');
  }
  return stored;
}

/** The pieces of SQL that MikroORM would take for changed. */
function* spellings(
  stored: DatabaseSchema,
  wanted: DatabaseSchema,
  comparator: SchemaComparator,
): Generator<Spelling> {
  for (const to of wanted.getTables()) {
    const from = stored.getTable(to.getShortestName(false));
    if (from) yield* tableSpellings(from, to, comparator);
  }
  for (const to of wanted.getViews()) {
    const from = stored.getViews().find(({ name, schema }) => name === to.name && schema === to.schema);
    if (!from || !comparator.diffExpression(from.definition, to.definition)) continue;
    yield {
      async areAlike(query) {
        await query(`create temporary view purvey_spelling as ${to.definition}`);
        const name = quoteLiteral(qualifiedName(from.schema, from.name));
        const sql = `select where pg_get_viewdef('pg_temp.purvey_spelling'::regclass) = pg_get_viewdef(${name}::regclass)`;
        return (await query(sql)).length > 0;
      },
      adopt: () => void (from.definition = to.definition),
    };
  }
}

function* tableSpellings(
  from: DatabaseTable,
  to: DatabaseTable,
  comparator: SchemaComparator,
): Generator<Spelling> {
  // Unlike the table itself, this needs no right to read, and its plan does not depend on the table's indexes.
  const row = (alias: string): string =>
    `json_populate_record(null::${qualifiedName(from.schema, from.name)}, '{}') as ${quoteIdentifier(alias)}`;

  function* compare<Part extends object>(
    [stored, wanted]: [Part | undefined, Part],
    key: keyof Part,
    expression = (text: string, _part: Part): string => text,
    rows = [from.name],
  ): Generator<Spelling> {
    if (!stored) return;
    const [before, after] = [stored[key], wanted[key]];
    if (typeof before !== 'string' || typeof after !== 'string' || before === after) return;
    // MikroORM overlooks most differences of form, but not in these two.
    if (key !== 'default' && key !== 'when' && !comparator.diffExpression(before, after)) return;
    const plan = async (query: Query, sql: string): Promise<string> =>
      JSON.stringify(
        await query(`explain (verbose, costs off) select ${sql} from ${rows.map(row).join(', ')}`),
      );
    yield {
      areAlike: async (query) =>
        (await plan(query, expression(before, stored))) === (await plan(query, expression(after, wanted))),
      adopt: () => void (stored[key] = wanted[key]),
    };
  }

  const typed = (text: string, { type }: Column): string => `(${text})::${type}`;
  for (const column of to.getColumns()) {
    const stored = from.getColumn(column.name);
    // Only a stored column's formula is an expression once this word has gone.
    yield* compare([stored, column], 'generated', (text, part) =>
      typed(text.replace(/\bstored\s*$/i, ''), part),
    );
    if (stored && !comparator.hasSameDefaultValue(stored, column))
      yield* compare([stored, column], 'default', typed);
  }
  for (const check of to.getChecks()) yield* compare([from.getCheck(check.name), check], 'expression');
  for (const index of to.getIndexes()) yield* compare([from.getIndex(index.keyName), index], 'where');
  for (const policy of to.getPolicies()) {
    yield* compare([from.getPolicy(policy.name), policy], 'using');
    yield* compare([from.getPolicy(policy.name), policy], 'check');
  }
  for (const trigger of to.getTriggers()) {
    yield* compare([from.getTrigger(trigger.name), trigger], 'when', undefined, ['old', 'new']);
  }
}
