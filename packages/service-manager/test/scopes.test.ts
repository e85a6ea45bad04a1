import { expect } from 'chai';
import { call, construct, maybe, plugin, ServiceManager } from '@purvey/service-manager';
import {
  collectGarbage,
  fails,
  forbidUnhandledRejections,
  reasonOf,
  rejects,
  resource,
  tick,
} from './support.js';

class Holder {
  constructor(public held) {}
}
const holding = (name) => construct(Holder, [name]);

describe('scopes', () => {
  forbidUnhandledRejections();

  it('keeps concurrent requests apart across awaits', async () => {
    const services = new ServiceManager({
      factories: { session: holding('user') },
      scoped: ['user', 'session'],
    });
    const request = (user) =>
      services.runInScope({ user }, async (scope) => {
        const first = services.get('session');
        await tick();
        expect(services.get('session')).to.equal(first).and.equal(scope.get('session'));
        expect(services.currentScope).to.equal(scope);
        return first.held;
      });
    expect(await Promise.all([1, 2, 3].map(request))).to.deep.equal([1, 2, 3]);
    fails(() => services.get('session'), 'NO_SCOPE', ['session']);
  });

  it('refuses a shared service that would keep a scoped one, even one that is already made', async () => {
    const services = new ServiceManager({
      factories: {
        direct: holding('user'),
        through: holding('unshared'),
        unshared: holding('alias'),
        byLocator: (s) => s.get('user'),
        byManager: () => services.get('user'),
        afterAwait: () => tick().then(() => services.getAsync('user')),
        byPlugin: holding(plugin('plugins', 'p')),
        byBuild: (s) => s.build('direct'),
      },
      aliases: { alias: 'user' },
      shared: { unshared: false },
      scoped: ['user'],
      pluginManagers: {
        plugins: { config: { factories: { p: holding('user'), q: holding('user') }, scoped: ['p'] } },
      },
    });
    await services.runInScope({ user: 'ann' }, async () => {
      expect([services.get('unshared').held, services.get('plugins').get('p').held]).to.deep.equal([
        'ann',
        'ann',
      ]);
      fails(() => services.get('through'), 'CAPTIVE_DEPENDENCY', ['through', 'unshared', 'alias', 'user']);
      for (const name of ['direct', 'byLocator', 'byManager', 'afterAwait', 'byPlugin', 'byBuild']) {
        await rejects(services.getAsync(name), 'CAPTIVE_DEPENDENCY');
      }
      fails(() => services.get('plugins').get('q'), 'CAPTIVE_DEPENDENCY', ['q', 'user']);
      expect(services.build('direct').held).to.equal('ann');
    });
  });

  it('hides the first request from the timers that a shared service starts', async () => {
    class Poller {
      seen = tick().then(() => services.currentScope);
    }
    const services = new ServiceManager({ factories: { poller: construct(Poller) } });
    expect(await services.runInScope(() => services.get('poller').seen)).to.equal(undefined);
  });

  it('injects a scoped lazy service as a proxy that follows the current scope', async () => {
    const services = new ServiceManager({
      factories: { audit: holding('user') },
      scoped: ['user'],
      lazy: ['user'],
    });
    const read = (name) =>
      services.runInScope({ user: { name } }, () => tick().then(() => services.get('audit').held.name));
    expect(await Promise.all([read('a'), read('b')])).to.deep.equal(['a', 'b']);
    fails(() => services.get('audit').held.name, 'NO_SCOPE');
  });

  it('refuses a shared service that reads such a proxy while it is being made', async () => {
    const services = new ServiceManager({
      factories: { audit: call((user) => user.name, ['user']) },
      scoped: ['user'],
      lazy: ['user'],
    });
    await rejects(
      services.runInScope({ user: { name: 'a' } }, () => services.get('audit')),
      'CAPTIVE_DEPENDENCY',
    );
  });

  it('ties a proxy from a scope that was asked by name to that scope', async () => {
    const services = new ServiceManager({ scoped: ['user'], lazy: ['user'] });
    const user = services.createScope({ user: { name: 'a' } }).get('user');
    expect(await services.runInScope({ user: { name: 'b' } }, () => user.name)).to.equal('a');
  });

  it('does not let an unshared lazy service carry a request into a shared one', async () => {
    const services = new ServiceManager({
      factories: { keeper: holding('helper'), helper: holding('user') },
      shared: { helper: false },
      lazy: ['helper'],
      scoped: ['user'],
    });
    const use = services.runInScope({ user: 1 }, () => services.get('keeper').held.held);
    await rejects(use, 'CAPTIVE_DEPENDENCY', ['keeper', 'helper', 'user']);
  });

  it("lets a shared service's locator serve each later request from that request's scope", async () => {
    const services = new ServiceManager({ factories: { who: (s) => () => s.get('user') }, scoped: ['user'] });
    const who = (user) => services.runInScope({ user }, () => services.get('who')());
    expect([await who(1), await who(2)]).to.deep.equal([1, 2]);
  });

  it('lets the factory of a shared service work in a scope of its own', async () => {
    const warmUp = (s) => services.runInScope({ user: 'system' }, () => tick().then(() => s.get('user')));
    const services = new ServiceManager({ factories: { cache: warmUp }, scoped: ['user'] });
    expect(await services.runInScope({ user: 'ann' }, () => services.getAsync('cache'))).to.equal('system');
  });

  it('says when the scope lacks a value, and gives undefined to maybe()', () => {
    const services = new ServiceManager({
      factories: { a: holding('user'), b: holding(maybe('user')) },
      scoped: ['user', 'a', 'b'],
    });
    const scope = services.createScope();
    expect([scope.has('user'), scope.get('b').held]).to.deep.equal([false, undefined]);
    fails(() => scope.get('user'), 'SERVICE_NOT_FOUND', ['user']);
    fails(() => scope.get('a'), 'MISSING_DEPENDENCY', ['a', 'user']);
  });

  it('serves a value under an unlisted name to that scope alone, and refuses to shadow a shared service', () => {
    const services = new ServiceManager({
      services: { clock: 1 },
      factories: { a: holding('id') },
      shared: { a: false },
    });
    expect([1, 2].map((id) => services.createScope({ id }).get('a').held)).to.deep.equal([1, 2]);
    expect(services.has('id')).to.equal(false);
    fails(() => services.createScope({ clock: 2 }), 'INVALID_CONFIG', ['clock']);
  });

  it('always returns a promise from runInScope, and closes the scope on failure too', async () => {
    const log = [];
    const services = new ServiceManager({ factories: { a: () => resource(log, 'a') }, scoped: ['a'] });
    const failed = services.runInScope(() => (services.get('a'), expect.fail('work')));
    expect((await reasonOf(failed)).message).to.equal('work');
    expect(log).to.deep.equal(['a']);
  });

  it('refuses use of a closed scope, from work that outlived it too', async () => {
    const services = new ServiceManager({ services: { clock: 1 }, scoped: ['user'] });
    let late;
    const scope = await services.runInScope({ user: 1 }, (own) => {
      late = tick().then(() => services.get('user'));
      return own;
    });
    expect(scope.disposed).to.equal(true);
    fails(() => scope.get('clock'), 'DISPOSED');
    fails(() => scope.run(() => {}), 'DISPOSED');
    await rejects(late, 'DISPOSED');
  });

  it('lets a closed scope and its values be collected', async () => {
    const services = new ServiceManager({
      factories: {
        session: holding('user'),
        open: async (s) => resource([], 'open', { s, db: s.get('db') }),
        db: (s) => ({ s }),
      },
      scoped: ['user', 'session', 'open'],
    });
    const references = [];
    for (let round = 0; round < 3; round++) {
      await services.runInScope({ user: {} }, async (scope) => {
        const used = [scope, scope.get('user'), services.get('session'), await services.getAsync('open')];
        references.push(...used.map((each) => new WeakRef(each)));
      });
    }
    await collectGarbage();
    expect(references.filter((reference) => reference.deref())).to.have.length(0);
    expect(services.has('db')).to.equal(true);
  });
});

