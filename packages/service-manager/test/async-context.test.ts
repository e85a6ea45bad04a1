import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { Container } from 'inversify';
import { call, construct, ServiceManager } from '@purvey/service-manager';
import { forbidUnhandledRejections, rejects, tick } from './support.js';

const request = new AsyncLocalStorage();
class Timer {
  seen = tick().then(() => request.getStore());
  constructor(public inner = undefined) {}
}

describe("a request's async context", () => {
  forbidUnhandledRejections();
  after(() => request.disable());

  it('reaches nothing that is made for a shared service', async () => {
    const container = new Container();
    container.bind('bound').to(Timer).inSingletonScope();
    const services = new ServiceManager(
      {
        factories: {
          recipe: construct(Timer, ['unshared']),
          unshared: construct(Timer),
          factory: () => new Timer(),
          async: async () => (await tick(), new Timer()),
          holder: construct(Timer, ['lazyUnshared']),
          lazyUnshared: construct(Timer),
          lazy: construct(Timer),
          late: construct(Timer),
          outer: (s) => request.run('its own', () => s.get('nested')),
          nested: construct(Timer),
        },
        delegators: { late: [(_, __, create) => ({ create })] },
        shared: { unshared: false, lazyUnshared: false },
        lazy: ['lazy', 'lazyUnshared'],
      },
      { container },
    );
    const seen = await request.run('first', async () => {
      const names = ['recipe', 'factory', 'async', 'lazy', 'bound', 'outer'];
      const timers = await Promise.all(names.map((name) => services.getAsync(name)));
      timers.push(timers[0].inner, services.get('holder').inner, services.get('late').create());
      return Promise.all(
        [...timers, services.get('unshared'), services.build('factory')].map((it) => it.seen),
      );
    });
    expect(seen).to.deep.equal([...Array(9).fill(undefined), 'first', 'first']);
  });

  it('can be seen by a creation that it is waiting for, and by no other code', async () => {
    const { promise, resolve } = Promise.withResolvers();
    const waiting = () => [...new Set(services.inWaitingCallers(() => request.getStore()))].filter(Boolean);
    const services = new ServiceManager({
      factories: { db: call(() => promise.then(waiting)), repo: call((db) => db, ['db']) },
    });
    const asked = [
      ['a', 'repo'],
      ['b', 'repo'],
      ['c', 'db'],
    ].map(([who, name]) => request.run(who, () => services.getAsync(name)));
    expect(waiting()).to.deep.equal([]);
    resolve();
    expect((await Promise.all(asked))[0]).to.have.members(['a', 'b', 'c']);
  });

  it('is known to be a creation until that ends', async () => {
    const open = async () => {
      const during = [services.isCreating, (await tick(), services.isCreating)];
      return { during, after: tick().then(() => services.isCreating) };
    };
    const services = new ServiceManager({ factories: { db: open } });
    const { during, after } = await services.getAsync('db');
    expect([during, await after, services.isCreating]).to.deep.equal([[true, true], false, false]);
  });

  it('goes with a function that is bound to the scope, whoever calls it', async () => {
    const services = new ServiceManager({ scoped: ['user'] });
    const { promise: drained, resolve } = Promise.withResolvers();
    const read = function (word) {
      return [this, word, services.get('user'), request.getStore()];
    };
    let queued;
    const first = services.runInScope({ user: 'a' }, () => {
      queued = request.run('first', () => services.bindScope(read));
      return drained;
    });
    const seen = await services.runInScope({ user: 'b' }, () => queued.call('self', 'hi'));
    expect(seen).to.deep.equal(['self', 'hi', 'a', 'first']);
    resolve();
    await first;
    await rejects(
      services.runInScope({ user: 'b' }, () => queued()),
      'DISPOSED',
    );
  });

  it("has a scope for each of two unrelated managers, and none of the other's", async () => {
    const [one, two] = [1, 2].map(() => new ServiceManager({ scoped: ['user'] }));
    const users = () => [one, two].map((services) => services.currentScope?.get('user'));
    const within = (services, user, fn) => services.runInScope({ user }, () => tick().then(fn));
    expect(await within(one, 'a', users)).to.deep.equal(['a', undefined]);
    expect(await within(one, 'a', () => within(two, 'b', () => within(one, 'c', users)))).to.deep.equal([
      'c',
      'b',
    ]);
  });

  it("is a scoped factory's own scope every time, although that scope is not current", async () => {
    const services = new ServiceManager({
      factories: { timer: () => ({ seen: tick().then(() => services.get('user')) }) },
      scoped: ['user', 'timer'],
    });
    for (const user of [1, 2, 3])
      expect(await services.createScope({ user }).get('timer').seen).to.equal(user);
  });
});
