// Where plain Inversify is the measure: a manager must not change what its constraints, handlers and classes see.
import { expect } from 'chai';
import {
  Container,
  inject,
  injectable,
  injectFromBase,
  multiInject,
  named,
  postConstruct,
  preDestroy,
} from 'inversify';
import { call, construct, declaredInjections, ServiceManager } from '@purvey/service-manager';
import { collectGarbage, fails, forbidUnhandledRejections, tick } from './support.js';

const needing = (...names) => {
  class Needing {
    held;
    constructor(...held) {
      this.held = held;
    }
  }
  names.forEach((name, index) => inject(name)(Needing, undefined, index));
  return Needing;
};

describe('beside plain Inversify', () => {
  forbidUnhandledRejections();
  let container;
  const bind = (name) => container.bind(name);
  const adopt = (config = {}) => new ServiceManager(config, { container });
  beforeEach(() => void (container = new Container()));

  describe('a constraint', () => {
    const chainOf = (request) =>
      request ? [...chainOf(request.getAncestor()), [request.serviceIdentifier, request.name]] : [];

    it('sees the same requests with and without a manager', () => {
      const seen = [false, true].map((adopted) => {
        const requests = [];
        container = new Container();
        bind('table')
          .toConstantValue(1)
          .when((request) => requests.push(chainOf(request)));
        bind('repo').to(needing('table'));
        if (adopted) adopt();
        container.get('repo');
        return requests;
      });
      expect(seen[1]).to.deep.equal(seen[0]).and.have.length(1);
    });

    it('sees services and bindings as its ancestors, by their own names', () => {
      bind('table')
        .toDynamicValue(() => chain)
        .when((request) => (chain = chainOf(request)));
      bind('middle').to(needing('repo'));
      let chain;
      const services = adopt({
        factories: { app: call((it) => it, ['middle']) },
        invokables: { repo: needing('table') },
      });
      services.get('app');
      expect(chain).to.deep.equal(['app', 'middle', 'repo', 'table'].map((name) => [name, undefined]));
    });

    it('picks by an ancestor beyond another service, for each that asks', () => {
      bind('db').toConstantValue('replica').whenAnyAncestorIs('reports');
      bind('db').toConstantValue('primary').whenNoAncestorIs('reports');
      const services = adopt({
        invokables: { reports: needing('repo'), orders: needing('repo'), repo: needing('db') },
        sharedByDefault: false,
      });
      const dbOf = (name) => services.get(name).held[0].held[0];
      expect(['reports', 'orders', 'reports'].map(dbOf)).to.deep.equal(['replica', 'primary', 'replica']);
      container.rebind('db').toConstantValue('only');
      expect(['reports', 'orders'].map(dbOf)).to.deep.equal(['only', 'only']);
    });

    it('may rely on a parent, without upsetting a recipe or validate()', () => {
      bind('table')
        .toConstantValue('orders')
        .when((request) => request.getAncestor().serviceIdentifier === 'repo');
      const services = adopt({ factories: { repo: call((table) => table, ['table']) } });
      expect([services.validate().problems, services.get('repo')]).to.deep.equal([[], 'orders']);
    });
  });

  it("makes an inRequestScope binding once for a request through services, and never shares a scope's", async () => {
    bind('unit')
      .toDynamicValue(() => ({}))
      .inRequestScope();
    bind('bound').to(needing('unit', 'inner'));
    const services = adopt({
      invokables: {
        outer: needing('unit', 'inner', 'bound'),
        inner: needing('unit'),
        kept: needing('unit'),
        both: needing('unit', 'kept'),
      },
      shared: { outer: false, inner: false, both: false },
    });
    const unitsOf = (made) => (made.held ? made.held.flatMap(unitsOf) : [made]);
    const requests = [services.get('outer'), services.get('outer'), container.get('bound')].map(unitsOf);
    expect(requests.map((units) => [units.length, new Set(units).size])).to.deep.equal([
      [4, 1],
      [4, 1],
      [2, 1],
    ]);
    expect(new Set(requests.flat()).size).to.equal(3);
    expect(new Set(await services.runInScope(() => unitsOf(services.get('both')))).size).to.equal(2);
  });

  it('lets a binding catch what another threw, sync or async, and keeps the path when it does not', async () => {
    const outage = new Error('down');
    bind('sync').toDynamicValue(() => {
      throw outage;
    });
    bind('async').toDynamicValue(() => tick().then(() => Promise.reject(outage)));
    bind('careful').toDynamicValue((context) =>
      Promise.all(['sync', 'async'].map((name) => context.getAsync(name).catch((error) => error))),
    );
    bind('careless').toDynamicValue((context) => context.get('sync'));
    const services = adopt();
    expect(await services.getAsync('careful')).to.have.ordered.members([outage, outage]);
    expect(fails(() => services.get('careless'), 'SERVICE_NOT_CREATED', ['careless', 'sync']).cause).to.equal(
      outage,
    );
  });

  it('lets go of what is unbound', async () => {
    const services = adopt({ invokables: { user: needing('job') }, sharedByDefault: false });
    const references = Array.from({ length: 20 }, (_, round) => {
      const job = {};
      if (round % 2) bind('job').toConstantValue(job);
      else
        bind('job')
          .toDynamicValue(() => job)
          .inSingletonScope();
      expect(services.get('user').held[0]).to.equal(job).and.equal(container.get('job'));
      container.unbind('job');
      return new WeakRef(job);
    });
    await collectGarbage();
    expect(references.filter((reference) => reference.deref())).to.have.length(0);
    expect(services.has('job')).to.equal(false);
  });

  it('lets go of a manager that is dropped without dispose()', async () => {
    const use = async () => {
      const services = new ServiceManager({ factories: { a: async () => ({}) } });
      return new WeakRef(await services.runInScope(() => services.getAsync('a')));
    };
    const reference = await use();
    await collectGarbage();
    expect(reference.deref()).to.equal(undefined);
  });

  it('autobinds only what is asked for', () => {
    @injectable()
    class Clock {}
    container = new Container({ autobind: true });
    const services = adopt();
    expect(container.isCurrentBound(Clock)).to.equal(false);
    expect(services.get(Clock)).to.be.instanceOf(Clock);
  });

  it('leaves a registered service alone on onActivation, unbind and bind', async () => {
    bind('host').toConstantValue('mail');
    bind('app').to(needing('mailer'));
    container.onActivation('mailer', () => expect.fail('activated'));
    const services = adopt({ invokables: { mailer: needing('host') }, sharedByDefault: false });
    const hosts = async () =>
      [services.get('mailer'), await container.getAsync('mailer'), container.get('app').held[0]].flatMap(
        ({ held }) => held,
      );
    for (const change of [
      () => {},
      () => container.unbind('mailer'),
      () => bind('mailer').toConstantValue({}),
    ]) {
      change();
      expect(await hosts()).to.deep.equal(['mail', 'mail', 'mail']);
    }
  });

  it("gives a parent's named binding once beside a service of its name, chained or not", () => {
    const parent = new Container();
    parent.bind('sink').toConstantValue('file').whenNamed('audit');
    container = new Container({ parent });
    class Audit {
      @multiInject('sink', { chained: true }) @named('audit') sinks;
    }
    const services = adopt({ services: { sink: 'console' }, invokables: [Audit] });
    const all = [true, false].map((chained) => container.getAll('sink', { name: 'audit', chained }));
    expect([...all, services.get(Audit).sinks]).to.deep.equal([['file'], ['file'], ['file']]);
  });

  describe('a subclass', () => {
    class Client {
      constructor(@inject('url') public url) {}
    }
    const made = (type) => ({
      ...new ServiceManager({ services: { url: '/api', audit: 'A' }, invokables: [type] }).get(type),
    });

    it("does not get its base's parameters in a constructor of its own", () => {
      class Defaulted extends Client {
        constructor(public retries = 3) {
          super('/own');
        }
      }
      class Bare extends Client {
        constructor() {
          super('/own');
        }
      }
      expect([Defaulted, class extends Defaulted {}].map(made)).to.deep.equal(
        Array(2).fill({ url: '/own', retries: 3 }),
      );
      expect(declaredInjections(Bare)).to.deep.equal([]);
    });

    it('gets them if it passes its arguments on, whatever else its source holds', () => {
      class Rest extends Client {
        constructor(...args) {
          super(...args);
        }
      }
      class Compiled extends Client {
        constructor() {
          // eslint-disable-next-line prefer-rest-params
          super(...arguments);
        }
      }
      class Misleading extends Client {
        static text = `} constructor(a = 1) ${/{/.source}`;
        inner() {
          return class {
            constructor(public a = 1) {}
          };
        }
      }
      expect([Rest, Compiled, Misleading].map(made)).to.deep.equal(Array(3).fill({ url: '/api' }));
    });

    it('leaves out what @injectFromBase leaves out', async () => {
      const log = [];
      class Base extends Client {
        @inject('audit') audit = 'none';
        constructor(@inject('url') url = '/default') {
          super(url);
        }
        @postConstruct() open() {
          log.push('open');
        }
        @preDestroy() close() {
          log.push('close');
        }
      }
      const subclass = (options) => {
        const type = class extends Base {};
        injectFromBase(options)(type);
        return type;
      };
      expect(made(subclass({ extendProperties: false }))).to.deep.equal({ url: '/api', audit: 'none' });
      expect(made(subclass({ extendConstructorArguments: false }))).to.deep.equal({
        url: '/default',
        audit: 'A',
      });
      expect(log.splice(0)).to.deep.equal(['open', 'open']);

      const Quiet = subclass({
        lifecycle: { extendPostConstructMethods: false, extendPreDestroyMethods: false },
      });
      const services = new ServiceManager({
        services: { url: 1, audit: 2 },
        invokables: [Quiet],
        factories: { app: construct(Client, [Quiet]) },
      });
      services.get('app');
      await services.dispose();
      expect(log).to.deep.equal([]);
    });
  });
});
