import type { Transaction } from '@mikro-orm/core';
import { SchemaGenerator } from '@mikro-orm/postgresql';
import type { AbstractSqlConnection, MikroORM, SchemaDifference } from '@mikro-orm/postgresql';
import { CompiledQuery } from 'kysely';
import { splitDifference } from './schema-difference.js';
import type { Mismatch } from './schema-difference.js';
import { withSchemaLock } from './server/schema-lock.js';
import { doBlock, quoteLiteral } from './sql-text.js';

/** MikroORM's `safe` mode still retypes columns, which can round or cut values, and drops indexes. */
class AdditiveSchemaGenerator extends SchemaGenerator {
  protected override readonly connection: AbstractSqlConnection;
  mismatches: Mismatch[] = [];
  #namespaces = new Set<string>();

  /** Reads the schema inside `transaction`, which may have the only connection. */
  constructor(orm: MikroORM, transaction: Transaction) {
    super(orm.em);
    const connection = orm.em.getConnection();
    const execute: AbstractSqlConnection['execute'] = (query, values, method) =>
      connection.execute(query, values, method, transaction);
    this.connection = Object.assign(Object.create(connection) as AbstractSqlConnection, { execute });
  }

  override async getUpdateSchemaSQL(): Promise<string> {
    const rows = await this.connection.execute<{ nspname: string }[]>('select nspname from pg_namespace');
    this.#namespaces = new Set(rows.map(({ nspname }) => nspname));
    return super.getUpdateSchemaSQL({ safe: true, dropTables: false, wrap: false });
  }

  override async ensureDatabase(): Promise<boolean> {
    return false;
  }

  override diffToSQL(
    difference: SchemaDifference,
    options: Parameters<SchemaGenerator['diffToSQL']>[1],
  ): string {
    const { additions, mismatches } = splitDifference(difference);
    this.mismatches = mismatches;
    // MikroORM takes an empty schema for a missing one, and the role may have no right to create any.
    const newNamespaces = new Set([...additions.newNamespaces].filter((name) => !this.#namespaces.has(name)));
    return super.diffToSQL({ ...additions, newNamespaces }, options);
  }
}

/** Creates the tables, columns, indexes and constraints that are missing, and returns what it left different. */
export function addMissingSchema(orm: MikroORM, log: (line: string) => void): Promise<string[]> {
  const connection = orm.em.getConnection();
  return withSchemaLock(orm, log, async (transaction) => {
    const generator = new AdditiveSchemaGenerator(orm, transaction);
    const sql = await generator.getUpdateSchemaSQL();
    // As one statement, since PGlite takes no more at a time.
    if (sql.trim())
      await transaction.executeQuery(CompiledQuery.raw(doBlock(`EXECUTE ${quoteLiteral(sql)};`)));
    const names: string[] = [];
    for (const { name, expressions } of generator.mismatches) {
      if (!expressions || !(await areAlike(connection, expressions, transaction))) names.push(name);
    }
    return [...new Set(names)];
  });
}

/** MikroORM compares expressions as text, and PostgreSQL stores `a like 'x%'` as `a ~~ 'x%'::text`. */
async function areAlike(
  connection: AbstractSqlConnection,
  { table, from, to }: NonNullable<Mismatch['expressions']>,
  ctx: Transaction,
): Promise<boolean> {
  const sql = `explain (verbose, format json) select ${from}, ${to} from json_populate_record(null::${table}, '{}')`;
  try {
    const { rows } = await connection.transactional(
      (savepoint) => savepoint.executeQuery<{ 'QUERY PLAN': unknown }>(CompiledQuery.raw(sql)),
      { ctx },
    );
    const plan = rows[0]!['QUERY PLAN'];
    const [{ Plan }] = (typeof plan === 'string' ? JSON.parse(plan) : plan) as [
      { Plan: { Output: string[] } },
    ];
    return Plan.Output[0] === Plan.Output[1];
  } catch {
    // An expression that PostgreSQL refuses is not the one that it has.
    return false;
  }
}
