import { setTimeout as sleep } from 'node:timers/promises';
import { IsolationLevel, RequestContext, TransactionPropagation } from '@mikro-orm/core';
import type { EventArgs } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { withRollback } from '@purvey/orm/testing';
import { call } from '@purvey/service-manager';
import { expect } from 'chai';
import { serverUrl } from '../../../test/database.js';
import {
  Car,
  CarRepository,
  Company,
  Driver,
  Note,
  boot,
  column,
  fail,
  failureOf,
  refusal,
  useDatabase,
  useNotes,
} from './support.js';

describe('scopes and transactions', () => {
  const audit = (em: EntityManager) => ({
    async afterCreate({ entity }: EventArgs<object>) {
      if (!(entity instanceof Driver)) return;
      await em.insert(Note, { text: `hired ${entity.name}` });
      if (entity.name === 'nobody') fail();
    },
  });
  const { running, inScope, notes } = useNotes(
    {},
    { entitySubscribers: { factories: { audit: call(audit, ['entityManager']) } } },
  );
  const companies = () => column(running.em, 'company', 'name');

  it('rolls back writes through the injected manager, a repository and a query builder', async () => {
    const { em, app } = running;
    const cars = app.services.get(CarRepository);
    const error = await failureOf(
      inScope(() =>
        em.transactional(async () => {
          await em.persist(em.create(Note, { text: 'a' })).flush();
          await cars.insert({ model: 'b' });
          await cars.qb().insert({ model: 'c' }).execute();
          await app.services.runInScope({}, () => em.execute("insert into note (text) values ('d')"));
          expect(await cars.count()).to.equal(2);
          fail();
        }),
      ),
    );
    expect(error).to.equal(refusal);
    expect([await notes(), await column(em, 'car', 'model')]).to.deep.equal([[], []]);
  });

  it('rolls a nested transaction back alone', async () => {
    const { em } = running;
    await em.transactional(async () => {
      await em.insert(Note, { text: 'outer' });
      await failureOf(
        em.transactional(() => em.insert(Note, { text: 'inner' }).then(() => em.execute('select 1/0'))),
      );
      await em.insert(Note, { text: 'after' });
    });
    expect(await notes()).to.deep.equal(['outer', 'after']);
  });

  it("joins a subscriber's writes to the flush of a plain fork", async () => {
    const hire = (name: string) => {
      const fork = running.em.fork();
      return fork.persist(fork.create(Driver, { name })).flush();
    };
    await hire('someone');
    expect(await failureOf(hire('nobody'))).to.equal(refusal);
    expect(await notes()).to.deep.equal(['hired someone']);
  });

  it('gives concurrent scopes their own identity maps', async () => {
    const { em } = running;
    const id = await em.fork().insert(Company, { name: 'Acme' });
    const loaded = await Promise.all(
      Array.from({ length: 20 }, (_, index) =>
        inScope(async () => {
          const company = await em.findOneOrFail(Company, id);
          await sleep(index % 3);
          expect(await em.findOneOrFail(Company, { name: 'Acme' })).to.equal(company);
          return company;
        }),
      ),
    );
    expect(new Set(loaded).size).to.equal(20);
  });

  it('keeps concurrent transactions apart', async () => {
    const { em } = running;
    await Promise.allSettled(
      [0, 1, 2, 3, 4, 5].map((index) =>
        inScope(() =>
          em.transactional(async () => {
            await em.insert(Note, { text: String(index) });
            await sleep(5);
            if (index % 2) fail();
          }),
        ),
      ),
    );
    expect(await notes()).to.have.members(['0', '2', '4']);
  });

  it('says how to open a scope when there is none', async () => {
    const { em, app } = running;
    for (const use of [
      () => em.find(Note, {}),
      () => app.services.get(CarRepository).findAll(),
      () => em.begin(),
    ]) {
      const error = await failureOf(use);
      expect(error.code).to.equal('NO_SCOPE');
      expect(error.message).to.include('runInScope');
    }
  });

  it("serves a scope's disposers, and nothing after them", async () => {
    const { em, app } = running;
    const diary = () => ({
      [Symbol.asyncDispose]: async () => void (await em.insert(Note, { text: 'closing' })),
    });
    app.services.configure({ factories: { diary }, scoped: ['diary'] });
    const { promise: ended, resolve } = Promise.withResolvers<void>();
    let late!: Promise<Error>;
    await inScope(async () => {
      app.services.get('diary');
      late = failureOf(ended.then(() => em.count(Note)));
    });
    resolve();
    expect(await late).to.include({ code: 'NO_SCOPE' });
    expect(await notes()).to.deep.equal(['closing']);
  });

  it('uses the nearer of a RequestContext and a scope', async () => {
    const { em } = running;
    const ofRequest = () => RequestContext.getEntityManager(em.name);
    await inScope(async () => RequestContext.create(em, () => expect(em.getContext()).to.equal(ofRequest())));
    await RequestContext.create(em, async () => {
      expect(await em.find(Note, {})).to.deep.equal([]);
      await inScope(async () => expect(em.getContext()).not.to.equal(ofRequest()));
      await failureOf(ofRequest()!.transactional(() => ofRequest()!.insert(Note, { text: 'a' }).then(fail)));
    });
    expect(await notes()).to.deep.equal([]);
  });

  it('does not let a later flush write what was rolled back', async () => {
    const { em } = running;
    await inScope(async () => {
      const company = em.create(Company, { name: 'Acme', details: { tags: ['old'] } });
      const kept = em.create(Car, { model: 'kept', company });
      const removed = em.create(Car, { model: 'removed', company });
      await em.flush();
      const pending = em.create(Note, { text: 'from before' });
      removed.drivers.add(Object.assign(new Driver(), { name: 'cascaded' }));
      company.cars.add(Object.assign(new Car(), { model: 'cascaded' }));

      await failureOf(
        em.transactional(async () => {
          company.name = 'Changed';
          company.details!.tags.push('new');
          em.create(Car, { model: 'added', company });
          kept.drivers.add(em.create(Driver, { name: 'added' }));
          em.remove(removed);
          await em.flush();
          kept.model = 'never flushed';
          fail();
        }),
      );
      expect(company).to.deep.include({ name: 'Acme', details: { tags: ['old'] } });
      expect(company.cars.getItems()).to.have.length(3).and.include.members([kept, removed]);
      expect(pending.id).to.equal(undefined);
      await em.flush();
      expect([await companies(), await notes()]).to.deep.equal([['Acme'], ['hired cascaded', 'from before']]);
      expect(await column(em, 'car', 'model')).to.deep.equal(['kept', 'removed', 'cascaded']);
      expect(await column(em, 'driver', 'name')).to.deep.equal(['cascaded']);

      company.name = 'Changed';
      removed.model = 'still managed';
      await em.flush();
      expect([await companies(), await column(em, 'car', 'model')]).to.deep.equal([
        ['Changed'],
        ['kept', 'still managed', 'cascaded'],
      ]);
    });
  });

  it('keeps the change of a transaction that overlaps a failing one in the same scope', async () => {
    const { em } = running;
    await inScope(async () => {
      const company = em.create(Company, { name: 'Acme' });
      await em.flush();
      const changed = Promise.withResolvers<void>();
      // On PGlite the second cannot begin until the first has ended.
      const failing = failureOf(
        em.transactional(async () => (serverUrl ? changed.promise.then(fail) : fail())),
      );
      await em.transactional(async () => {
        company.name = 'Changed';
        changed.resolve();
        await failing;
      });
    });
    expect(await companies()).to.deep.equal(['Changed']);
  });

  it('does not write again what was committed before a subscriber failed', async () => {
    const fork = running.em.fork({ cloneEventManager: true });
    let failures = 0;
    fork
      .getEventManager()
      .registerSubscriber({ afterTransactionCommit: () => void (failures++ === 0 && fail()) });
    const note = fork.create(Note, { text: 'once' });
    expect(await failureOf(fork.transactional(() => {}))).to.equal(refusal);
    expect(note.id).to.be.a('number');
    await fork.flush();
    expect(await notes()).to.deep.equal(['once']);
  });

  it('forgets what a rolled-back transaction loaded into a reference', async () => {
    const { em } = running;
    const company = await em.fork().insert(Company, { name: 'Acme' });
    const id = await em.fork().insert(Car, { model: 'a', company });
    await inScope(async () => {
      const car = await em.findOneOrFail(Car, id);
      await failureOf(
        em.transactional(async () => {
          await em.populate(car, ['company', 'drivers']);
          car.company!.name = 'Changed';
          car.drivers.add(em.create(Driver, { name: 'added' }));
          fail();
        }),
      );
      await em.flush();
      await em.populate(car, ['company', 'drivers']);
      expect([car.company!.name, car.drivers.length, await companies()]).to.deep.equal(['Acme', 0, ['Acme']]);
    });
  });

  it('refuses to report a commit that PostgreSQL turned into a rollback', async () => {
    const { em } = running;
    const error = await failureOf(
      em.transactional(async () => {
        await em.insert(Note, { text: 'lost' });
        await em.execute('select 1/0').catch(() => {});
      }),
    );
    expect(error.code).to.equal('TRANSACTION_ABORTED');
    expect(String(error.cause)).to.include('division by zero');
    expect(await notes()).to.deep.equal([]);
  });

  it('stays usable after a failed COMMIT', async () => {
    const { em } = running;
    await em.execute('create table deferred (id int unique deferrable initially deferred)');
    const error = await failureOf(em.transactional(() => em.execute('insert into deferred values (1), (1)')));
    expect(error.message).to.include('duplicate key');
    expect(await column(em, 'deferred', 'id')).to.deep.equal([]);
  });

  it('fails work that outlives its transaction, but lets a later scope start afresh', async () => {
    const { em } = running;
    const { promise: ended, resolve } = Promise.withResolvers<void>();
    let straggler!: Promise<Error>;
    let job!: Promise<unknown>;
    await failureOf(
      inScope(() =>
        em.transactional(async () => {
          straggler = failureOf(ended.then(() => em.insert(Note, { text: 'straggler' })));
          job = ended.then(() => inScope(() => em.insert(Note, { text: 'job' })));
          fail();
        }),
      ),
    );
    resolve();
    await Promise.all([straggler, job]);
    expect(await notes()).to.deep.equal(['job']);
  });

  it('rolls back a begin() that its scope left open', async () => {
    const { em } = running;
    await inScope(async () => {
      await em.begin();
      await em.insert(Note, { text: 'committed' });
      await em.commit();
      await em.begin();
      await em.insert(Note, { text: 'forgotten' });
    });
    expect(await notes()).to.deep.equal(['committed']);
  });

  it('honours readOnly and the isolation level, and streams', async () => {
    const { em } = running;
    const error = await failureOf(em.transactional(() => em.insert(Note, { text: 'a' }), { readOnly: true }));
    expect(error.message).to.include('read-only');
    const level = await em.transactional(() => em.execute('show transaction_isolation'), {
      isolationLevel: IsolationLevel.SERIALIZABLE,
    });
    expect(level).to.deep.equal([{ transaction_isolation: 'serializable' }]);
    await em.fork().insert(Note, { text: 'streamed' });
    const streamed = [];
    for await (const note of em.fork().stream(Note)) streamed.push(note.text);
    expect(streamed).to.deep.equal(['streamed']);
  });

  it('rolls a test back, and passes its result or failure on', async () => {
    const { app, em } = running;
    expect(await withRollback(app, () => em.insert(Note, { text: 'a' }).then(notes))).to.deep.equal(['a']);
    expect(await failureOf(withRollback(app, fail))).to.equal(refusal);
    expect(await notes()).to.deep.equal([]);
  });

  describe("beside the caller's own transaction", () => {
    const attempts: Record<string, (em: EntityManager) => Promise<unknown>> = {
      'a plain fork': (em) => em.transactional(() => em.fork().count(Note)),
      REQUIRES_NEW: (em) =>
        em.transactional(() =>
          em.transactional(() => em.count(Note), { propagation: TransactionPropagation.REQUIRES_NEW }),
        ),
      'a plain fork after begin()': (em) => em.begin().then(() => em.fork().count(Note)),
    };
    for (const [name, attempt] of Object.entries(attempts)) {
      it(`${name} ${serverUrl ? 'gets another connection' : 'fails with an explanation'}`, async () => {
        const outcome = inScope(() => attempt(running.em));
        if (serverUrl) return void expect(await outcome).to.equal(0);
        const error = await failureOf(outcome);
        expect(error.code).to.equal('DATABASE_DEADLOCK');
        expect(error.message).to.include('single connection');
        expect(await notes()).to.deep.equal([]);
      });
    }

    it('a query that the transaction does not wait for runs anyway', async () => {
      let later!: Promise<unknown>;
      await running.em.transactional(
        async () => void (later = running.em.fork().insert(Note, { text: 'later' })),
      );
      await later;
      expect(await notes()).to.deep.equal(['later']);
    });
  });
});

