import { Readable } from 'node:stream';
import { expect } from 'chai';
import { failure, ids } from './blog.js';
import { Legacy, Pet } from './legacy.js';

describe('reading tables as people have them', () => {
  const db = new Legacy({
    domainServices: { entities: { Tall: { entity: Pet, defaultFilters: { tall: 'legs > 2' } } } },
  });
  const pets = () => db.service('Pet');
  const found = async (criteria, options?) => ids(await pets().find(criteria, { orderBy: 'id', ...options }));
  const refuses = async (criteria, text: string, options?) => {
    const error = await failure(pets().find(criteria, options));
    expect(error).to.include({ code: 'INVALID_CRITERIA' });
    expect(error.message).to.include(text);
  };
  beforeEach(() =>
    db.sql(`insert into town (name, gone) values ('Ghent', false), ('Doel', true);
      insert into pet (name, legs, fee, chipped, seen, labels, data) values
        ('100% Rex', 4, 9.5, 2001, '2026-01-01 00:00:00.000001+00', '{big,"a,b"}', '{"size": 10, "tags": ["x"]}'),
        ('1000 rex', 2, 20, 2010, '2026-01-01 00:00:00+00', '{}', '{"size": 9}'),
        ('tom_', 3, null, null, null, null, '{"size": "large"}');
      insert into visit (pet_id, town_id) values (1, 1), (2, 2);
      insert into bill (visit_id) values (1), (2)`),
  );

  describe('criteria', () => {
    db.it('take the text of a search literally', async () => {
      expect(await found({ 'name contains': '0%' })).to.deep.equal([1]);
      expect(await found({ 'name ends with': '_' })).to.deep.equal([3]);
      expect(await found("name IENDS WITH 'REX' and name not starts with '100%'")).to.deep.equal([2]);
      expect(await found({ 'labels contains': 'a,b' })).to.deep.equal([1]);
      await refuses({ 'legs contains': 4 }, 'applies to text');
      await refuses({ 'scores contains': 'x' }, 'a whole number');
      await refuses({ 'labels starts with': 'b' }, 'applies to text');
      await refuses({ 'name contains': undefined }, 'takes text');
      await refuses("name starts 'a'", 'Expected "with"');
    });

    db.it('go into a JSON column, whose values may differ in type', async () => {
      expect(await found('data.size > 9')).to.deep.equal([1]);
      expect(await found({ 'data.size': 'large' })).to.deep.equal([3]);
      expect(await found({ 'data.tags icontains': 'X' })).to.deep.equal([1]);
      expect(await found({}, { orderBy: '-data.size' })).to.deep.equal([1, 2, 3]);
      await refuses({ 'data.size': { $ne: null } }, 'does not fit');
      await refuses({}, 'has no field', { orderBy: { "data.a'b": 'asc' } });
      await refuses({}, 'cannot be loaded', { populate: ['data.size'] });
    });

    db.it('have each new operator and JSON path under allow', async () => {
      const allow = { name: ['istarts with'], 'data.size': true, data: true };
      expect(await found("name istarts with 'T' or data.size = 9", { allow, orderBy: 'name' })).to.deep.equal(
        [2, 3],
      );
      await refuses("name contains 'a'", '"contains" may not be used', { allow });
      await refuses("name not istarts with 'a'", 'may not be used', { allow });
      await refuses("data.tags contains 'x'", 'is not a field', { allow });
    });

    db.it("take a bound beyond the column's range, and a number for an SQL domain", async () => {
      expect(await found('fee < 1000 and id between -1e20 and 1e20 and legs > 2.5')).to.deep.equal([1]);
      expect(await found({ 'chipped >': 2005 })).to.deep.equal([2]);
    });

    db.it('take every timestamp that input does, to the microsecond', async () => {
      for (const text of [
        '2026-01-01 00:00:00+00',
        '2026-01-01 05:30:00+0530',
        '2026-01-01',
        'Thu, 01 Jan 2026 00:00:00 GMT',
      ]) {
        expect(await found({ seen: text }), text).to.deep.equal([2]);
      }
      expect(await found({ 'seen in': ['2026-01-01 01:00:00.000001+01'] })).to.deep.equal([1]);
    });

    db.it('ask for no related row with NOT EXISTS', async () => {
      db.queries.length = 0;
      expect(await found('visits is null and not visits.room = 1')).to.deep.equal([2, 3]);
      expect(db.queries.join())
        .to.include('not exists')
        .and.not.match(/not in\b/);
    });

    db.it('sort nulls to either end', async () => {
      for (const orderBy of ['fee nulls first', '+fee NULLS FIRST', { fee: 'asc nulls first' }]) {
        expect(await found({}, { orderBy })).to.deep.equal([3, 1, 2]);
      }
      expect(await found({}, { orderBy: '-fee nulls last' })).to.deep.equal([2, 1, 3]);
      await refuses({}, 'must be "asc" or "desc"', { orderBy: 'fee nulls' });
    });
  });

  describe('every method', () => {
    const everyRead = async (name: string, options = {}) => {
      const service = db.service(name);
      const lists = [
        await service.getAll(options),
        (await service.paginate({}, options)).items,
        (await service.findByCursor({}, options)).items,
        await Array.fromAsync(service.iterate({}, options)),
        await service.findByQuery((qb) => qb),
      ];
      const exists = await Promise.all([1, 2].map((id) => service.exists({ id })));
      return [...lists.map((items) => items.length), await service.count(), exists.filter(Boolean).length];
    };

    db.it('hides a row whose required parent a filter hides', async () => {
      expect(new Set(await everyRead('Visit'))).to.deep.equal(new Set([1]));
      const locking = pets().transactional(() => db.service('Visit').getById(2, { lock: 'update' }));
      expect(await failure(locking)).to.include({ code: 'ENTITY_NOT_FOUND' });
    });

    db.it('hides a row whose optional parent a strict filter hides', async () => {
      await db.sql("insert into owner (name, town_id) values ('ann', null), ('bo', 2)");
      expect(new Set(await everyRead('Owner'))).to.deep.equal(new Set([2]));
      db.em.addFilter({ name: 'near', entity: 'Town', cond: { name: 'Ghent' }, strict: true });
      expect(new Set(await everyRead('Owner'))).to.deep.equal(new Set([1]));
    });

    db.it('gives the same rows whatever it loads with them', async () => {
      expect(new Set(await everyRead('Bill', { populate: ['visit'] }))).to.deep.equal(new Set([2]));
    });

    db.it('counts no collection of a parent that a filter hides', async () => {
      await db.sql(
        "insert into owner (name, gone) values ('ann', false), ('bo', true);\n update pet set owner_id = nullif(id, 3)",
      );
      expect(await found('owner.pets.legs > 0')).to.deep.equal([1]);
      expect(await found('owner.pets is null')).to.deep.equal([2, 3]);
    });

    it('but exists needs a scope', async () => {
      expect(await pets().exists('visits is null')).to.equal(true);
      expect(await failure(pets().iterate().next())).to.include({ code: 'NO_SCOPE' });
    });

    db.it('sees what is queued to be saved', async () => {
      for (const [index, read] of [
        (name) => pets().exists({ name }),
        async (name) => (await pets().findByCursor({ name })).items.length > 0,
      ].entries()) {
        await pets().persist(db.em.create(Pet, { name: `new ${index}` }), { flush: false });
        expect(await read(`new ${index}`)).to.equal(true);
      }
    });
  });

  describe('iterate', () => {
    beforeEach(() => db.sql("insert into pet (name, legs) select 'n', i % 5 from generate_series(1, 47) i"));

    db.it('keeps no entity, and fetches no further than it is read', async () => {
      const batches: number[] = [];
      const detach = pets().events.attach(
        'find.post',
        ({ params }) => void batches.push(params.entities.length),
      );
      for await (const pet of pets().iterate({}, { batchSize: 10, populate: ['visits'] })) {
        expect(pet.visits.length).to.equal(pet.id === 1 ? 1 : 0);
        if (pet.id === 15) break;
      }
      detach();
      expect(batches).to.deep.equal([10, 10]);
      expect([...db.em.getUnitOfWork().getIdentityMap()]).to.deep.equal([]);
    });

    db.it('lets the loop write, inside its transaction and under the default filters', async () => {
      const [[tall]] = await db.sql('select count(*)::int from pet where legs > 2');
      await pets().transactional(async () => {
        await pets().create({ name: 'uncommitted' });
        for await (const { id } of db.service('Tall').iterate({}, { batchSize: 4, plain: true }))
          await pets().update(id, { legs: 0, note: 'seen' });
      });
      expect(await pets().count({ note: 'seen' })).to.equal(tall + 1);
    });

    it("reads in its caller's scope, whoever pulls from it", async () => {
      const [rows, done] = [Promise.withResolvers(), Promise.withResolvers<void>()];
      const scope = db.scoped(async () => {
        db.em.addFilter({ name: 'own', entity: 'Pet', cond: { name: 'n' } });
        rows.resolve(pets().iterate({}, { batchSize: 20 }));
        await done.promise;
      });
      expect(
        await Readable.from(await rows.promise)
          .toArray()
          .finally(done.resolve),
      ).to.have.length(47);
      await scope;
    });

    db.it('refuses a bad batch size', async () => {
      expect(await failure(pets().iterate({}, { batchSize: 0 }).next())).to.include({
        code: 'INVALID_CRITERIA',
      });
    });
  });
});
