import { defineEntity, p } from '@mikro-orm/core';
import { Migration } from '@mikro-orm/migrations';
import { migrate } from '@purvey/orm';
import { expect } from 'chai';
import { Note, boot, column, failureOf, useDatabase } from './support.js';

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