describe('a request that is repeated', () => {
  const outcome = (fn) => {
    try {
      return fn();
    } catch (error) {
      return error.message;
    }
  };

  it('fails with the same text as a first request', () => {
    let trouble;
    const make = () => {
      class Leaf {
        constructor() {
          trouble?.(services);
        }
      }
      const services = new ServiceManager({
        factories: {
          root: construct(Array, ['unit', 'user']),
          unit: holding('alias'),
          leaf: construct(Leaf),
          keeper: holding('user'),
        },
        aliases: { alias: 'leaf' },
        shared: { root: false, leaf: false },
        scoped: ['unit', 'user'],
      });
      return services;
    };
    const inScope = (services) => services.createScope({ user: 1 }).get('root');
    const cases = [
      [() => expect.fail('broken'), inScope],
      [(services) => services.get('gone'), inScope],
      [(services) => services.get('unit'), inScope],
      [(services) => services.get('root'), inScope],
      [(services) => services.get('keeper'), inScope],
      [undefined, (services) => services.get('root')],
      [undefined, (services) => services.createScope().get('root')],
    ];
    for (const [fault, ask] of cases) {
      trouble = undefined;
      const warm = make();
      inScope(warm);
      trouble = fault;
      expect(outcome(() => ask(warm)))
        .to.be.a('string')
        .and.equal(outcome(() => ask(make())));
    }
  });

  it('sees a change of config, a value from the scope and the end of the manager', async () => {
    const services = new ServiceManager({
      services: { a: 1 },
      factories: { b: holding('a'), c: holding('b') },
      scoped: ['b', 'c'],
      allowOverride: true,
    });
    const ask = (values?) => services.createScope(values).get('c').held;
    expect([ask().held, ask().held, ask({ b: 'given' })]).to.deep.equal([1, 1, 'given']);
    services.setService('a', 2);
    expect([ask().held, ask().held]).to.deep.equal([2, 2]);
    const open = services.createScope();
    await services.dispose();
    fails(() => open.get('c'), 'DISPOSED');
  });
});
