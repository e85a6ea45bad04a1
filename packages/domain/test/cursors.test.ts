import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Blog, failure, ids } from './blog.js';
import { BLOG_ROWS, LEGACY_ROWS } from './fixtures/cursor-rows.js';
import { Legacy, walk } from './legacy.js';

/** By entity and order, the `endCursor` that version 0.1.0 gave for the first five rows. */
const released = JSON.parse(readFileSync(new URL('fixtures/released-cursors.json', import.meta.url), 'utf8'));

async function continuesFromReleased(cursors, service: (name: string) => never) {
  for (const [name, byOrder] of Object.entries(cursors)) {
    for (const [orderBy, cursor] of Object.entries(byOrder)) {
      const shown = (items) =>
        items.map((item) =>
          JSON.stringify(item.id ?? item, (_, value) => (typeof value === 'bigint' ? String(value) : value)),
        );
      // That version walked in key order where only the entity had an order.
      const all = shown(
        await service(name).find({}, { orderBy: orderBy || (name === 'Song' ? 'id' : ''), offset: 0 }),
      );
      const label = `${name} by "${orderBy}"`;
      expect(shown(await walk(service(name), {}, { orderBy, first: 4, after: cursor })), label).to.deep.equal(
        all.slice(5),
      );
      expect(shown(await walk(service(name), {}, { orderBy, last: 3, before: cursor })), label).to.deep.equal(
        all.slice(0, 4),
      );
    }
  }
}

