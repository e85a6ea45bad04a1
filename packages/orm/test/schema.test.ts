import { readFile } from 'node:fs/promises';
import { defineEntity, p } from '@mikro-orm/core';
import { Migration } from '@mikro-orm/migrations';
import { createMigration, migrate } from '@purvey/orm';
import { expect } from 'chai';
import { logged, migration, useFolder } from './servers.js';
import { Note, boot, column, failureOf, load, useDatabase } from './support.js';

describe('the schema at boot', () => {
  const database = useDatabase();

  it('only ever grows with sync', async () => {
    const before = defineEntity({
      name: 'Item',
      properties: {
        id: p.integer().primary(),
        price: p.decimal().precision(8).scale(2),
        old: p.text().nullable().index(),
      },
    });
    const after = defineEntity({
      name: 'Item',
      properties: { id: p.integer().primary(), price: p.integer(), fresh: p.text().nullable() },
    });
    const Added = defineEntity({
      name: 'Added',
      properties: { id: p.integer().primary(), item: () => p.manyToOne(after) },
    });
    const Gone = defineEntity({ name: 'Gone', properties: { id: p.integer().primary() } });
    {
      await using app = await boot({ ...database.orm, entities: [before, Gone] });
      await app.services
        .get('entityManager')
        .execute("insert into item (id, price, old) values (1, 1.25, 'kept')");
    }
    const lines: string[] = [];
    await using app = await boot({
      ...database.orm,
      entities: [after, Added],
      silent: false,
      logger: (line) => lines.push(line),
    });
    const em = app.services.get('entityManager');
    expect(await em.execute('select * from item')).to.deep.equal([
      { id: 1, price: '1.25', old: 'kept', fresh: null },
    ]);
    expect([await column(em, 'gone', 'id'), await column(em, 'added', 'id')]).to.deep.equal([[], []]);
    expect(await em.execute("select from pg_indexes where indexname = 'item_old_index'")).to.have.length(1);
    expect(lines.at(-1)).to.include('need a migration: item.price');
  });

  /** Boots with each version of an entity in turn, and returns what the last boot said needs a migration. */
  async function leftAfter(...versions: object[]): Promise<string[]> {
    const lines: string[] = [];
    for (const version of versions) {
      lines.length = 0;
      const entity = defineEntity(version as Parameters<typeof defineEntity>[0]);
      await (await boot({ ...database.orm, entities: [entity], ...logged(lines) })).close();
    }
    return /need a migration: (.*)\.$/.exec(lines.join('\n'))?.[1]!.split(/, (?!so)/) ?? [];
  }
  const id = () => p.integer().primary();

  it('takes an expression that PostgreSQL spells differently for the same, and reports a changed one', async () => {
    const version = (pattern: string) => ({
      name: 'Word',
      properties: { id: id(), a: p.text(), flag: p.boolean().generated(`(a like '${pattern}') stored`) },
      checks: [{ name: 'word_check', expression: `a not like '${pattern}?'` }],
    });
    expect(await leftAfter(version('x%'), version('x%'))).to.deep.equal([]);
    expect(await leftAfter(version('y%'))).to.have.members(['word.flag', 'word.word_check']);
  });

  describe('with SQL in every place that PostgreSQL respells', () => {
    const path = useFolder();
    const version = (pattern: string) => [
      defineEntity({
        name: 'Phrase',
        properties: {
          id: id(),
          a: p.string().defaultRaw(`lower('X') || '${pattern}'`),
          flag: p.boolean().generated(`(a like '${pattern}') stored`),
        },
        checks: [{ name: 'phrase_check', expression: `a not in ('b', 'c') or a ilike '${pattern}'` }],
        indexes: [{ name: 'phrase_index', properties: ['a'], where: `a like '${pattern}'` }],
        policies: [{ name: 'phrase_policy', using: `phrase.a like '${pattern}'` }],
        triggers: [
          {
            name: 'phrase_trigger',
            timing: 'after',
            events: ['insert'],
            when: `new.a like '${pattern}'`,
            body: 'return new;',
          },
        ],
      }),
      defineEntity({
        name: 'Match',
        view: true,
        expression: `select id from phrase where a like '${pattern}'`,
        properties: { id: id() },
      }),
    ];
    const PARTS = ['flag', 'phrase_check', 'phrase_index', 'phrase_policy', 'phrase_trigger', 'match'];

    it('reports only what has changed', async () => {
      const said = async (pattern: string): Promise<string> => {
        const lines: string[] = [];
        await (await boot({ ...database.orm, entities: version(pattern), ...logged(lines) })).close();
        return lines.filter((line) => line.includes('need a migration')).join();
      };
      expect([await said('x%'), await said('x%')]).to.deep.equal(['', '']);
      const changed = await said('y%');
      for (const part of [...PARTS, 'phrase.a']) expect(changed).to.include(part);
    });

    it('gets a migration only for what has changed', async () => {
      await using first = await load({ ...database.orm, entities: version('x%'), silent: true });
      const sql = await (await first.services.getAsync('orm')).schema.getCreateSchemaSQL({ wrap: false });
      await first.close();
      const create = migration('Create', [`do $all$ begin execute $sql$${sql}$sql$; end $all$`]);
      const written = async (pattern: string): Promise<string | undefined> => {
        const migrations = { path: path(), migrationsList: [create] };
        await using app = await load({ ...database.orm, entities: version(pattern), migrations });
        const file = await createMigration(app);
        return file && (await readFile(file, 'utf8'));
      };
      expect(await written('x%')).to.equal(undefined);
      const changed = await written('y%');
      for (const part of [...PARTS, 'set default']) expect(changed).to.include(part);
    });
  });

  it('refuses a view without a key, and says how to map it', async () => {
    const view = { name: 'Total', expression: 'select 1 as n', properties: { n: p.integer() } };
    const error = await failureOf(
      boot({ ...database.orm, entities: [defineEntity({ ...view, view: true })] }),
    );
    expect(error.message).to.include('the view Total, which has no primary key');
    const Total = defineEntity(view);
    await using app = await boot({ ...database.orm, entities: [Total] });
    expect((await app.services.get('entityManager').fork().findAll(Total))[0]!.n).to.equal(1);
  });

  it('reports what the entities no longer have only if it can make a write fail', async () => {
    const before = {
      name: 'Part',
      properties: {
        id: id(),
        required: p.text(),
        renamed: p.integer(),
        optional: p.text().nullable().unique(),
        filled: p.boolean().default(true),
        code: p.text().unique(),
        size: p.double().index().check('size > 0'),
      },
    };
    const after = {
      name: 'Part',
      properties: { id: id(), other: p.integer(), code: p.text(), size: p.double() },
    };
    expect(await leftAfter(before, after)).to.have.members([
      'part.required (required and unmapped, so inserts fail)',
      'part.renamed (required and unmapped, so inserts fail)',
      'part.part_code_unique',
      'part.part_size_check',
    ]);
  });

  it("keeps a table's comment while it adds a column", async () => {
    const version = (more: object) => ({ name: 'Box', comment: 'kept', properties: { id: id(), ...more } });
    await leftAfter(version({}), version({ label: p.text().nullable() }));
    await using app = await boot({ ...database.orm, schema: 'none' });
    const rows = await app.services
      .get('entityManager')
      .execute("select obj_description('box'::regclass) as text");
    expect(rows).to.deep.equal([{ text: 'kept' }]);
  });

  class CreateNotes extends Migration {
    override async up() {
      await this.execute('create table note (id serial primary key, text text not null)');
      const em = this.getEntityManager();
      em.create(Note, { text: 'migrated' });
      await em.flush();
    }
  }
  class Broken extends Migration {
    override async up() {
      this.addSql('select 1/0');
    }
  }

  it('is left as it was by a failed migration, and is migrated once', async () => {
    const orm = { ...database.orm, entities: [Note] };
    const error = await failureOf(
      boot({ ...orm, schema: 'migrate', migrations: { migrationsList: [CreateNotes, Broken] } }),
    );
    expect(error.message).to.include('division by zero');

    await using app = await boot({ ...orm, schema: 'none', migrations: { migrationsList: [CreateNotes] } });
    const em = app.services.get('entityManager');
    expect((await failureOf(column(em, 'note', 'text'))).message).to.include('does not exist');
    expect(await app.services.runInScope({}, () => migrate(app))).to.deep.equal(['CreateNotes']);
    expect(await migrate(app)).to.deep.equal([]);
    expect(await column(em, 'note', 'text')).to.deep.equal(['migrated']);
  });
});
