import {
  CheckConstraintViolationException,
  DeadlockException,
  DriverException,
  NotNullConstraintViolationException,
  OptimisticLockError,
} from '@mikro-orm/core';
import { asDomainError } from '@purvey/domain';
import { expect } from 'chai';
import { z } from 'zod';
import { failure } from './blog.js';
import { Bill, Legacy, Pet, Reading, Visit } from './legacy.js';

describe('writes that the database refuses', () => {
  const db = new Legacy({
    domainServices: {
      entities: {
        StrictPet: { entity: Pet, input: { schema: z.strictObject({ name: z.string() }) } },
        OwnedPet: { entity: Pet, writable: ['name', 'owner.name', 'visits.room', 'visits.town'] },
        NoVisit: { entity: Visit, defaultFilters: { none: 'id < 0' } },
        RatedBill: { entity: Bill, writable: ['rate', 'rate.percent'] },
      },
    },
  });
  const pets = () => db.service('Pet');
  const messages = async (write) => asDomainError(await failure(write))?.messages;
  beforeEach(() =>
    db.sql(`insert into town (name) values ('Ghent');
      insert into owner (name) values ('ann'), ('bo');
      insert into pet (name, owner_id) values ('rex', 1), ('tom', null);
      insert into visit (room, pet_id, town_id) values (7, 2, 1);
      insert into rate (percent) values (19)`),
  );

  describe('over a constraint', () => {
    it('are 422 on the field, whether or not the mapping knows the constraint', async () => {
      const writes = [
        ['legs', () => pets().create({ name: 'odd', legs: -1 })],
        ['fee', () => pets().update(1, { fee: 13 })],
        ['chipped', () => pets().update(1, { chipped: 1800 })],
        ['note', () => pets().update(1, { note: null })],
        ['room', () => db.service('Visit').create({ room: 7, town: 1 })],
        ['value', () => db.service('Reading').create({ at: '2026-01-01', probe: 1, value: 100 })],
        ['visits.0.room', () => db.service('OwnedPet').update(1, { visits: [{ room: 7, town: 1 }] })],
        ['legs', async () => pets().persist(Object.assign(await pets().getById(1), { legs: -1 }))],
        ['', () => pets().update(1, { host: 'nowhere' })],
      ] as const;
      for (const [field, write] of writes) {
        const answer = await db.answer(write);
        expect(answer, field).to.include({ status: 422, code: 'INVALID_INPUT' });
        expect(answer.errors).to.have.all.keys(field);
        expect(answer.detail).not.to.match(/insert|update|violates|Failing row|rex/);
      }
    });

    db.it('name the field inside a transaction too, where the error or the usual name tells it', async () => {
      for (const data of [{ legs: -1 }, { note: null }, { chipped: 1 }]) {
        const write = pets().transactional(() => pets().update(1, data));
        expect(await messages(write)).to.have.all.keys(Object.keys(data));
      }
    });

    db.it("keep MikroORM's classes and SQLSTATE, and leave nothing pending", async () => {
      expect(await failure(pets().update(1, { legs: -1 })))
        .to.be.instanceOf(CheckConstraintViolationException)
        .and.include({ code: '23514' });
      expect(await failure(pets().update(1, { note: null }))).to.be.instanceOf(
        NotNullConstraintViolationException,
      );
      await pets().update(1, { name: 'max' });
      expect(await db.sql('select name, legs from pet where id = 1')).to.deep.equal([['max', 4]]);
    });

    it('are 409 where other rows refer to the row, at once or at the commit', async () => {
      const towns = db.service('Town');
      for (const write of [
        () => db.service('Owner').remove(1),
        () => towns.remove(1),
        () => towns.transactional(() => towns.remove(1)),
      ]) {
        expect(await db.answer(write)).to.include({
          status: 409,
          code: 'ROW_IN_USE',
          detail: 'Other records still refer to this one.',
        });
      }
      expect(await failure(db.scoped(() => db.service('Owner').remove(1)))).to.be.instanceOf(DriverException);
    });

    it('do not include a mistake of the application, which stays a 500', async () => {
      for (const sql of ['select 1 / 0', 'select nothing from pet']) {
        expect(await db.answer(() => db.sql(sql))).to.include({ status: 500 });
      }
    });
  });

  describe('over a version', () => {
    it('are 409 if the data carries a stale one, in any form', async () => {
      await db.sql("update pet set name = 'fresh', version = 5 where id = 1");
      for (const data of [
        { name: 'x', version: 4 },
        new URLSearchParams('name=x&version=4'),
        { version: '6' },
      ]) {
        for (const name of ['Pet', 'StrictPet', 'OwnedPet']) {
          const answer = await db.answer(() => db.service(name).update(1, data));
          expect(answer).to.include({ status: 409, code: 'VERSION_CONFLICT' });
        }
      }
      const nested = { owner: { name: 'x', version: 0 } };
      expect(await db.answer(() => db.service('OwnedPet').update(1, nested))).to.include({ status: 409 });
      expect(await db.sql('select name, version from pet where id = 1')).to.deep.equal([['fresh', 5]]);
    });

    db.it('let the present one through, even if the entity was loaded before it', async () => {
      await pets().getById(1);
      await db.sql('update pet set version = 5 where id = 1');
      const data = new URLSearchParams('name=max&version=5');
      expect(await db.service('StrictPet').update(1, data)).to.include({ name: 'max', version: 6 });
      expect(await messages(pets().update(1, { version: 'six' }))).to.have.all.keys('version');
    });

    db.it('notice a change that comes after the check', async () => {
      const service = db.service('OwnedPet');
      const race = () => db.sql('update pet set version = 2 where id = 1');
      const detach = service.events.attach('persist.pre', race);
      const error = await failure(service.update(1, { name: 'late', version: 1 }));
      detach();
      expect(error).to.be.instanceOf(OptimisticLockError);
      expect(asDomainError(error)).to.include({ code: 'VERSION_CONFLICT' });
      await service.flush();
      expect(await db.sql('select name from pet where id = 1')).to.deep.equal([['rex']]);
    });
  });

  describe('over another transaction', () => {
    it('are 409 for a serialization failure and a deadlock', async () => {
      for (const [state, code] of [
        ['40001', 'SERIALIZATION_FAILURE'],
        ['40P01', 'DEADLOCK'],
      ]) {
        const fail = () => db.em.execute(`do $$ begin raise 'secret' using errcode = '${state}'; end $$`);
        expect(await failure(fail())).to.be.instanceOf(DeadlockException);
        const answer = await db.answer(fail);
        expect(answer).to.include({ status: 409, code });
        expect(answer.detail).not.to.include('secret');
      }
    });

    it('are kept out by a row lock, which takes no other row', async function () {
      if (!db.isServer) return this.skip();
      const locking = (name: string, id: number, lock: string, then = async () => {}) =>
        db.scoped(() =>
          pets().transactional(async () => {
            await db.service(name).getById(id, { lock, populate: name === 'Visit' ? ['town'] : [] });
            await then();
          }),
        );
      const [held, done] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      const holder = locking('Visit', 1, 'update', () => (held.resolve(), done.promise));
      await held.promise;
      try {
        expect(asDomainError(await failure(locking('Visit', 1, 'share nowait')))).to.include({
          code: 'ROW_LOCKED',
        });
        await locking('Town', 1, 'update nowait');
      } finally {
        done.resolve();
        await holder;
      }
    });

    it('lose no increment under a row lock', async () => {
      const visits = db.service('Visit');
      const increment = async () => {
        await visits.getById(1);
        await visits.transactional(async () => void (await visits.getById(1, { lock: 'update' })).room++);
      };
      await Promise.all(Array.from({ length: 6 }, () => db.scoped(increment)));
      expect(await db.sql('select room from visit')).to.deep.equal([[13]]);
    });

    db.it('see a locked row as it now is, with unsaved changes kept', async () => {
      const pet = Object.assign(await pets().getById(1), { name: 'max' });
      await db.sql('update pet set owner_id = null, legs = 3 where id = 1');
      await pets().transactional(async () => {
        expect(await pets().getById(1, { lock: 'update' })).to.equal(pet);
        expect(pet).to.include({ name: 'max', legs: 3, owner: null });
        expect(await failure(pets().getById(9, { lock: 'update' }))).to.include({ code: 'ENTITY_NOT_FOUND' });
        expect(await failure(pets().getById(1, { lock: 'all' }))).to.include({ code: 'INVALID_CRITERIA' });
      });
      expect((await failure(pets().getById(1, { lock: 'update' }))).message).to.include(
        'inside transactional()',
      );
    });
  });

  describe('in parallel', () => {
    db.it('all settle, each with the truth about its own row', async () => {
      const outcomes = await Promise.allSettled([
        ...[1, -1, 2].map((legs) => pets().create({ name: 'litter', legs })),
        pets().update(1, { fee: 13 }),
        db.service('Owner').remove(1),
        pets().update(1, { name: 'litter', legs: 3 }),
        db.service('Owner').remove(2),
      ]);
      expect(outcomes.map(({ status }) => status === 'fulfilled')).to.deep.equal([
        true,
        false,
        true,
        false,
        false,
        true,
        true,
      ]);
      expect(await db.sql("select legs from pet where name = 'litter' order by 1")).to.deep.equal([
        [1],
        [2],
        [3],
      ]);
      expect(await db.sql('select name from owner')).to.deep.equal([['ann']]);
    });

    db.it("include a listener's own writes", async () => {
      const log = ({ params }) =>
        Promise.allSettled([-1, 1].map((legs) => pets().create({ name: `of ${params.entity.name}`, legs })));
      const { events } = db.service('Town');
      const detach = events.attach('persist.post', log);
      await Promise.all(['a', 'b'].map((name) => db.service('Town').create({ name })));
      detach();
      expect(await db.sql("select name from pet where name like 'of %' order by 1")).to.deep.equal([
        ['of a'],
        ['of b'],
      ]);
    });
  });

  describe('by matching no row', () => {
    const visits = () => db.service('Visit');

    it('fail if the row has gone', async () => {
      for (const write of [
        (visit) => visits().persist(Object.assign(visit, { room: 1 })),
        (visit) => ((visit.room = 1), visits().flush()),
        (visit) => visits().remove(visit),
        async (visit) => {
          (await visits().getById(1)).room = 2;
          await visits().persist(Object.assign(visit, { room: 1 }));
        },
      ]) {
        await db.sql('insert into visit (id, town_id) values (9, 1)');
        const answer = await db.answer(async () => {
          const visit = await visits().getById(9);
          await db.sql('delete from visit where id = 9');
          await write(visit);
        });
        expect(answer).to.include({ status: 409, code: 'ROW_NOT_WRITTEN' });
      }
      expect(await db.sql('select room from visit')).to.deep.equal([[7]]);
    });

    db.it('fail if a trigger skips the row, unless it hides the row in place of deleting it', async () => {
      await db.sql(`create function skip() returns trigger language plpgsql as 'begin return null; end';
        create trigger skip before update or delete on visit for each row execute function skip();
        create function hide() returns trigger language plpgsql as 'begin update owner set gone = true where id = old.id; return null; end';
        create trigger hide before delete on owner for each row execute function hide()`);
      try {
        expect(await failure(visits().update(1, { room: 1 }))).to.include({ code: 'ROW_NOT_WRITTEN' });
        expect(await failure(visits().remove(1))).to.include({ code: 'ROW_NOT_WRITTEN' });
        const outOfSight = db.service('NoVisit');
        expect(await failure(outOfSight.remove(1, { filters: false }))).to.include({
          code: 'ROW_NOT_WRITTEN',
        });
        expect(await failure(outOfSight.remove(await visits().getById(1)))).to.include({
          code: 'ROW_NOT_WRITTEN',
        });
        await db.service('Owner').remove(2);
        expect(await db.sql('select gone from owner where id = 2')).to.deep.equal([[true]]);
      } finally {
        await db.sql('drop function skip, hide cascade');
      }
    });

    db.it('do not include the loaded rows that a cascade deleted', async () => {
      for (const populate of [[], ['visits']]) {
        await db.sql(
          "insert into pet (id, name) values (9, 'old');\n insert into visit (pet_id, town_id) values (9, 1)",
        );
        await visits().getAll();
        await pets().remove(await pets().getById(9, { populate }));
        await pets().update(1, { legs: populate.length });
      }
      expect(await db.sql('select legs from pet where id = 1')).to.deep.equal([[1]]);
    });

    db.it('do not include a row whose key holds microseconds', async () => {
      await db.sql(`insert into reading select timestamptz '2026-01-01 00:00:00.123456+00' + i * interval '1 day', 1, i
        from generate_series(1, 4) i`);
      const readings = db.service('Reading');
      const [first, second, third, fourth] = await readings.getAll({ orderBy: 'at' });
      await readings.persist(Object.assign(first, { value: 10 }));
      Object.assign(second, { value: 20 });
      await readings.persist(Object.assign(third, { value: 30 }));
      await readings.remove(fourth);
      await readings.update(['2026-01-02 00:00:00.123456+00', 1], { value: 11 });
      expect(await db.sql('select value from reading order by at')).to.deep.equal([[11], [20], [30]]);
    });

    db.it('fail if such a key could mean another row', async () => {
      await db.sql(
        "insert into reading values ('2026-01-01 00:00:00.123+00', 1, 1), ('2026-01-01 00:00:00.123456+00', 1, 2)",
      );
      const reading = await db.em.findOneOrFail(Reading, { value: 2 });
      expect(await failure(db.service('Reading').remove(reading))).to.include({ code: 'ROW_NOT_WRITTEN' });
      expect(await db.sql('select value from reading')).to.have.length(2);
    });

    it('fail on a read-only entity or a view', async () => {
      await db.sql('insert into bill (rate_id, visit_id) values (1, 1)');
      const rates = db.service('Rate');
      for (const write of [
        () => rates.create({ percent: 7 }),
        () => rates.update(1, { percent: 7 }),
        async () => rates.persist(Object.assign(await rates.getById(1), { percent: 7 })),
        () => rates.remove(1),
        () => db.service('Sighting').create({ name: 'x', legs: 1 }),
        () => db.service('RatedBill').update(1, { rate: { percent: 7 } }),
      ]) {
        expect(await db.answer(write)).to.include({ status: 403, code: 'READ_ONLY' });
      }
      expect(await db.answer(() => db.service('RatedBill').update(1, { rate: { id: 1 } }))).to.include({
        status: 200,
      });
    });
  });
});
