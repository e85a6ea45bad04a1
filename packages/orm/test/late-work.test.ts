import { setImmediate as tick } from 'node:timers/promises';
import { FlushMode } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { call } from '@purvey/service-manager';
import { expect } from 'chai';
import { createTestDatabase } from '../../../test/database.js';
import { Car, Company, Note, boot, column, fail, failureOf, refusal, useNotes } from './support.js';

describe('work beside or after its unit of work', () => {
  const { running, inScope, notes, write, save } = useNotes();

  /** Calls `around`, and `late` in the async context where that called `mark`, once `around` has ended. */
  async function outlive<T>(around: (mark: () => void) => Promise<unknown>, late: () => T): Promise<T> {
    const { promise: ended, resolve } = Promise.withResolvers<void>();
    let result!: Promise<T>;
    await around(() => void (result = ended.then(late))).catch(() => {});
    resolve();
    return result;
  }

  describe('settings', () => {
    const setters: Record<string, (em: EntityManager) => unknown> = {
      schema: (em) => (em.schema = 'tenant'),
      addFilter: (em) => em.addFilter({ name: 'none', cond: { text: 'none' } }),
      setFlushMode: (em) => em.setFlushMode(FlushMode.ALWAYS),
      setTransactionContext: (em) => em.setTransactionContext({}),
      setFilterParams: (em) => em.setFilterParams('tenant', { id: 1 }),
      setLoggerContext: (em) => em.setLoggerContext({ user: 'a' }),
      setSessionContext: (em) => em.setSessionContext({ variables: { 'app.user': 'a' } }),
      create: (em) => em.create(Note, { text: 'leaked' }),
    };

    async function expectUntouched(em: EntityManager, scoped = inScope): Promise<void> {
      expect(em.isInTransaction()).to.equal(false);
      expect(em.getUnitOfWork(false).getPersistStack().size).to.equal(0);
      expect([...em.getUnitOfWork(false).getIdentityMap()]).to.deep.equal([]);
      await scoped(async () => {
        const settings = [em.schema, em.getFilterParams('tenant'), em.getSessionContext()];
        expect(settings).to.deep.equal([undefined, undefined, undefined]);
        expect(em.getLoggerContext()).to.deep.equal({});
        const note = em.create(Note, { text: 'seen' });
        await em.flush();
        note.text = 'flushed too early';
        expect(await em.count(Note, { id: note.id, text: 'seen' })).to.equal(1);
      });
    }

    const forEveryScope = ['schema', 'addFilter', 'setFlushMode'];

    for (const [name, set] of Object.entries(setters)) {
      const refused = !forEveryScope.includes(name);
      it(`${name} reaches no other request after a scope${refused ? ', or outside one' : ''}`, async () => {
        const { em } = running;
        await outlive(
          (mark) => inScope(async () => mark()),
          () => set(em),
        ).catch(() => {});
        await expectUntouched(em);
        if (refused) expect((await failureOf(() => set(em))).code).to.equal('NO_SCOPE');
        await expectUntouched(em);
      });
    }

    it('apply to every later request when there is no scope, with one warning for each', async () => {
      const lines: string[] = [];
      await using database = await createTestDatabase();
      await using app = await boot({ ...database.orm, logger: (line) => lines.push(line) });
      const em = app.services.get('entityManager');
      await app.services.runInScope(() => em.count(Note));
      for (const name of [...forEveryScope, ...forEveryScope]) setters[name](em);
      expect(await app.services.runInScope(() => em.schema)).to.equal('tenant');
      const warned = lines.map((line) => /^Warning: (\w+).* every later request/.exec(line)?.[1]);
      expect(warned).to.deep.equal(forEveryScope);
    });

    it("apply a scope's filter to joined relations and query builders of the shared manager", async () => {
      const { em } = running;
      await em.insert(Car, { model: 'a', company: await em.insert(Company, { name: 'Other' }) });
      const found = await inScope(async () => {
        em.addFilter({ name: 'tenant', cond: { name: 'Acme' }, entity: Company });
        const query = em.qb(Company);
        await query.applyFilters();
        const [car] = await em.getRepository(Car).findAll({ populate: ['company'], strategy: 'joined' });
        return [await query.getCount(), car?.company?.name];
      });
      expect(found).to.deep.equal([0, undefined]);
    });

    it('holds also with allowGlobalContext, after a scope', async () => {
      const { em } = running;
      em.config.set('allowGlobalContext', true);
      try {
        for (const set of Object.values(setters)) {
          await outlive(
            (mark) => inScope(async () => mark()),
            () => set(em),
          );
          await expectUntouched(em);
        }
      } finally {
        em.config.set('allowGlobalContext', false);
      }
    });

    it('keeps no entity on the root manager', async () => {
      const { em } = running;
      const uses = [
        () => em.insert(Object.assign(new Company(), { name: 'a' })),
        () => em.insertMany([Object.assign(new Company(), { name: 'b' })]),
        () => em.upsert(Note, { id: 1001, text: 'a' }),
        () => em.upsertMany(Note, [{ id: 1002, text: 'a' }]),
        () => em.clone(Note, { id: 1001 }),
        async () => em.map(Note, { id: 1003, text: 'a' }),
        () => em.qb(Note).getResultList(),
      ];
      for (const use of uses) await use().catch(() => {});
      await expectUntouched(em);
    });

    it("leaves late work in its scope's schema, without that scope's unsaved changes", async () => {
      const { em } = running;
      await em.execute('create schema tenant');
      await em.execute('create table tenant.note (id serial primary key, text text)');
      const request = (mark: () => void) =>
        inScope(async () => {
          em.schema = 'tenant';
          em.create(Note, { text: 'unsaved' });
          mark();
        });
      await outlive(request, () => write('late').then(() => em.transactional(() => save('later'))));
      expect([await notes(), await column(em, 'tenant.note', 'text')]).to.deep.equal([[], ['late', 'later']]);
    });

    it('are for all requests while the application is being set up', async () => {
      const hide = (em: EntityManager, text: string) =>
        em.addFilter({ name: text, cond: { text: { $ne: text } } });
      await using database = await createTestDatabase();
      await using app = await boot(
        { ...database.orm, schema: 'none' },
        {
          serviceManager: {
            factories: { filters: call((em: EntityManager) => (hide(em, 'a'), {}), ['entityManager']) },
            eager: ['filters'],
          },
        },
      );
      const em = app.services.get('entityManager');
      hide(em, 'b');
      const sql = await app.services.runInScope({}, async () => {
        const query = em.qb(Note);
        await query.applyFilters();
        return query.getFormattedQuery();
      });
      expect(sql).to.include("'a'").and.include("'b'");
    });
  });

  describe('statements', () => {
    const nested = (run: (em: EntityManager) => unknown) =>
      running.em.transactional(() => running.em.transactional(async (em) => run(em)));

    it('fail after their transaction has committed, through either manager', async () => {
      let own!: EntityManager;
      const around = (mark: () => void) => running.em.transactional(async (em) => ((own = em), mark()));
      for (const late of [() => write('a'), () => save('b'), () => own.insert(Note, { text: 'c' })]) {
        expect((await failureOf(outlive(around, late))).message).to.include('TRANSACTION_ENDED');
      }
      expect(await notes()).to.deep.equal([]);
    });

    it("of a finished savepoint do not enter another caller's transaction", async () => {
      let own!: EntityManager;
      await nested((em) => (own = em));
      await running.em.transactional(async () => {
        for (const late of [
          () => own.insert(Note, { text: 'a' }),
          () => own.transactional(() => write('b')),
        ]) {
          expect((await failureOf(late)).message).to.include('TRANSACTION_ENDED');
        }
      });
      expect(await notes()).to.deep.equal([]);
    });

    it('of a savepoint that was rolled back do not enter the transaction around it', async () => {
      const { em } = running;
      const around = (mark: () => void) => em.transactional(async () => (mark(), fail()));
      await em.transactional(() => failureOf(outlive(around, () => write('a'))));
      expect(await notes()).to.deep.equal([]);
    });

    for (const outcome of ['commit', 'rollback']) {
      it(`that race a ${outcome} share its outcome or fail`, async () => {
        const done: string[] = [];
        let writers: Promise<unknown>[] = [];
        const writeOn = async (name: string) => {
          for (let count = 0; count < 20; count++) await write(name).then(() => done.push(name));
        };
        const transaction = running.em.transactional(async () => {
          writers = ['a', 'b', 'c'].map((name) => failureOf(writeOn(name)));
          await write('own');
          if (outcome === 'rollback') fail();
        });
        await transaction.catch(() => {});
        await Promise.all(writers);
        expect(await notes()).to.have.members(outcome === 'commit' ? ['own', ...done] : []);
      });
    }

    it('fail after their scope has ended with begin() open', async () => {
      const around = (mark: () => void) => inScope(() => running.em.begin().then(mark));
      await failureOf(outlive(around, () => write('a')));
      expect(await notes()).to.deep.equal([]);
    });

    it("are not undone in silence by another's savepoint", async () => {
      const { em } = running;
      const besides = [() => write('a'), () => em.transactional(() => write('a'))];
      for (const beside of besides) {
        const error = await failureOf(
          em.transactional(async () => {
            const [begun, written] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
            const failing = failureOf(em.transactional(() => (begun.resolve(), written.promise.then(fail))));
            await begun.promise.then(beside);
            written.resolve();
            await failing;
          }),
        );
        expect(error.code).to.equal('TRANSACTION_ABORTED');
      }
    });

    it('may read beside a savepoint, and write in it through the outer manager', async () => {
      await running.em.transactional(async (outer) => {
        const inner = outer.transactional(() => outer.insert(Note, { text: 'undone' }).then(fail));
        await Promise.all([failureOf(inner), tick().then(notes)]);
        await write('kept');
      });
      expect(await notes()).to.deep.equal(['kept']);
    });
  });

  describe('flushes', () => {
    it('that wait for a failing one get an outcome of their own', async () => {
      const { em } = running;
      await em.insert(Company, { name: 'taken' });
      const outcomes = await inScope(() =>
        Promise.allSettled([em.persist(em.create(Company, { name: 'taken' })).flush(), save('a'), save('b')]),
      );
      expect(outcomes.map(({ status }) => status)).to.deep.equal(['rejected', 'fulfilled', 'fulfilled']);
      expect(await notes()).to.deep.equal(['a', 'b']);
    });

    it('do not forget what is persisted or removed while they run', async () => {
      const em = running.em.fork({ cloneEventManager: true });
      const [old, note] = ['old', 'first'].map((text) => em.create(Note, { text }));
      await em.flush();
      const [writing, changed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      em.getEventManager().registerSubscriber({ afterUpdate: () => (writing.resolve(), changed.promise) });
      note!.text = 'changed';
      const first = em.flush();
      await writing.promise;
      em.remove(old!).create(Note, { text: 'new' });
      changed.resolve();
      await first.then(() => em.flush());
      expect(await notes()).to.deep.equal(['changed', 'new']);
    });

    it('that fail halfway leave nothing marked as stored', async () => {
      const em = running.em.fork({ cloneEventManager: true });
      const note = em.create(Note, { text: 'old' });
      await em.flush();
      let failures = 0;
      em.getEventManager().registerSubscriber({ afterUpdate: () => void (failures++ === 0 && fail()) });
      note.text = 'changed';
      const car = em.create(Car, { model: 'a', company: { name: 'Acme' }, drivers: [{ name: 'b' }] });
      expect(await failureOf(em.flush())).to.equal(refusal);
      expect(car.id).to.equal(undefined);

      await em.persist(car).flush();
      const stored = await em.fork().findOneOrFail(Car, car.id, { populate: ['company', 'drivers'] });
      expect([stored.company!.name, stored.drivers.length, await notes()]).to.deep.equal([
        'Acme',
        1,
        ['changed'],
      ]);
    });

    it('refuse a flush from their own hooks', async () => {
      const em = running.em.fork({ cloneEventManager: true });
      em.getEventManager().registerSubscriber({ afterCreate: () => em.flush() });
      em.create(Note, { text: 'a' });
      expect((await failureOf(em.flush())).message).to.include('cannot call em.flush()');
    });
  });
});