describe('cursors', () => {
  const db = new Legacy();
  const column = async (sql: string) => (await db.sql(sql)).flat();
  const bothWays = async (name: string, orderBy: string, expected: unknown[], show = ids, criteria = {}) => {
    for (const size of [{ first: 7 }, { last: 7 }]) {
      const found = await db.scoped(() => walk(db.service(name), criteria, { orderBy, ...size }));
      expect(show(found), `${orderBy} ${Object.keys(size)}`).to.deep.equal(expected);
    }
  };

  db.it('that version 0.1.0 handed out go on from their row, to the microsecond', async () => {
    await db.sql(LEGACY_ROWS);
    await continuesFromReleased(released.legacy, (name) => db.service(name));
  });

  db.it('of that version still work once their row has gone', async () => {
    await db.sql(
      `${LEGACY_ROWS};\n delete from pet where id = (select id from pet order by seen, id offset 4 limit 1)`,
    );
    const rest = await walk(
      db.service('Pet'),
      {},
      { orderBy: 'seen', first: 4, after: released.legacy.Pet.seen },
    );
    expect(ids(rest)).to.deep.equal(await column('select id from pet order by seen, id offset 4'));
  });

  it('give each row once where timestamps hold microseconds or are infinite', async () => {
    await db.sql(`insert into town (name) values ('Ghent');
      insert into visit (at, ended, town_id) select now() + i * 7 % 20 * interval '130 us',
        case i % 9 when 0 then null when 1 then 'infinity' else localtimestamp + i % 13 * interval '1 us' end, 1
        from generate_series(1, 40) i`);
    for (const order of ['at', 'at desc', 'ended', 'ended desc nulls last, at', 'ended nulls first']) {
      await bothWays('Visit', order, await column(`select id from visit order by ${order}, id`));
    }
  });

  it('and the other reads keep rows apart whose keys differ by microseconds', async () => {
    await db.sql(
      "insert into reading select timestamptz '2026-01-01 00:00+00' + i * interval '300 us', 1, i from generate_series(0, 19) i",
    );
    const values = (items) => items.map(({ value }) => value);
    const expected = await column('select value from reading order by at desc');
    await bothWays('Reading', '-at', expected, values);
    const readings = db.service('Reading');
    await db.scoped(async () => {
      expect(values(await readings.getAll({ orderBy: '-at' }))).to.deep.equal(expected);
      expect(
        values(await Array.fromAsync(readings.iterate({}, { orderBy: '-at', batchSize: 6 }))),
      ).to.deep.equal(expected);
      expect(await readings.getById(['2026-01-01 00:00:00.0006+00', 1])).to.include({ value: 2 });
    });
  });

  it("follow the entity's own order unless they are given another", async () => {
    await db.sql(
      `${LEGACY_ROWS};\n update song set owner_id = 1 + id % 4;\n update owner set name = 'o' || id % 2, email = 'e' || 9 - id`,
    );
    await bothWays('Song', '', await column('select id from song order by title desc, id'));
    await bothWays('Song', 'plays', await column('select id from song order by plays, id'));
    const orderBy = 'owner.name,owner.email';
    const expected = await column(
      'select s.id from song s join owner o on o.id = owner_id order by name, email, s.id',
    );
    await bothWays('Song', orderBy, expected);
    expect(ids(await db.scoped(() => db.service('Song').getAll({ orderBy, limit: 50 })))).to.deep.equal(
      expected,
    );
  });

  it('walk a view with no key, where rows can be alike', async () => {
    await db.sql("insert into pet (name, legs) select 'n' || i % 2, i % 3 from generate_series(1, 30) i");
    const show = (items) => items.map(({ name, legs }) => name + legs);
    await bothWays(
      'Sighting',
      '-legs',
      await column('select name || legs from pet order by legs desc, name'),
      show,
    );
    await bothWays('Sighting', '', await column('select name || legs from pet order by name, legs'), show);
  });

  db.it('load nothing for the sake of their order', async () => {
    await db.sql(`${LEGACY_ROWS};\n update owner set email = 'secret@example.com'`);
    const options = { allow: ['owner.name'], orderBy: 'owner.name', first: 3 };
    for (const plain of [false, true]) {
      const { items } = await db.service('Pet').findByCursor({}, { ...options, plain });
      expect(items).to.have.length(3);
      expect(JSON.stringify(items)).not.to.match(/secret|owner \d/);
    }
  });

  db.it('are made from the row, and not from unsaved changes to its entity', async () => {
    await db.sql(LEGACY_ROWS);
    const pets = db.service('Pet');
    for (const pet of await pets.getAll()) pet.name = 'zzz';
    expect(ids(await walk(pets, {}, { orderBy: 'name', first: 2 }))).to.deep.equal(
      await column('select id from pet order by name, id'),
    );
  });

  db.it('are refused, or mean some place, if a value has been altered', async () => {
    await db.sql(LEGACY_ROWS);
    const pets = db.service('Pet');
    for (const orderBy of ['legs', 'born', 'seen', 'fee', 'name', 'data.a']) {
      const { endCursor } = await pets.findByCursor({}, { orderBy, first: 1 });
      const [mark, , id] = JSON.parse(Buffer.from(endCursor, 'base64url').toString());
      for (const value of [
        "'?",
        '\0',
        '1.5',
        '2024-02-30',
        '2024-01-01T00:00+23',
        '"\\u0000"',
        '1e9999999',
        true,
        {},
        [1],
      ]) {
        const after = Buffer.from(JSON.stringify([mark, value, id])).toString('base64url');
        const outcome = await pets.findByCursor({}, { orderBy, after }).then(
          () => 'INVALID_CRITERIA',
          (error) => error.code,
        );
        expect(outcome, `${orderBy} ${value}`).to.equal('INVALID_CRITERIA');
      }
    }
    expect(
      await failure(pets.findByCursor({}, { orderBy: 'fee nulls first', after: released.legacy.Pet.fee })),
    ).to.include({ code: 'INVALID_CRITERIA' });
  });

  describe('over every kind of column and key', () => {
    const blog = new Blog();

    it(
      'go on from those of version 0.1.0',
      blog.test(async (em) => {
        for (const statement of BLOG_ROWS.split(/;\n/)) await em.execute(statement);
        await continuesFromReleased(released.blog, (name) => blog.service(name));
      }),
    );
  });
});
