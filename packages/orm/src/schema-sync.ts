import { SchemaGenerator } from '@mikro-orm/postgresql';
import type { MikroORM, SchemaDifference } from '@mikro-orm/postgresql';
import { CompiledQuery } from 'kysely';
import { splitDifference } from './schema-difference.js';
import { withSchemaLock } from './server/schema-lock.js';
import { doBlock, quoteLiteral } from './sql-text.js';
import { storedSchema } from './stored-schema.js';

/** MikroORM's `safe` mode still retypes columns, which can round or cut values, and drops indexes. */
class AdditiveSchemaGenerator extends SchemaGenerator {
  mismatches: string[] = [];
  readonly #namespaces: Set<string>;

  constructor(orm: MikroORM, namespaces: string[]) {
    super(orm.em);
    this.#namespaces = new Set(namespaces);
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
    const rows = await connection.execute<{ nspname: string }[]>(
      'select nspname from pg_namespace',
      [],
      'all',
      transaction,
    );
    const generator = new AdditiveSchemaGenerator(
      orm,
      rows.map(({ nspname }) => nspname),
    );
    const fromSchema = await storedSchema(orm, transaction);
    const sql = await generator.getUpdateSchemaSQL({
      fromSchema,
      safe: true,
      dropTables: false,
      wrap: false,
    });
    // As one statement, since PGlite takes no more at a time.
    if (sql.trim())
      await transaction.executeQuery(CompiledQuery.raw(doBlock(`EXECUTE ${quoteLiteral(sql)};`)));
    return [...new Set(generator.mismatches)];
  });
}
