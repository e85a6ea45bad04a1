import { expect } from 'chai';
import { call, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, rejects, resource, tick } from './support.js';

const list = (...items) => items;
const slowly = (name) => async (services) => {
  await tick();
  return [await services.getAsync(name)];
};

describe('async services', () => {
  forbidUnhandledRejections();

  it('shares one creation among racing callers, and then serves plain get', async () => {
    let made = 0;
    const services = new ServiceManager({
      factories: { db: async () => (await tick(), { id: ++made }), user: call(list, ['alias']) },
      aliases: { alias: 'db' },
    });
    const [a, [b], c] = await Promise.all(['db', 'user', 'alias'].map((name) => services.getAsync(name)));
    expect(a).to.equal(b).and.equal(c).and.equal(services.get('db'));
    expect(made).to.equal(1);
  });

  it('lets two callers into a ring that a lazy service breaks', async () => {
    const services = new ServiceManager({
      factories: { a: call(list, ['sleeper']), sleeper: call(list, ['b']), b: call(list, ['a']) },
      delegators: { b: [async (_services, _name, create) => (await tick(), create())] },
      lazy: ['sleeper'],
    });
    const [a, b] = await Promise.all([services.getAsync('a'), services.getAsync('b')]);
    expect(b[0]).to.equal(a);
    expect(a[0][0]).to.equal(b);
  });

  it('stops the work that a failed cycle of unshared services leaves behind', async () => {
    let made = 0;
    const branch = async (s) => (++made > 20 ? [] : slowly('tree')(s));
    const services = new ServiceManager({
      factories: { tree: call(list, ['branch', 'branch', 'tree']), branch },
      sharedByDefault: false,
    });
    await rejects(services.getAsync('tree'), 'CIRCULAR_DEPENDENCY', ['tree', 'tree']);
    for (let turn = 0; turn < 10; turn++) await tick();
    expect(made).to.equal(2);
  });

  it('gives each waiting caller its own path on failure, and tries again next time', async () => {
    let attempts = 0;
    const services = new ServiceManager({
      factories: {
        db: async () => (++attempts === 1 ? expect.fail('down') : 'up'),
        a: call(list, ['db']),
        b: call(list, ['db']),
      },
    });
    const errors = await Promise.all(
      ['a', 'b'].map((name) => rejects(services.getAsync(name), 'SERVICE_NOT_CREATED', [name, 'db'])),
    );
    expect(errors.map((error) => error.cause.message)).to.deep.equal(['down', 'down']);
    expect(await services.getAsync('a')).to.deep.equal(['up']);
  });

  it('reports a cycle to two callers who enter it from different ends', async () => {
    const services = new ServiceManager({ factories: { a: slowly('b'), b: slowly('c'), c: slowly('a') } });
    await Promise.all([
      rejects(services.getAsync('a'), 'CIRCULAR_DEPENDENCY', ['a', 'b', 'c', 'a']),
      rejects(services.getAsync('c'), 'CIRCULAR_DEPENDENCY', ['c', 'a', 'b', 'c']),
    ]);
  });

  it('finds a cycle that goes through the manager itself, a plugin manager or unshared services', async () => {
    const services = new ServiceManager({
      factories: {
        a: () => tick().then(() => services.get('plugins').getAsync('p')),
        x: slowly('y'),
        y: slowly('x'),
      },
      shared: { x: false, y: false },
      pluginManagers: {
        plugins: { config: { factories: { p: () => tick().then(() => services.getAsync('a')) } } },
      },
    });
    await rejects(services.getAsync('a'), 'CIRCULAR_DEPENDENCY', ['a', 'p', 'a']);
    await rejects(services.getAsync('x'), 'CIRCULAR_DEPENDENCY', ['x', 'y', 'x']);
  });

  it('does not take a diamond for a cycle', async () => {
    const services = new ServiceManager({
      factories: {
        top: call(list, ['left', 'right']),
        left: slowly('base'),
        right: slowly('base'),
        base: () => tick().then(() => ({})),
      },
    });
    const [[left], [right]] = await services.getAsync('top');
    expect(left).to.equal(right);
  });

  it('names the async culprit to a sync get, before and during its creation', async () => {
    let made = 0;
    const services = new ServiceManager({
      factories: { db: async () => ++made, repo: call(list, ['db']), app: call(list, ['repo']) },
    });
    fails(() => services.get('app'), 'ASYNC_SERVICE', ['app', 'repo', 'db']);
    expect(made).to.equal(0);
    const pending = services.getAsync('repo');
    fails(() => services.get('app'), 'ASYNC_SERVICE', ['app', 'repo', 'db']);
    expect(services.pending()).to.have.members(['db', 'repo']);
    await pending;
    expect(services.get('app')).to.deep.equal([[1]]);
  });

  it('keeps a creation that a sync get began, and leaves no unhandled rejection if it fails', async () => {
    let made = 0;
    const services = new ServiceManager({
      factories: { good: () => Promise.resolve(++made), bad: () => Promise.reject(new Error('no')) },
    });
    fails(() => services.get('good'), 'ASYNC_SERVICE');
    fails(() => services.get('bad'), 'ASYNC_SERVICE');
    expect(await services.getAsync('good')).to.equal(1);
  });

  it('leaves no unhandled rejection when several dependencies fail', async () => {
    const fail = async () => expect.fail('no');
    const services = new ServiceManager({
      factories: { a: fail, b: fail, c: call(list, ['a', 'b', 'gone']) },
    });
    await rejects(services.getAsync('c'), 'MISSING_DEPENDENCY', ['c', 'gone']);
  });

  it('passes a thenable, a ready promise and a catch-all mock on untouched', async () => {
    const thenable = { then: () => expect.fail('awaited') };
    const promise = Promise.resolve(1);
    const mock = new Proxy({}, { get: () => () => mock });
    const services = new ServiceManager({
      services: { promise },
      factories: {
        thenable: () => thenable,
        mock: () => mock,
        db: async () => 1,
        all: call(list, ['thenable', 'promise', 'mock', 'db']),
      },
    });
    const all = await services.getAsync('all');
    expect([thenable, promise, mock].every((value, index) => all[index] === value)).to.equal(true);
    await services.dispose();
  });

  describe('with delegators', () => {
    const factories = {
      'an async factory': async () => 'db',
      'a factory that returns a promise': () => Promise.resolve('db'),
      'a recipe with an async dependency': call((value) => value, ['other']),
    };
    for (const [title, db] of Object.entries(factories)) {
      it(`gives sync and async delegators the finished product of ${title}`, async () => {
        const initialized = [];
        const services = new ServiceManager({
          factories: { db, other: async () => 'db' },
          initializers: [async (_, instance) => (await tick(), initialized.push(instance))],
          delegators: {
            db: [
              (_, __, create) => `a(${create()})`,
              async (_, __, create) => `b(${await create()})`,
              (_, __, create) => `c(${create()})`,
            ],
          },
        });
        expect(await services.getAsync('db')).to.equal('c(b(a(db)))');
        expect(new Set(initialized)).to.deep.equal(new Set(['db']));
      });
    }

    it('runs a delegator once when the factory is declared async, and skips the factory for one that replaces it', async () => {
      const log = [];
      const open = async (_, name) => (log.push(name), name);
      const services = new ServiceManager({
        factories: { a: open, b: open },
        delegators: { a: [(_, __, create) => (log.push('delegator'), create())], b: [() => 'fake'] },
      });
      await Promise.all(['a', 'a', 'b'].map((name) => services.getAsync(name)));
      expect(log).to.deep.equal(['a', 'delegator']);
    });

    it('runs the factory once for each call of create, and lets a delegator catch its failure', async () => {
      let attempts = 0;
      const retry = (_, __, create) => {
        try {
          return create();
        } catch {
          return create();
        }
      };
      const services = new ServiceManager({
        factories: {
          db: () => (++attempts === 1 ? Promise.reject(new Error('down')) : Promise.resolve('up')),
        },
        delegators: { db: [retry] },
      });
      expect([await services.getAsync('db'), attempts]).to.deep.equal(['up', 2]);
    });
  });

  it('starts eager services in order, in plugin managers too', async () => {
    const log = [];
    const note = async (_, name) => (await tick(), log.push(name));
    const services = new ServiceManager({
      factories: { a: note, b: note, idle: note },
      eager: ['b', 'a'],
      lazy: ['a'],
      pluginManagers: { plugins: { config: { factories: { p: note }, eager: { p: true } } } },
    });
    await services.start();
    expect(log).to.deep.equal(['b', 'a', 'p']);
  });

  it('reports each broken service once when told to start them all', async () => {
    const fail = () => expect.fail('no');
    const services = new ServiceManager({ factories: { a: fail, b: fail, c: call(list, ['a']) } });
    const error = await rejects(services.start({ all: true }), 'SERVICE_NOT_CREATED');
    expect(error.problems.map((problem) => problem.path)).to.deep.equal([['a'], ['b']]);
  });

  it('lets a pending creation finish, with its dependencies, and then closes it', async () => {
    const log = [];
    const services = new ServiceManager({
      factories: {
        pool: () => resource(log, 'pool'),
        db: async (s) => (await tick(), resource(log, 'db', { pool: s.get('pool') })),
      },
    });
    const pending = services.getAsync('db');
    const closing = services.dispose();
    fails(() => services.get('pool'), 'DISPOSED');
    await Promise.all([pending, closing]);
    expect(log).to.deep.equal(['db', 'pool']);
  });
});
