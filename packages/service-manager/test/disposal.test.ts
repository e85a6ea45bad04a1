import { expect } from 'chai';
import { preDestroy } from 'inversify';
import { call, PluginManager, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, reasonOf, resource, tick } from './support.js';

describe('disposal', () => {
  forbidUnhandledRejections();
  let log;
  beforeEach(() => void (log = []));
  const closable = (name, ...needs) => call((...held) => resource(log, name, { held }), needs);

  it('prefers a disposer, then the dispose symbols, then @preDestroy', async () => {
    class Base {
      @preDestroy() stop() {
        log.push('preDestroy');
      }
    }
    class Sync extends Base {
      [Symbol.dispose]() {
        log.push('dispose');
      }
    }
    class Async extends Sync {
      async [Symbol.asyncDispose]() {
        await tick();
        log.push('asyncDispose');
      }
    }
    const services = new ServiceManager({
      invokables: { a: class extends Base {}, b: Sync, c: Async, d: Async },
      factories: { descriptor: () => 7 },
      disposers: { d: () => log.push('disposer'), descriptor: (value) => log.push(value) },
    });
    await services.start({ all: true });
    await services.dispose();
    expect(log).to.deep.equal([7, 'disposer', 'asyncDispose', 'dispose', 'preDestroy']);
  });

  it('judges each scoped instance anew, although earlier ones had nothing to close', async () => {
    class Stoppable {
      @preDestroy() stop() {
        log.push('preDestroy');
      }
    }
    let made = 0;
    class Changing {
      constructor() {
        made++;
        if (made === 3) this[Symbol.dispose] = () => log.push('own');
        if (made === 4) return new Stoppable();
      }
    }
    const services = new ServiceManager({ invokables: { changing: Changing }, scoped: ['changing'] });
    for (let round = 0; round < 5; round++) await services.runInScope(() => void services.get('changing'));
    expect(log).to.deep.equal(['own', 'preDestroy']);
  });

  it('closes a dependant before what it woke or fetched later', async () => {
    const services = new ServiceManager({
      factories: {
        app: closable('app', 'link'),
        link: call((mailer) => mailer, ['mailer']),
        mailer: closable('mailer', 'socket'),
        socket: closable('socket'),
        worker: (s) => resource(log, 'worker', { work: () => s.get('queue') }),
        queue: closable('queue'),
      },
      shared: { link: false },
      lazy: ['mailer'],
    });
    const [app, worker] = [services.get('app'), services.get('worker')];
    expect(app.held[0].held).to.have.length(1);
    worker.work();
    await services.dispose();
    expect(log).to.deep.equal(['worker', 'queue', 'app', 'mailer', 'socket']);
  });

  it('keeps that order for a prefixed plugin from an abstract factory', async () => {
    const abstractFactories = [{ canCreate: () => true, create: () => resource(log, 'plugin') }];
    const services = new ServiceManager({
      factories: { app: closable('app', 'link'), link: closable('link', 'plugin.x') },
      lazy: ['link'],
      pluginManagers: { plugins: { prefix: 'plugin.', config: { abstractFactories } } },
    });
    expect(services.get('app').held[0].held).to.have.length(1);
    await services.dispose();
    expect(log).to.deep.equal(['app', 'link', 'plugin']);
  });

  it('closes each instance once, and never a ready, unshared or built one', async () => {
    const services = new ServiceManager({
      services: { ready: resource(log, 'ready') },
      factories: {
        a: closable('a'),
        same: (s) => s.get('a'),
        borrowed: (s) => s.get('ready'),
        unshared: closable('unshared'),
      },
      shared: { unshared: false },
    });
    services.names().forEach((name) => services.get(name));
    services.build('a');
    await Promise.all([services.dispose(), services.dispose()]);
    await services.dispose();
    expect(log).to.deep.equal(['a']);
    fails(() => services.get('ready'), 'DISPOSED');
    fails(() => services.createScope(), 'DISPOSED');
    fails(() => services.setService('b', 1), 'DISPOSED');
  });

  it('closes a wrapper and then what it wraps, but not the same object through a forwarding proxy', async () => {
    const services = new ServiceManager({
      factories: { a: closable('a'), b: closable('b'), c: closable('c'), d: closable('d') },
      delegators: {
        a: [(_, __, create) => resource(log, 'wrapper', { inner: create() })],
        b: [(_, __, create) => ({ inner: create() })],
        c: [(_, __, create) => new Proxy(create(), {})],
        d: [(_, __, create) => (create(), expect.fail('after creating'))],
      },
    });
    ['a', 'b', 'c'].forEach((name) => services.get(name));
    fails(() => services.get('d'), 'SERVICE_NOT_CREATED');
    await services.dispose();
    expect(log).to.deep.equal(['d', 'c', 'b', 'wrapper', 'a']);
  });

  it('closes an instance that an initializer or a plugin rule then refused', async () => {
    const services = new ServiceManager({
      factories: { a: closable('a') },
      initializers: [() => expect.fail('no')],
      pluginManagers: { plugins: { validate: () => false, config: { factories: { p: closable('p') } } } },
    });
    fails(() => services.get('a'), 'SERVICE_NOT_CREATED');
    fails(() => services.get('plugins').get('p'), 'INVALID_PLUGIN');
    await services.dispose();
    expect(log).to.have.members(['a', 'p']);
  });

  it('runs every disposer, and reports the failures together', async () => {
    const [first, second] = [new Error('first'), new Error('second')];
    const services = new ServiceManager({
      factories: { a: closable('a'), b: () => ({}), c: () => ({}) },
      disposers: {
        b: () => Promise.reject(second),
        c: () => {
          throw first;
        },
      },
    });
    await services.start({ all: true });
    const error = await reasonOf(services.dispose());
    expect(error).to.be.instanceOf(AggregateError);
    expect([error.errors, log]).to.deep.equal([[first, second], ['a']]);
    expect(error.message).to.contain('"c", "b"');
  });

  it('lets a disposer use other services, and names it while it runs', async () => {
    const services = new ServiceManager({
      factories: { a: () => ({}), logger: closable('logger') },
      disposers: { a: async () => (await tick(), services.get('logger'), log.push(services.pending())) },
    });
    services.get('a');
    await services.dispose();
    expect(log).to.deep.equal([['a'], 'logger']);
  });

  it('closes what a scope made, and not what it was given or borrowed', async () => {
    const services = new ServiceManager({
      factories: {
        db: closable('db'),
        unit: closable('unit', 'db'),
        lent: (s) => s.get('db'),
        passed: (s) => s.get('given'),
      },
      scoped: ['unit', 'lent', 'passed', 'given'],
    });
    for (let round = 0; round < 2; round++) {
      await using scope = services.createScope({ given: resource(log, 'given') });
      ['unit', 'lent', 'passed'].forEach((name) => scope.get(name));
    }
    expect(log).to.deep.equal(['unit', 'unit']);
  });

  it('closes open scopes first, and plugins in one order with the services', async () => {
    {
      await using services = new ServiceManager({
        factories: {
          db: closable('db'),
          unit: closable('unit', 'db'),
          plugins: (s) => new PluginManager(s, { factories: { p: closable('plugin', 'db') } }),
          app: (s) => resource(log, 'app', { plugin: s.get('plugins').get('p') }),
        },
        scoped: ['unit'],
      });
      services.createScope().get('unit');
      services.get('app');
    }
    expect(log).to.deep.equal(['unit', 'app', 'plugin', 'db']);
  });

  it('closes a service before a lazy one that it reaches through an unshared product of an abstract factory', async () => {
    const services = new ServiceManager({
      factories: { app: (s) => resource(log, 'app', { job: s.get('job') }), db: closable('db') },
      abstractFactories: [{ canCreate: (_, name) => name === 'job', create: (s) => ({ db: s.get('db') }) }],
      shared: { job: false },
      lazy: ['db'],
    });
    expect(services.get('app').job.db.held).to.deep.equal([]);
    await services.dispose();
    expect(log).to.deep.equal(['app', 'db']);
  });

  it('reports a disposer that would never run', () => {
    const services = new ServiceManager({
      factories: { file: closable('file'), db: closable('db') },
      shared: { file: false },
      disposers: { file: () => {}, db: () => {} },
    });
    const { problems } = services.validate();
    expect(problems.map(({ code, path }) => [code, path])).to.deep.equal([['INVALID_CONFIG', ['file']]]);
    expect(problems[0].message).to.contain('an unshared service is never closed');
  });

  it("leaves the parent's services to the parent", async () => {
    const parent = new ServiceManager({ factories: { db: closable('db') } });
    const child = new ServiceManager(
      { factories: { repo: closable('repo', 'db'), same: (s) => s.get('db') } },
      { parent },
    );
    await child.start({ all: true });
    await child.dispose();
    expect(log).to.deep.equal(['repo']);
    expect(parent.get('db').held).to.deep.equal([]);
  });
});
