import type { MikroORM } from '@mikro-orm/postgresql';
import { quoteIdentifier } from '../identifiers.js';

/**
 * `dbSchema` does not change the search path, so a hand-written `create table car` lands in `public`. Tables are never
 * moved for the user: another application may be using them.
 */
export async function warnOfMisplacedTables(orm: MikroORM, warn: (text: string) => void): Promise<void> {
  const expected = [...orm.getMetadata()]
    .filter(
      ({ tableName, embeddable, virtual, abstract }) => tableName && !embeddable && !virtual && !abstract,
    )
    .map(({ tableName, schema }) => ({
      name: tableName,
      home: (schema === '*' ? undefined : schema) ?? orm.config.get('schema') ?? 'public',
    }))
    .filter(({ home }) => home !== 'public');
  if (expected.length === 0) return;

  const misplaced = await orm.em.getConnection().execute<{ name: string; home: string; found: string }[]>(
    `select distinct name, home, nspname as found
     from json_to_recordset(?) as expected (name text, home text)
     join pg_class on relname = name and relkind in ('r', 'p') and pg_table_is_visible(pg_class.oid)
     join pg_namespace on pg_namespace.oid = relnamespace
     where not exists (select from pg_class c join pg_namespace n on n.oid = c.relnamespace
                       where c.relname = name and n.nspname = home)
     order by name`,
    [JSON.stringify(expected)],
  );
  for (const row of misplaced) {
    const [name, home, found] = [row.name, row.home, row.found].map(quoteIdentifier);
    warn(
      `The table ${name} is in the schema ${found}, and its entity expects it in ${home}, so queries will fail.\n` +
        `  Fix: add a migration with: alter table ${found}.${name} set schema ${home}; ` +
        `and write ${home}.${name} in later ones.`,
    );
  }
}
