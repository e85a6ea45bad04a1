import { describeService, pathMistake } from '@purvey/domain';
import { expect } from 'chai';
import { z } from 'zod';
import { failure } from '../blog.js';
import { Legacy, Pet } from '../legacy.js';

const ZONES = [undefined, 'Europe/Berlin', 'America/Sao_Paulo', 'Pacific/Kiritimati'];
const SCHEMAS = {
  date: { schema: z.object({ born: z.date(), seen: z.date().optional() }) },
  coerced: { schema: z.object({ born: z.coerce.date() }) },
  unconverted: { schema: z.object({ born: z.coerce.date() }), convert: false },
  piped: { schema: z.object({ born: z.string().transform((text) => new Date(text)) }) },
};
const zoned = Object.entries(SCHEMAS).flatMap(([name, input]) =>
  ZONES.flatMap((inner) =>
    ZONES.map((outer) => [
      `${name} ${inner} ${outer}`,
      { entity: Pet, input: { ...input, timeZone: inner }, timeZone: outer },
    ]),
  ),
);

describe('saving input', () => {
  const db = new Legacy({
    domainServices: {
      entities: {
        ...Object.fromEntries(zoned),
        Nested: { entity: Pet, writable: ['name', 'owner.name', 'owner.email'] },
        Linking: { entity: Pet, writable: ['name', 'owner', 'owner.name'] },
        Guarded: {
          entity: Pet,
          writable: ['name', 'note'],
          strategies: { note: { hydrate: (text) => text.toUpperCase() } },
          input: {
            schema: z.strictObject({ name: z.string(), note: z.string().optional(), owner: z.int() }),
            validators: {
              name: { name: 'UniqueObject', options: { entity: Pet, fields: ['name', 'owner'] } },
            },
          },
        },
        Misspelt: { entity: Pet, writable: ['nmae'] },
      },
    },
  });
  beforeEach(() =>
    db.sql(`insert into owner (name, email) values ('ann', 'ann@example.com'), ('bo', null);
      insert into pet (name, owner_id) values ('rex', 1), ('tom', null)`),
  );

  db.it('stores a day as it was written, whatever the schema and the zones', async () => {
    // São Paulo had no midnight on the second of these.
    for (const born of ['2024-05-31', '2018-11-04', '2024-05-31T23:30-05:00']) {
      for (const [name] of zoned) {
        expect((await db.service(name).update(1, { born })).born, `${name} ${born}`).to.equal(
          born.slice(0, 10),
        );
      }
    }
  });

  db.it("reads a time in the service's zone if the input has none, and sees a Date from there", async () => {
    const data = { born: new Date('2024-05-30T22:30Z'), seen: '2024-05-31T12:00' };
    const pet = await db.service('date undefined Europe/Berlin').update(1, data);
    expect(pet).to.deep.include({ born: '2024-05-31', seen: new Date('2024-05-31T10:00Z') });
  });

  db.it('edits the linked row when a to-one has no id, and makes one only if none is linked', async () => {
    await db.service('Nested').update(1, { owner: { name: 'anna' } });
    await db.service('Linking').update(1, { owner: { id: '', name: 'anne' } });
    await db.service('Nested').update(2, { owner: { name: 'cy' } });
    expect(
      await db.sql('select o.id, o.name, email from pet join owner o on o.id = owner_id order by 1'),
    ).to.deep.equal([
      [1, 'anne', 'ann@example.com'],
      [3, 'cy', null],
    ]);
  });

  db.it(
    "takes the server's values in place of the client's, outside writable, the schema and strategies",
    async () => {
      const pets = db.service('Guarded');
      const owner = await db.service('Owner').getById(2);
      const pet = await pets.create(
        { name: 'rex', note: 'a', owner: 1 },
        { values: { owner, legs: 3, note: 'b' } },
      );
      await pets.update(1, { name: 'max', note: 'c' }, { values: { owner: 2, note: undefined } });
      expect(
        await db.sql('select id, name, legs, note, owner_id from pet where owner_id = 2 order by 1'),
      ).to.deep.equal([
        [1, 'max', 4, '', 2],
        [pet.id, 'rex', 3, 'b', 2],
      ]);
      expect((await failure(pets.create({ name: 'rex' }, { values: { owner } }))).messages).to.have.all.keys(
        'name',
      );
    },
  );

  db.it('leaves a list of numbers on the entity as a read would give it', async () => {
    expect((await db.service('Pet').update(1, { scores: ['1', 2] })).scores).to.deep.equal([1, 2]);
  });

  db.it('refuses a value or an option that does not exist', async () => {
    const pets = db.service('Pet');
    expect((await failure(pets.create({ name: 'a' }, { values: { ownr: 1 } }))).message).to.include(
      '"owner"',
    );
    expect((await failure(pets.create({ name: 'a' }, { value: {} }))).message).to.include('"values"');
  });

  it('describes a service and checks a path with no query', () => {
    db.queries.length = 0;
    const { meta, jsonSchema, ...rest } = describeService(db.service('Guarded'));
    expect(rest).to.deep.equal({
      writable: ['name', 'note'],
      hasSchema: true,
      pageSize: 15,
      maxPageSize: 100,
    });
    expect(jsonSchema).to.have.nested.property('properties.owner.type', 'integer');
    expect(() => describeService(db.service('Misspelt'))).to.throw('"nmae" cannot be writable');
    const mistake = (use, path) => pathMistake(meta, db.em.getPlatform(), use, path);
    expect(mistake('filter', 'visits.room')).to.equal(undefined);
    expect(mistake('sort', 'visits.room')).to.include('has many rows');
    expect(mistake('filter', 'owner.nmae')).to.include('Did you mean "owner.name"?');
    expect(db.queries).to.deep.equal([]);
  });
});
