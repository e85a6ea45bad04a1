import { setImmediate as tick } from 'node:timers/promises';
import type { TransactionEventArgs } from '@mikro-orm/core';
import { afterCommit } from '@purvey/orm';
import { expect } from 'chai';
import { Company, Note, fail, failureOf, refusal, useNotes } from './support.js';

describe('work that follows a transaction', () => {
  /** Each is called once. */
  let hooks: Record<string, ((args: TransactionEventArgs) => unknown) | undefined> = {};
  const events = [
    'beforeFlush',
    'afterCreate',
    'afterFlush',
    'afterTransactionCommit',
    'afterTransactionRollback',
  ];
  const call = (event: string) => (args: TransactionEventArgs) => {
    const hook = hooks[event];
    hooks[event] = undefined;
    return hook?.(args);
  };
  const subscriber = Object.fromEntries(events.map((event) => [event, call(event)]));
  const { running, inScope, notes, write, save } = useNotes(
    { subscribers: [subscriber] },
    { serviceManager: { scoped: ['user'] } },
  );
  afterEach(() => void (hooks = {}));

  /** The ways to store the note "first", with `inside` called before the commit. */
  const commits: Record<string, (inside?: () => unknown) => Promise<unknown>> = {
    'transactional()': (inside) => running.em.transactional(() => write('first').then(inside)),
    'a flush': (inside) => ((hooks.afterCreate = inside), save('first')),
    async 'begin() and commit()'(inside) {
      await running.em.begin();
      try {
        await write('first').then(inside);
        await running.em.commit();
      } catch (error) {
        await running.em.rollback();
        throw error;
      }
    },
  };

  for (const [way, commit] of Object.entries(commits)) {
    describe(`after ${way}`, () => {
      it('lets a subscriber write, flush, and start a job', async () => {
        let job;
        hooks.afterTransactionCommit = async ({ em }) => {
          job = inScope(() => tick().then(() => running.em.transactional(() => save('job'))));
          await write('injected');
          await em.insert(Note, { text: 'argument' });
          await save('flushed');
        };
        await inScope(commit);
        await job;
        expect(await notes()).to.have.members(['first', 'job', 'injected', 'argument', 'flushed']);
      });

      it('lets a subscriber record a rollback, without what was undone', async () => {
        hooks.afterTransactionRollback = () => save('failed');
        expect(await failureOf(inScope(() => commit(fail)))).to.equal(refusal);
        expect(await notes()).to.deep.equal(['failed']);
      });

      it("runs callbacks once and in order, in the scope's unit of work", async () => {
        const { em } = running;
        await inScope(async () => {
          const company = em.create(Company, { name: 'Acme' });
          await em.flush();
          await commit(async () => {
            await afterCommit(em, async () => {
              expect(await em.fork().count(Note)).to.equal(1);
              company.name = 'Told';
              await save('second');
            });
            await afterCommit(em, () => void em.create(Note, { text: 'third' }));
          });
          expect(await em.fork().count(Company, { name: 'Told' })).to.equal(1);
          await em.flush();
        });
        expect(await notes()).to.deep.equal(['first', 'second', 'third']);
      });

      it('drops callbacks at a rollback, also for the next commit', async () => {
        await inScope(async () => {
          await failureOf(commit(() => afterCommit(running.em, () => write('never')).then(fail)));
          await commit();
        });
        expect(await notes()).to.deep.equal(['first']);
      });

      it('runs every callback if one fails, and says that the commit stands', async () => {
        const { em } = running;
        const register = () => Promise.all([afterCommit(em, fail), afterCommit(em, () => write('second'))]);
        await inScope(async () => {
          const error = await failureOf(commit(register));
          expect(error).to.include({ code: 'AFTER_COMMIT_FAILED', cause: refusal });
          await save('third');
        });
        expect(await notes()).to.deep.equal(['first', 'second', 'third']);
      });

      it('runs callbacks although a subscriber fails', async () => {
        hooks.afterTransactionCommit = fail;
        const register = () => afterCommit(running.em, () => write('second'));
        expect(await failureOf(inScope(() => commit(register)))).to.equal(refusal);
        expect(await notes()).to.deep.equal(['first', 'second']);
      });

      it('waits for the outermost commit, and drops what a rolled-back savepoint asked for', async () => {
        const { em } = running;
        const ran: string[] = [];
        const ask = (name: string) => em.transactional(() => afterCommit(em, () => ran.push(name)));
        await inScope(() =>
          commit(async () => {
            await em.transactional(() => ask('kept'));
            await failureOf(em.transactional(() => ask('undone').then(fail)));
            expect(ran).to.deep.equal([]);
          }),
        );
        expect(ran).to.deep.equal(['kept']);
      });
    });
  }

  it('runs a callback at once outside a transaction, and passes its failure on', async () => {
    let ran = false;
    void afterCommit(running.em, () => (ran = true));
    expect(ran).to.equal(true);
    expect(await failureOf(afterCommit(running.em, fail))).to.equal(refusal);
  });

  it('gives a callback a unit of work where there is no scope', async () => {
    await running.em.transactional((em) => afterCommit(em, () => save('later')));
    expect(await notes()).to.deep.equal(['later']);
  });

  it("makes the hooks at both ends of a flush wait for that flush's outcome", async () => {
    const seen: unknown[] = [];
    const ask = () => afterCommit(running.em, async () => seen.push(await notes()));
    hooks = { beforeFlush: ask, afterCreate: fail };
    await failureOf(inScope(() => save('undone')));
    hooks = { beforeFlush: ask, afterFlush: () => ask().then(fail) };
    await failureOf(inScope(() => save('kept')));
    hooks = { beforeFlush: ask };
    await inScope(() => running.em.flush());
    expect(seen).to.deep.equal([['kept'], ['kept'], ['kept']]);
  });

  it('drops callbacks when the COMMIT itself fails', async () => {
    const { em } = running;
    await em.execute('create table deferred (id int unique deferrable initially deferred)');
    const error = await failureOf(
      em.transactional(async () => {
        await afterCommit(em, () => write('never'));
        await em.execute('insert into deferred values (1), (1)');
      }),
    );
    expect([error.code, await notes()]).to.deep.equal(['23505', []]);
  });

  it('goes by the outcome when it is asked after the transaction', async () => {
    const { em } = running;
    for (const text of ['committed', 'rolled back']) {
      const { promise: ended, resolve } = Promise.withResolvers<void>();
      let late;
      const transaction = em.transactional(async () => {
        late = ended.then(() => afterCommit(em, () => save(text)));
        if (text === 'rolled back') fail();
      });
      await transaction.then(resolve, () => resolve());
      await late;
    }
    expect(await notes()).to.deep.equal(['committed']);
  });

  it('never shows a callback the values of another scope', async () => {
    const { em, app } = running;
    const ask = () => afterCommit(em, () => write(String(app.services.get('user'))));
    const error = await failureOf(
      app.services.runInScope({ user: 'outer' }, () =>
        em.transactional(() => app.services.runInScope({ user: 'inner' }, ask).then(ask)),
      ),
    );
    expect(error.cause).to.include({ code: 'DISPOSED' });
    expect(await notes()).to.deep.equal(['outer']);
  });

  it('lets a subscriber to a flush change what that flush wrote', async () => {
    const { em } = running;
    await inScope(async () => {
      const note = em.create(Note, { text: 'first' });
      hooks.afterTransactionCommit = () => ((note.text = 'changed'), em.flush());
      await em.flush();
    });
    expect(await notes()).to.deep.equal(['changed']);
  });

  it('refuses arguments in the wrong order', async () => {
    const error = await failureOf(afterCommit(fail as never, running.em as never));
    expect(error.message).to.include('afterCommit(em, callback)');
  });
});
