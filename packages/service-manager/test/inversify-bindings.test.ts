import { expect } from 'chai';
import { Container, inject, multiInject, postConstruct } from 'inversify';
import { call, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, reasonOf, rejects, tick } from './support.js';

class NeedsUser {
  constructor(@inject('user') public user) {}
}
const needing = (name) => async (context) => (await tick(), { value: await context.getAsync(name) });
const slowly = (value) => async () => (await tick(), await tick(), value);

describe("Inversify's own bindings", () => {
  forbidUnhandledRejections();

  let container;
  const bind = (name) => container.bind(name);
  const adopt = (config = {}) => new ServiceManager(config, { container });
  beforeEach(() => void (container = new Container()));

  describe('in an async cycle', () => {
    it('give each of two callers the whole cycle from its own end', async () => {
      bind('b').toDynamicValue(needing('a')).inSingletonScope();
      const services = adopt({ factories: { a: call((it) => it, ['b']), app: call((it) => it, ['b']) } });
      await Promise.all([
        rejects(services.getAsync('a'), 'CIRCULAR_DEPENDENCY', ['a', 'b', 'a']),
        rejects(services.getAsync('b'), 'CIRCULAR_DEPENDENCY', ['b', 'a', 'b']),
        rejects(services.getAsync('app'), 'CIRCULAR_DEPENDENCY', ['app', 'b', 'a', 'b']),
        rejects(container.getAsync('b'), 'CIRCULAR_DEPENDENCY', ['b', 'a', 'b']),
      ]);
    });

    it('are found through @postConstruct, @multiInject and toService', async () => {
      class Late {
        @postConstruct() async open() {
          await tick();
          await container.getAsync('all');
        }
      }
      class All {
        @multiInject('part') parts;
      }
      bind('late').to(Late).inSingletonScope();
      bind('part').toConstantValue(1);
      bind('part').toService('late');
      bind('all').to(All);
      await rejects(adopt().getAsync('late'), 'CIRCULAR_DEPENDENCY', ['late', 'all', 'late']);
    });

    it('are found after a plan has changed', async () => {
      bind('app').to(NeedsUser).inSingletonScope();
      bind('user').toDynamicValue(() => expect.fail('down'));
      const services = adopt();
      fails(() => services.get('app'), 'SERVICE_NOT_CREATED', ['app', 'user']);
      container.unbind('user');
      bind('user').toDynamicValue(needing('app'));
      await rejects(services.getAsync('app'), 'CIRCULAR_DEPENDENCY', ['app', 'user', 'app']);

      container.onActivation('user', (_, value) => value);
      await rejects(services.getAsync('app'), 'CIRCULAR_DEPENDENCY', ['app', 'user', 'app']);
    });

    it('are not confused with two named bindings of one name', async () => {
      bind('base')
        .toDynamicValue((context) => context.getAsync('base', { name: 'inner' }))
        .inSingletonScope()
        .whenDefault();
      bind('base').toDynamicValue(slowly(7)).inSingletonScope().whenNamed('inner');
      expect(await adopt().getAsync('base')).to.equal(7);
    });
  });

  it("give each caller its own path to a singleton's failure, which is not kept", async () => {
    let attempts = 0;
    bind('bound').to(NeedsUser).inSingletonScope();
    const services = adopt({
      factories: {
        user: async () => (await tick(), ++attempts > 1 || expect.fail('down')),
        app: call((it) => it, ['bound']),
      },
    });
    await Promise.all([
      rejects(container.getAsync('bound'), 'SERVICE_NOT_CREATED', ['bound', 'user']),
      rejects(services.getAsync('app'), 'SERVICE_NOT_CREATED', ['app', 'bound', 'user']),
    ]);
    expect((await container.getAsync('bound')).user).to.equal(true);
  });

  it('throw their own errors to a caller of the container, as without the manager', async () => {
    const outage = new Error('down');
    bind('app').to(NeedsUser);
    bind('user').toDynamicValue(() => {
      throw outage;
    });
    bind('slow')
      .toDynamicValue(() => tick().then(() => Promise.reject(outage)))
      .inSingletonScope();
    const services = adopt();
    expect(() => container.get('app')).to.throw(outage);
    const reasons = await Promise.all(['slow', 'slow'].map((name) => reasonOf(container.getAsync(name))));
    expect(reasons).to.have.ordered.members([outage, outage]);
    expect(fails(() => services.get('app'), 'SERVICE_NOT_CREATED', ['app', 'user']).cause).to.equal(outage);
  });

  it('run an activation handler that is added after the first request', () => {
    bind('app').to(NeedsUser);
    bind('user').toDynamicValue(() => 1);
    const services = adopt();
    expect(services.get('app').user).to.equal(1);
    container.onActivation('user', (_, value) => value + 1);
    expect(services.get('app').user).to.equal(2);
  });

  it('are waited for by dispose()', async () => {
    const log = [];
    bind('slow').toDynamicValue(() => slowly()().then(() => log.push('made')));
    const services = adopt();
    const asked = container.getAsync('slow');
    expect(services.pending()).to.deep.equal(['slow']);
    await services.dispose();
    expect(log).to.deep.equal(['made']);
    await asked;
  });

  describe("never keep a scope's value in a singleton", () => {
    const inScope = (fn) => adopt({ scoped: ['user'] }).runInScope({ user: 1 }, fn);

    it('after an await', async () => {
      bind('late').toDynamicValue(needing('user')).inSingletonScope();
      await inScope(() => rejects(container.getAsync('late'), 'CAPTIVE_DEPENDENCY', ['late', 'user']));
    });

    it('by way of a binding that is inRequestScope', async () => {
      bind('each').to(NeedsUser).inRequestScope();
      bind('one')
        .toResolvedValue((each) => ({ each }), ['each'])
        .inSingletonScope();
      bind('app').toResolvedValue((each, one) => ({ each, one }), ['each', 'one']);
      await inScope(() =>
        fails(() => container.get('app'), 'CAPTIVE_DEPENDENCY', ['app', 'one', 'each', 'user']),
      );
    });

    it('when a child container asks', async () => {
      const child = new Container({ parent: container });
      bind('each').to(NeedsUser);
      bind('one').to(NeedsUser).inSingletonScope();
      bind('dynamic')
        .toDynamicValue((context) => context.get('user'))
        .inSingletonScope();
      await inScope(() => {
        expect(child.get('each').user).to.equal(1);
        for (const name of ['one', 'dynamic'])
          fails(() => child.get(name), 'CAPTIVE_DEPENDENCY', [name, 'user']);
      });
    });
  });
});