describe('named connections', () => {
  const main = useDatabase();
  const other = useDatabase();

  const heard: string[] = [];
  const listener = (connection?: string) => ({
    connection,
    afterCreate: ({ entity }: EventArgs<{ text: string }>) =>
      void heard.push(`${connection ?? 'all'}: ${entity.text}`),
  });

  it("keeps each write in its own connection's transaction", async () => {
    await using app = await boot(
      {
        ...main.orm,
        connections: { reporting: { ...other.orm, entities: [Note], schema: 'sync', silent: true } },
      },
      { entitySubscribers: { services: { everywhere: listener(), narrowed: listener('reporting') } } },
    );
    const em = app.services.get('entityManager');
    const reporting = app.services.get('entityManager.reporting') as EntityManager;
    const both = async () => [await column(em, 'note', 'text'), await column(reporting, 'note', 'text')];
    expect(app.services.get('orm.reporting')).to.have.property('em', reporting);
    expect(app.services.get('repository.Note')).to.equal(em.getRepository(Note));
    expect(app.services.get('repository.Note.reporting')).to.equal(reporting.getRepository(Note));

    await failureOf(
      app.services.runInScope({}, () =>
        em.transactional(async () => {
          await reporting.insert(Note, { text: 'beside' });
          await reporting.transactional(async () => {
            em.create(Note, { text: 'rolled back' });
            await em.flush();
            reporting.create(Note, { text: 'committed' });
          });
          fail();
        }),
      ),
    );
    expect(await both()).to.deep.equal([[], ['beside', 'committed']]);
    expect(heard).to.deep.equal(['all: rolled back', 'all: committed', 'reporting: committed']);

    await withRollback(app, () =>
      Promise.all([em, reporting].map((each) => each.insert(Note, { text: 'test' }))),
    );
    expect(await both()).to.deep.equal([[], ['beside', 'committed']]);
  });
});
