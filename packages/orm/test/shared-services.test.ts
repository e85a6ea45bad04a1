import { setTimeout as sleep } from 'node:timers/promises';
import { RequestContext } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { call } from '@purvey/service-manager';
import { expect } from 'chai';
import { serverUrl } from '../../../test/database.js';
import {
  Company,
  Note,
  Tag,
  boot,
  column,
  fail,
  failureOf,
  load,
  refusal,
  useDatabase,
  useNotes,
} from './support.js';

describe('a shared service that is first made inside a transaction', () => {
  const warnings: string[] = [];
  const { running, inScope, notes, write, save } = useNotes({
    pool: { max: 2 },
    logger: (line) => warnings.push(line),
  });
  afterEach(() => expect(warnings.splice(0)).to.deep.equal([]));

  let count = 0;
  /** Defines a shared service, and gives the way to ask for it. */
  function service<T>(factory: () => T): () => Promise<Awaited<T>> {
    const name = `service ${++count}`;
    running.app.services.setFactory(name, factory);
    return () => running.app.services.getAsync(name) as Promise<Awaited<T>>;
  }
  const undone = async (work: () => Promise<unknown>) =>
    expect(await failureOf(running.em.transactional(() => work().then(fail)))).to.equal(refusal);

  it('is outside that transaction and RequestContext, and so are its timers', async () => {
    const { em } = running;
    const look = () => [em.isInTransaction(), RequestContext.getEntityManager(em.name)];
    const ask = service(() => ({
      atOnce: look(),
      later: sleep(1).then(look),
      row: sleep(1).then(() => write('a')),
    }));
    await RequestContext.create(em, () => undone(() => ask().then(({ later }) => later)));
    const { atOnce, later, row } = await ask();
    await row;
    expect([atOnce, await later, await notes()]).to.deep.equal([
      [false, undefined],
      [false, undefined],
      ['a'],
    ]);
  });

  const ways: Record<string, (work: () => Promise<unknown>) => Promise<unknown>> = {
    'a transaction that commits': (work) => running.em.transactional(work),
    'a transaction that is rolled back': undone,
    'a savepoint that is rolled back': (work) =>
      running.em.transactional(async () => {
        await undone(work);
        expect(await notes()).to.deep.equal(['plain', 'flushed']);
      }),
    'begin() and rollback()': (work) =>
      running.em
        .begin()
        .then(work)
        .then(() => running.em.rollback()),
    'a subscriber to the start of a transaction': (work) => {
      const fork = running.em.fork({ cloneEventManager: true });
      fork.getEventManager().registerSubscriber({ afterTransactionStart: async () => void (await work()) });
      return failureOf(fork.transactional(fail));
    },
  };

  for (const [way, around] of Object.entries(ways)) {
    it(`keeps its factory's writes and their ids, in ${way}`, async () => {
      const { em } = running;
      const ask = service(async () => {
        const first = await write('plain');
        await failureOf(em.execute('select 1/0'));
        await undone(() => write('undone'));
        const second = await em.transactional(async () => {
          await undone(() => write('undone in a savepoint'));
          return em.create(Note, { text: 'flushed' });
        });
        return [first, second.id];
      });
      await inScope(() => around(ask));
      const later = await write('later');
      expect(await notes()).to.deep.equal(['plain', 'flushed', 'later']);
      expect(await column(em, 'note', 'id')).to.deep.equal([...(await ask()), later]);
    });
  }

  it("keeps the transaction's own writes apart from the factory's", async () => {
    const ask = service(async () => {
      for (const text of ['a', 'b', 'c'])
        await failureOf(
          inScope(() =>
            undone(() => save('x'))
              .then(() => save(text))
              .then(fail),
          ),
        );
      return {};
    });
    const own = async () => {
      for (let round = 0; round < 20; round++) await write('own');
    };
    await running.em.transactional(() => Promise.all([ask(), own()]));
    expect(await notes()).to.have.members(['a', 'b', 'c', ...Array(20).fill('own')]);
  });

  it('may need another, inside a transaction of its own', async () => {
    const inner = service(() => write('inner'));
    const middle = service(async () => ({ inner: await inner() }));
    const outer = service(() => undone(() => write('undone').then(middle)).then(() => write('outer')));
    await undone(outer);
    expect(await notes()).to.deep.equal(['inner', 'outer']);
  });

  it('gets its answers when transactions that wait for it hold every connection', async () => {
    const ask = service(() => sleep(50).then(notes));
    const early = ask();
    const results = [1, 2, 3, 4].map(() =>
      inScope(() => running.em.transactional(() => sleep(100).then(ask))),
    );
    expect(await Promise.all([early, ...results])).to.deep.equal([[], [], [], [], []]);
  });

  it('may register a filter for all requests', async () => {
    const { em } = running;
    await inScope(() => em.insert(Tag, { label: 'hidden' }));
    await undone(service(() => (em.addFilter({ name: 'none', cond: { label: '' }, entity: Tag }), {})));
    expect(await inScope(() => em.count(Tag))).to.equal(0);
  });

  (serverUrl ? it.skip : it)(
    'warns on the embedded database when a write cannot be repeated as it was',
    async () => {
      const { em } = running;
      const copy = service(() =>
        em.execute('insert into company (name) select text from note returning name'),
      );
      await undone(() => write('uncommitted').then(copy)).then(notes);
      expect(warnings.pop()).to.include('another result').and.include('eager');

      const clash = service(() => em.insert(Company, { name: 'Acme' }));
      await em.insert(Company, { name: 'Acme' });
      await undone(() => em.nativeDelete(Company, {}).then(clash)).then(notes);
      expect(warnings.pop()).to.include('is lost').and.include('duplicate key');
      await em.insert(Company, { name: 'Next' });
    },
  );
});

describe('closing an application', () => {
  const database = useDatabase();

  it('lets a job finish and a disposer drain its outbox, into a database that is still open', async () => {
    const outbox = (em: EntityManager) => {
      const waiting: string[] = [];
      const store = () => em.persist(waiting.map((text) => em.create(Note, { text }))).flush();
      return { waiting, [Symbol.asyncDispose]: () => app.services.runInScope({}, store) };
    };
    // It declares nothing, and is made before the database is opened.
    const diary = () => ({
      [Symbol.asyncDispose]: () => app.services.runInScope({}, () => em.insert(Note, { text: 'diary' })),
    });
    const app = await load(
      { ...database.orm, schema: 'sync' },
      { serviceManager: { factories: { outbox: call(outbox, ['entityManager']), diary } } },
    );
    app.services.get('diary');
    await app.start();
    const em = app.services.get('entityManager');

    const job = app.services.runInScope({}, async () => {
      await em.transactional(() => sleep(50).then(() => em.create(Note, { text: 'job' })));
      (app.services.get('outbox') as { waiting: string[] }).waiting.push('message');
    });
    await Promise.all([app.close(), job]);

    await using again = await boot(database.orm);
    expect(await column(again.services.get('entityManager'), 'note', 'text')).to.have.members([
      'job',
      'message',
      'diary',
    ]);
  });

  it('lets a transaction with no scope commit', async () => {
    const app = await boot(database.orm);
    const em = app.services.get('entityManager');
    const { promise: begun, resolve } = Promise.withResolvers<void>();
    const transaction = em.transactional(
      () => (resolve(), sleep(50).then(() => em.insert(Tag, { label: 'late' }))),
    );
    await Promise.all([begun.then(() => app.close()), transaction]);

    await using again = await boot(database.orm);
    expect(await column(again.services.get('entityManager'), 'tag', 'label')).to.deep.equal(['late']);
  });
});
