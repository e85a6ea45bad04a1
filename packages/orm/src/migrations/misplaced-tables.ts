// `dbSchema` does not change the search path, so a hand-written `create table car` lands in `public`. Tables are never
// moved for the user: another application may be using them.
import type { MikroORM } from '@mikro-orm/postgresql';
import { ServiceError } from '@purvey/service-manager';
import { invalid } from '../config.js';
import type { ConnectionSettings } from '../config.js';
import { quoteIdentifier } from '../identifiers.js';
import { recordPlace } from './record.js';

interface Place {
  name: string;
  home: string;
}

/** A table or view that is missing from its `home`, while the search path leads to one of its name. */
interface Misplaced extends Place {
  found: string;
  /** `found` is where a table without a schema is created. */
  first: boolean;
}

/** Warns of the entities' tables and views that queries will not find. */
export async function warnOfMisplacedTables(orm: MikroORM, warn: (text: string) => void): Promise<void> {
  for (const table of await misplaced(orm, placesOf(orm).filter(isQualified))) {
    const { name, home, found } = quoted(table);
    warn(
      `The table ${name} is in the schema ${found}, and its entity expects it in ${home}, so queries will fail.\n` +
        `  Fix: add a migration with: alter table ${found}.${name} set schema ${home}; ` +
        `and write ${home}.${name} in later ones.`,
    );
  }
}

/** Before `schema: 'sync'`, which takes a misplaced table for a missing one. */
export async function checkPlacesForSync(orm: MikroORM, { label, warn }: ConnectionSettings): Promise<void> {
  for (const table of await misplaced(orm, placesOf(orm))) {
    const { name, home, found } = quoted(table);
    if (!isQualified(table) && table.first) {
      const text = `must be ${found} for schema: 'sync', as the search path has put the table ${name} there.`;
      throw ServiceError.from([invalid(`${label}.dbSchema`, text)]);
    }
    warn(
      `Creating an empty ${home}.${name}, although there is a table ${found}.${name}.\n` +
        `  Fix: if that one has this application's rows, drop the new one, then: alter table ${found}.${name} set schema ${home};`,
    );
  }
}

/** Before migrating. The record goes with `dbSchema`, so setting that later makes every migration pending again. */
export async function warnOfMisplacedRecord(orm: MikroORM, warn: (text: string) => void): Promise<void> {
  for (const table of await misplaced(orm, [recordPlace(orm)].filter(isQualified))) {
    const { home, found } = quoted(table);
    warn(
      `Running every migration from the first, as their record in ${home} is new, although there is one in ${found}.\n` +
        `  Fix: if that one is this application's, set migrations.tableName to "${table.found}.${table.name}".`,
    );
  }
}

/** MikroORM writes no schema before a table in `public`, so its queries follow the search path. */
function isQualified({ home }: Place): boolean {
  return home !== 'public';
}

function placesOf(orm: MikroORM): Place[] {
  return [...orm.getMetadata()]
    .filter(
      ({ tableName, embeddable, virtual, abstract }) => tableName && !embeddable && !virtual && !abstract,
    )
    .map(({ tableName, schema }) => ({
      name: tableName,
      home: (schema === '*' ? undefined : schema) ?? orm.config.get('schema') ?? 'public',
    }));
}

async function misplaced(orm: MikroORM, places: Place[]): Promise<Misplaced[]> {
  if (places.length === 0) return [];
  return orm.em.getConnection().execute<Misplaced[]>(
    `select distinct name, home, nspname as found, nspname = current_schema() as first
     from json_to_recordset(?) as expected (name text, home text)
     join pg_class on relname = name and relkind in ('r', 'p', 'v', 'm') and pg_table_is_visible(pg_class.oid)
     join pg_namespace on pg_namespace.oid = relnamespace and nspname <> 'pg_catalog'
     where not exists (select from pg_class c join pg_namespace n on n.oid = c.relnamespace
                       where c.relname = name and n.nspname = home)
     order by name`,
    [JSON.stringify(places)],
  );
}

function quoted({ name, home, found }: Misplaced): Place & { found: string } {
  return { name: quoteIdentifier(name), home: quoteIdentifier(home), found: quoteIdentifier(found) };
}
