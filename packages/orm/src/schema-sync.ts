import { SchemaGenerator } from '@mikro-orm/postgresql';
import type { MikroORM, SchemaDifference, TableDifference } from '@mikro-orm/postgresql';

/** MikroORM's `safe` mode still retypes columns, which can round or cut values, and drops indexes. */
class AdditiveSchemaGenerator extends SchemaGenerator {
  /** The changes that were left out and that the entities may rely on. */
  readonly skipped: string[] = [];

  override diffToSQL(
    difference: SchemaDifference,
    options: Parameters<SchemaGenerator['diffToSQL']>[1],
  ): string {
    const changedTables = Object.entries(difference.changedTables).map(([name, table]) => [
      name,
      this.#additions(table),
    ]);
    this.skipped.push(...Object.keys(difference.changedViews), ...Object.keys(difference.changedRoutines));
    return super.diffToSQL(
      {
        ...difference,
        ...nothingFor('removedTables', 'changedViews', 'removedViews', 'changedRoutines', 'removedRoutines'),
        changedTables: Object.fromEntries(changedTables),
        removedNamespaces: new Set(),
        removedNativeEnums: [],
        orphanedForeignKeys: [],
      },
      options,
    );
  }

  #additions(table: TableDifference): TableDifference {
    const { changedColumns, changedChecks, changedIndexes, changedForeignKeys } = table;
    const changed = { ...changedColumns, ...changedChecks, ...changedIndexes, ...changedForeignKeys };
    this.skipped.push(...Object.keys(changed).map((name) => `${table.name}.${name}`));
    // A rename is only MikroORM's guess from one column going and a like one coming.
    const guessedRenames = Object.values(table.renamedColumns).map((column) => [column.name, column]);
    const newPolicies = Object.entries(table.addedPolicies).filter(([name]) => !table.removedPolicies[name]);
    return {
      ...table,
      ...nothingFor('changedColumns', 'removedColumns', 'renamedColumns', 'changedChecks', 'removedChecks'),
      ...nothingFor('changedIndexes', 'removedIndexes', 'renamedIndexes', 'removedPolicies'),
      ...nothingFor('changedForeignKeys', 'removedForeignKeys', 'changedTriggers', 'removedTriggers'),
      addedColumns: { ...table.addedColumns, ...Object.fromEntries(guessedRenames) },
      addedPolicies: Object.fromEntries(newPolicies),
      changedComment: undefined,
      changedPartitioning: undefined,
      changedRlsEnabled: table.changedRlsEnabled || undefined,
      changedRlsForced: table.changedRlsForced || undefined,
    };
  }
}

function nothingFor(...kinds: (keyof SchemaDifference | keyof TableDifference)[]): object {
  return Object.fromEntries(kinds.map((kind) => [kind, {}]));
}

/** Creates the tables, columns, indexes and constraints that are missing, and returns what it left different. */
export async function addMissingSchema(orm: MikroORM): Promise<string[]> {
  const generator = new AdditiveSchemaGenerator(orm.em);
  const sql = await generator.getUpdateSchemaSQL({ safe: true, dropTables: false, wrap: false });
  // PostgreSQL runs the statements of one script as one transaction.
  if (sql.trim()) await orm.em.getConnection().executeDump(sql);
  return generator.skipped;
}
