import type { Column, SchemaDifference, TableDifference } from '@mikro-orm/postgresql';

// Only the kinds of difference that are listed here are applied or passed over. Any other is reported.
const SCHEMA_ADDITIONS = ['newNamespaces', 'newNativeEnums', 'newTables', 'newViews', 'newRoutines'];
const SCHEMA_LEFTOVERS = [
  ...['removedTables', 'removedViews', 'removedRoutines', 'removedNamespaces', 'removedNativeEnums'],
  'orphanedForeignKeys',
];
const TABLE_PARTS = ['Columns', 'Indexes', 'Checks', 'ForeignKeys', 'Triggers', 'Policies'] as const;

/** Divides what MikroORM would change into what only adds, and what is left and can make a query fail. */
export function splitDifference(difference: SchemaDifference): {
  additions: SchemaDifference;
  mismatches: string[];
} {
  const { fromSchema, changedTables, ...kinds } = difference;
  const tables = Object.entries(changedTables);
  const additions = {
    ...onlyKinds(kinds, SCHEMA_ADDITIONS),
    fromSchema,
    changedTables: Object.fromEntries(tables.map(([name, table]) => [name, additionsTo(table)])),
  };
  const others = Object.entries(kinds)
    .filter(([kind]) => !SCHEMA_ADDITIONS.includes(kind) && !SCHEMA_LEFTOVERS.includes(kind))
    .flatMap(([, entries]) => Object.keys(entries));
  return { additions, mismatches: [...others, ...tables.flatMap(([, table]) => mismatchesOf(table))] };
}

/** `kinds`, with all but the `kept` made empty. */
function onlyKinds<Kinds extends object>(kinds: Kinds, kept: string[]): Kinds {
  const empty = (entries: unknown): object => (Symbol.iterator in Object(entries) ? [] : {});
  return Object.fromEntries(
    Object.entries(kinds).map(([kind, entries]) => [kind, kept.includes(kind) ? entries : empty(entries)]),
  ) as Kinds;
}

/** The members of a table's difference that are tables of columns, indexes and the like. */
function partsOf(table: TableDifference): Record<string, Record<string, unknown>> {
  const { name, fromTable, toTable, changedComment, changedPartitioning, ...rest } = table;
  const { changedRlsEnabled, changedRlsForced, ...parts } = rest;
  return parts;
}

function additionsTo(table: TableDifference): TableDifference {
  const { name, fromTable, toTable } = table;
  const parts = onlyKinds(partsOf(table), []);
  for (const part of TABLE_PARTS) {
    // MikroORM describes some changes as a removal and an addition of the same name.
    const added = Object.entries(table[`added${part}`]);
    parts[`added${part}`] = Object.fromEntries(
      added.filter(([key]) => !Object.hasOwn(table[`removed${part}`], key)),
    );
  }
  // A rename is only MikroORM's guess from one column going and a like one coming.
  for (const column of Object.values(table.renamedColumns)) parts.addedColumns![column.name] = column;
  return {
    ...(parts as unknown as TableDifference),
    ...{ name, fromTable, toTable },
    changedRlsEnabled: table.changedRlsEnabled || undefined,
    changedRlsForced: table.changedRlsForced || undefined,
  };
}

function mismatchesOf(table: TableDifference): string[] {
  const mismatches: string[] = [];
  if (table.changedPartitioning) mismatches.push(`${table.name} (its partitions)`);
  if (table.changedRlsEnabled === false || table.changedRlsForced === false) {
    mismatches.push(`${table.name} (its row level security)`);
  }
  for (const [kind, entries] of Object.entries(partsOf(table))) {
    if (TABLE_PARTS.some((part) => kind === `added${part}`)) continue;
    for (const key of Object.keys(entries).filter((key) => !isHarmless(table, kind, key))) {
      const blocks = /^(removed|renamed)Columns$/.test(kind) && !table.toTable.hasColumn(key);
      mismatches.push(`${table.name}.${key}${blocks ? ' (required and unmapped, so inserts fail)' : ''}`);
    }
  }
  return mismatches;
}

/** Whether the entities work although the table keeps this as it is. */
function isHarmless(table: TableDifference, kind: string, key: string): boolean {
  const { fromTable, toTable } = table;
  const unmapped = (column: string | undefined): boolean =>
    column !== undefined && !toTable.hasColumn(column);
  switch (kind) {
    case 'removedColumns':
    case 'renamedColumns':
      return unmapped(key) && fillsItself(fromTable.getColumn(key)!);
    case 'changedColumns':
      return [...table.changedColumns[key]!.changedProperties].every((property) => property === 'comment');
    case 'removedIndexes': {
      const { unique, columnNames } = table.removedIndexes[key]!;
      return !toTable.hasIndex(key) && (!unique || columnNames.some(unmapped));
    }
    case 'removedChecks':
      return unmapped(table.removedChecks[key]!.columnName);
    case 'removedForeignKeys':
      return table.removedForeignKeys[key]!.columnNames.some(unmapped);
    default:
      return kind === 'renamedIndexes';
  }
}

function fillsItself(column: Column): boolean {
  return Boolean(column.nullable || column.autoincrement || column.generated) || column.default != null;
}
