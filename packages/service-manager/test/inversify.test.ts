import { expect } from 'chai';
import {
  Container,
  ContainerModule,
  inject,
  injectable,
  LazyServiceIdentifier,
  multiInject,
  named,
  optional,
  postConstruct,
  preDestroy,
  tagged,
  unmanaged,
} from 'inversify';
import { call, declaredDependencies, option, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, rejects, resource, tick } from './support.js';

const binding = (load) => [new ContainerModule(({ bind }) => void load(bind))];
const anyX = { canCreate: (_, name) => name === 'x', create: () => 'abstract' };

@injectable()
class NeedsUser {
  constructor(@inject('user') public user) {}
}

describe('with Inversify', () => {
  forbidUnhandledRejections();

  it('honours every injection decorator', () => {
    @injectable()
    class Everything {
      @inject('alias') property;
      @inject('gone') @optional() fallback = 'default';
      @inject('weapon') @tagged('range', 'far') ranged;
      constructor(
        @inject('weapon') @named('main') public main,
        @unmanaged() public free,
        @inject(new LazyServiceIdentifier(() => 'x')) public abstract,
        @multiInject('part') public parts,
        @inject('gone') @optional() public absent,
        @inject(option('size')) public size,
      ) {}
      @postConstruct() ready() {
        this.seen = [this.property, this.ranged];
      }
    }
    const services = new ServiceManager({
      invokables: { all: Everything },
      factories: { made: () => 'made' },
      aliases: { alias: 'made' },
      abstractFactories: [anyX],
      containerModules: binding((bind) => {
        bind('weapon').toConstantValue('sword').whenNamed('main');
        bind('weapon').toConstantValue('bow').whenTagged('range', 'far');
        bind('part').toConstantValue(1);
        bind('part').toConstantValue(2);
      }),
    });
    expect(services.validate().problems).to.deep.equal([]);
    expect({ ...services.build('all', { size: 3 }) }).to.deep.equal({
      ...{ property: 'made', fallback: 'default', ranged: 'bow', seen: ['made', 'bow'] },
      ...{ main: 'sword', free: undefined, abstract: 'abstract', parts: [1, 2], absent: undefined, size: 3 },
    });
  });

  it('honours a contextual binding and the scope in @injectable', () => {
    @injectable('Transient')
    class Each extends NeedsUser {}
    const services = new ServiceManager({
      invokables: { admin: NeedsUser, guest: Each },
      containerModules: binding((bind) => {
        bind('user').toConstantValue('root').whenParentIs('admin');
        bind('user').toConstantValue('nobody').whenNoParentIs('admin');
      }),
    });
    expect([services.get('admin').user, services.get('guest').user]).to.deep.equal(['root', 'nobody']);
    expect(services.get('guest')).to.not.equal(services.get('guest'));
  });

  it("gives a subclass its base's injections, and its own constructor's in place of the base's", () => {
    class Base extends NeedsUser {
      @inject('a') a;
    }
    class Own extends Base {
      constructor(@inject('b') b) {
        super(`via ${b}`);
      }
    }
    const services = new ServiceManager({ services: { user: 'u', a: 'A', b: 'B' }, invokables: [Base, Own] });
    expect([{ ...services.get(Base) }, { ...services.get(Own) }]).to.deep.equal([
      { user: 'u', a: 'A' },
      { user: 'via B', a: 'A' },
    ]);
    expect(declaredDependencies(Own)).to.deep.equal(['b', 'a']);
  });

  it('awaits async dependencies and an async @postConstruct, and tries again after a failure', async () => {
    let attempts = 0;
    class Repository extends NeedsUser {
      @postConstruct() async open() {
        await tick();
        this.attempt = ++attempts > 1 ? attempts : expect.fail('down');
      }
    }
    const services = new ServiceManager({
      invokables: { repo: Repository },
      factories: { user: async () => 'u' },
    });
    fails(() => services.get('repo'), 'ASYNC_SERVICE', ['repo', 'user']);
    expect((await rejects(services.getAsync('repo'), 'SERVICE_NOT_CREATED')).cause.message).to.equal('down');
    expect({ ...(await services.getAsync('repo')) }).to.deep.equal({ user: 'u', attempt: 2 });
  });

  it('does not take a dependency or an instance with a "then" for a promise', () => {
    const thenable = { then: () => expect.fail('awaited') };
    class Server extends NeedsUser {
      @inject('user') again;
      @multiInject('none') none;
      then() {}
    }
    const services = new ServiceManager({ services: { user: thenable }, invokables: { server: Server } });
    const server = services.get('server');
    expect(
      [server.user, server.again, services.container.get('user')].every((it) => it === thenable),
    ).to.equal(true);
  });

  it('names the class and position of an undeclared or undefined dependency', () => {
    class Partly {
      constructor(
        @inject('a') public a,
        public b,
      ) {}
    }
    class Cyclic {
      constructor(@inject(undefined) public a) {}
    }
    const services = new ServiceManager({
      services: { a: 1 },
      invokables: { partly: Partly, cyclic: Cyclic },
      factories: {
        short: call(
          function connect(a, b) {
            return [a, b];
          },
          ['a'],
        ),
        hole: call((a) => a, ['a', undefined]),
      },
    });
    const headline = (name) =>
      fails(() => services.get(name), 'INVALID_CONFIG', [name]).message.split('\n')[0];
    expect(['partly', 'cyclic', 'short', 'hole'].map(headline)).to.deep.equal([
      '[INVALID_CONFIG] Parameter 2 of Partly has no declared dependency.',
      '[INVALID_CONFIG] Parameter 1 of Cyclic is declared with undefined for a name.',
      '[INVALID_CONFIG] Parameter 2 of connect has no declared dependency.',
      '[INVALID_CONFIG] Parameter 2 of the function is declared with undefined for a name.',
    ]);
    expect(services.validate().problems).to.have.length(4);
  });

  it('autowires @injectable classes only when told to', () => {
    const config = { services: { user: 'u' } };
    expect(new ServiceManager(config).has(NeedsUser)).to.equal(false);
    const services = new ServiceManager({ ...config, autowire: true });
    expect(services.get(NeedsUser)).to.equal(services.get(NeedsUser)).and.have.property('user', 'u');
    expect(services.has(class Plain {})).to.equal(false);
  });

  describe('the container', () => {
    it('agrees with the manager on every kind of service, later ones too', async () => {
      const services = new ServiceManager({
        factories: { a: () => ({}), slow: async () => ({}) },
        aliases: { b: 'a' },
        abstractFactories: [anyX],
        scoped: ['user'],
      });
      const { container } = services;
      services.setService('late', {});
      expect(container).to.be.instanceOf(Container);
      for (const name of ['slow', 'a', 'b', 'x', 'late']) {
        expect(container.isBound(name)).to.equal(true);
        expect(await container.getAsync(name))
          .to.equal(services.get(name))
          .and.equal(container.get(name));
      }
      expect(container.isBound('gone')).to.equal(false);
      expect(await services.runInScope({ user: 1 }, () => container.get('user'))).to.equal(1);
    });

    it('is adopted in both directions, with a registered service replacing a binding', () => {
      class Legacy {
        constructor(
          @inject('user') public user,
          @inject('x') public x,
          @inject('mailer') public mailer,
        ) {}
      }
      const container = new Container();
      container.bind(Legacy).toSelf().inSingletonScope();
      container.bind('mailer').toConstantValue('real');
      container.bind('user').toConstantValue('bound');
      expect(container.get('mailer')).to.equal('real');
      const services = new ServiceManager(
        { services: { mailer: 'fake' }, invokables: { modern: NeedsUser }, abstractFactories: [anyX] },
        { container },
      );
      expect(services.container).to.equal(container);
      expect(container.get(Legacy))
        .to.equal(services.get(Legacy))
        .and.deep.include({ user: 'bound', x: 'abstract', mailer: 'fake' });
      expect(services.get('modern').user).to.equal('bound');
    });

    it('has an async module loaded by start(), and wraps the failure of any module', async () => {
      const slow = new ContainerModule(async ({ bind }) => void (await tick(), bind('a').toConstantValue(1)));
      const services = new ServiceManager({ containerModules: [slow] });
      await services.start();
      expect(services.get('a')).to.equal(1);

      const broken = binding((bind) => (bind('b').toConstantValue(2), expect.fail('broken')));
      fails(() => services.configure({ containerModules: broken }), 'INVALID_CONFIG');
      expect(services.has('b')).to.equal(false);
      services.configure({ containerModules: [new ContainerModule(async () => expect.fail('late'))] });
      expect((await rejects(services.start(), 'INVALID_CONFIG')).cause.message).to.equal('late');
    });

    it('does not make a sync binding wait, nor lose the rejection of an async one', async () => {
      const services = new ServiceManager({
        invokables: { app: NeedsUser },
        containerModules: binding((bind) => {
          bind('user').toConstantValue('u');
          bind('bad').toDynamicValue(() => Promise.reject(new Error('no')));
        }),
      });
      const asked = services.getAsync('app');
      expect(services.get('app')).to.equal(await asked);
      fails(() => services.get('bad'), 'ASYNC_SERVICE', ['bad']);
    });

    it('finds an async cycle through a singleton binding that two callers enter', async () => {
      class NeedsBound {
        constructor(@inject('bound') public bound) {}
      }
      for (const [entrance, path] of [
        ['bound', ['user', 'bound', 'user']],
        ['app', undefined],
      ]) {
        const services = new ServiceManager({
          invokables: { app: NeedsBound },
          factories: { user: async (s) => (await tick(), s.getAsync(entrance)) },
          containerModules: binding((bind) => bind('bound').to(NeedsUser).inSingletonScope()),
        });
        await Promise.all([
          rejects(services.getAsync('user'), 'CIRCULAR_DEPENDENCY', path),
          ...['bound', 'app'].map((name) => rejects(services.getAsync(name), 'CIRCULAR_DEPENDENCY')),
        ]);
      }
    });

    describe('async dynamic values', () => {
      const needing = (name) => async (context) => (await tick(), { value: await context.getAsync(name) });

      it('finds a cycle among them, from one end or both, and through a class', async () => {
        const direct = (bind) => bind('b').toDynamicValue(needing('user')).inSingletonScope();
        const byClass = (bind) => bind('b').to(NeedsUser);
        for (const bindB of [direct, byClass]) {
          const services = new ServiceManager({
            factories: { app: call((it) => it, ['user']) },
            containerModules: binding((bind) => {
              bind('user').toDynamicValue(needing('b')).inSingletonScope();
              bindB(bind);
            }),
          });
          await rejects(services.getAsync('app'), 'CIRCULAR_DEPENDENCY', ['app', 'user', 'b', 'user']);
          await Promise.all(
            ['user', 'b'].map((name) => rejects(services.getAsync(name), 'CIRCULAR_DEPENDENCY')),
          );
        }
      });

      it('takes neither a diamond nor two named bindings of one name for a cycle', async () => {
        const services = new ServiceManager({
          containerModules: binding((bind) => {
            const add = (name, compute) => bind(name).toDynamicValue(compute).inSingletonScope();
            add('top', (context) => Promise.all([context.getAsync('left'), context.getAsync('right')]));
            add('left', needing('base'));
            add('right', needing('base'));
            add('base', (context) => context.getAsync('base', { name: 'inner' })).whenDefault();
            add('base', async () => (await tick(), 7)).whenNamed('inner');
          }),
        });
        expect(await services.getAsync('top')).to.deep.equal([{ value: 7 }, { value: 7 }]);
      });
    });

    it("gives each caller its own path to a singleton binding's failure", async () => {
      const services = new ServiceManager({
        factories: {
          user: async () => (await tick(), expect.fail('down')),
          app: call((it) => it, ['bound']),
        },
        containerModules: binding((bind) => bind('bound').to(NeedsUser).inSingletonScope()),
      });
      await Promise.all([
        rejects(services.getAsync('bound'), 'SERVICE_NOT_CREATED', ['bound', 'user']),
        rejects(services.getAsync('app'), 'SERVICE_NOT_CREATED', ['app', 'bound', 'user']),
      ]);
    });

    it('runs no initializer on a binding', () => {
      const containerModules = binding((bind) => bind('a').toConstantValue(1));
      expect(new ServiceManager({ containerModules, initializers: [() => expect.fail()] }).get('a')).to.equal(
        1,
      );
    });

    it('keeps serving after a snapshot is restored', () => {
      const services = new ServiceManager({ services: { user: 'u' } });
      services.container.snapshot();
      services.container.restore();
      services.container.bind(NeedsUser).toSelf();
      expect(services.container.get(NeedsUser).user).to.equal('u');
    });

    it("lets no singleton binding keep a request's value, however it is asked for", async () => {
      class Outer {
        constructor(@inject('singleton') public inner) {}
      }
      const services = new ServiceManager({
        scoped: ['user'],
        containerModules: binding((bind) => {
          bind('transient').to(NeedsUser);
          bind('singleton').to(NeedsUser).inSingletonScope();
          bind('outer').to(Outer);
          bind('dynamic')
            .toDynamicValue((context) => context.get('user'))
            .inSingletonScope();
          bind('indirect')
            .toDynamicValue((context) => context.get('transient'))
            .inSingletonScope();
        }),
      });
      for (const user of [1, 2]) {
        await services.runInScope({ user }, () => {
          for (const from of [services, services.container]) {
            expect(from.get('transient').user).to.equal(user);
            fails(() => from.get('outer'), 'CAPTIVE_DEPENDENCY', ['outer', 'singleton', 'user']);
            for (const name of ['singleton', 'dynamic', 'indirect'])
              fails(() => from.get(name), 'CAPTIVE_DEPENDENCY');
          }
        });
      }
      expect(services.validate().problems.map((problem) => problem.path)).to.deep.equal([
        ['singleton', 'user'],
      ]);
    });

    it("puts our path around Inversify's errors", () => {
      class Picky {
        constructor(@inject('twice') @named('none') public it) {}
      }
      const services = new ServiceManager({
        invokables: { picky: Picky },
        factories: { a: (s) => s.get('twice'), b: (s) => s.get('broken') },
        containerModules: binding((bind) => {
          bind('twice').toConstantValue(1).whenDefault();
          bind('twice').toConstantValue(2).whenDefault();
          bind('broken').to(NeedsUser);
        }),
      });
      expect(fails(() => services.get('a'), 'SERVICE_NOT_CREATED', ['a', 'twice']).message).to.contain(
        'Ambiguous',
      );
      fails(() => services.get('b'), 'SERVICE_NOT_CREATED', ['b', 'broken']);
      fails(() => services.get('picky'), 'MISSING_DEPENDENCY', ['picky', 'twice']);
    });

    it('finds a cycle through a binding', () => {
      const services = new ServiceManager({
        factories: { user: call((it) => it, ['bound']) },
        containerModules: binding((bind) => bind('bound').to(NeedsUser)),
      });
      fails(() => services.get('user'), 'CIRCULAR_DEPENDENCY', ['user', 'bound', 'user']);
      expect(services.validate().problems.map((problem) => problem.code)).to.deep.equal([
        'CIRCULAR_DEPENDENCY',
      ]);
    });

    it("does not keep an async singleton's failure", async () => {
      let attempts = 0;
      const connect = async () => (++attempts === 1 ? expect.fail('down') : 'up');
      const services = new ServiceManager({
        invokables: { app: NeedsUser },
        containerModules: binding((bind) => bind('user').toDynamicValue(connect).inSingletonScope()),
      });
      fails(() => services.get('app'), 'ASYNC_SERVICE', ['app', 'user']);
      await rejects(services.getAsync('app'), 'SERVICE_NOT_CREATED');
      expect((await services.getAsync('app')).user).to.equal('up');
    });

    it("closes its modules' singletons in order with the services, and leaves an adopted container's alone", async () => {
      const log = [];
      class Bound extends NeedsUser {
        constructor(@inject('user') user) {
          super(user);
        }
        @preDestroy() close() {
          log.push('binding');
        }
      }
      const container = new Container();
      container.bind('theirs').to(Bound).inSingletonScope();
      const services = new ServiceManager(
        {
          factories: {
            user: () => resource(log, 'user'),
            app: call(() => resource(log, 'app'), ['ours', 'theirs']),
          },
          containerModules: binding((bind) => bind('ours').to(Bound).inSingletonScope()),
        },
        { container },
      );
      services.get('app');
      await services.dispose();
      expect(log).to.deep.equal(['app', 'binding', 'user']);
    });
  });
});
