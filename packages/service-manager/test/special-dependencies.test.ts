import { expect } from 'chai';
import { inject } from 'inversify';
import {
  allPlugins,
  call,
  construct,
  PluginManager,
  requester,
  ServiceManager,
} from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, resource, tick } from './support.js';

class Holder {
  constructor(public held) {}
}

describe('allPlugins()', () => {
  forbidUnhandledRejections();

  it('gives recipes, decorators and factories each plugin once, in the order registered', () => {
    class Decorated {
      @inject(allPlugins('rules')) held;
    }
    const layers = [
      { services: { b: 'old', a: 'A' }, aliases: { again: 'a' } },
      { factories: { c: () => 'C', b: () => 'B' } },
    ];
    const services = new ServiceManager({
      pluginManagers: { rules: { config: layers } },
      invokables: { decorated: Decorated },
      factories: {
        recipe: construct(Holder, [allPlugins('rules')]),
        factory: (s) => new Holder(s.get(allPlugins('rules'))),
      },
    });
    for (const name of ['recipe', 'decorated', 'factory'])
      expect(services.get(name).held).to.deep.equal(['B', 'A', 'C']);
  });

  it('waits for async plugins, of a manager that a factory makes too, and closes them last', async () => {
    const log = [];
    const key = Symbol('rules');
    const slow = async (_, name) => (await tick(), resource(log, name, { name }));
    const services = new ServiceManager({
      factories: {
        [key]: (s) => new PluginManager(s, { factories: { a: slow, b: slow } }),
        app: call((all) => resource(log, 'app', { all }), [allPlugins(key)]),
      },
    });
    expect((await services.getAsync('app')).all.map(({ name }) => name)).to.deep.equal(['a', 'b']);
    await services.dispose();
    expect(log).to.deep.equal(['app', 'b', 'a']);
  });

  it('is seen by validate() and the graph', () => {
    const services = new ServiceManager({
      pluginManagers: {
        rules: {
          config: { factories: { each: () => 1, loop: call((it) => it, ['app']) }, scoped: ['each'] },
        },
      },
      factories: {
        app: construct(Holder, [allPlugins('rules')]),
        lost: construct(Holder, [allPlugins('rulez')]),
      },
    });
    expect(services.validate().problems.map(({ code, path }) => [code, path])).to.deep.equal([
      ['MISSING_DEPENDENCY', ['lost', 'rulez']],
      ['CIRCULAR_DEPENDENCY', ['app', 'loop', 'app']],
      ['CAPTIVE_DEPENDENCY', ['app', 'each']],
    ]);
    const needed = services.graph().edges.filter(({ from }) => from === 'app');
    expect(needed.map(({ to }) => to)).to.deep.equal(['rules/each', 'rules/loop']);
  });
});

describe('requester()', () => {
  class Decorated {
    constructor(@inject(requester()) public held) {}
  }
  const loggers = {
    'a recipe': { factories: { logger: construct(Holder, [requester()]) } },
    'a decorated class': { invokables: { logger: Decorated } },
    'a factory': { factories: { logger: (s) => new Holder(s.get(requester())) } },
  };
  const users = {
    factories: { billing: construct(Holder, ['log']), mail: (s) => new Holder(s.get('logger')) },
    aliases: { log: 'logger' },
  };

  for (const [kind, logger] of Object.entries(loggers)) {
    it(`tells ${kind} who asked, past any alias`, () => {
      const services = new ServiceManager([users, logger, { shared: { logger: false } }]);
      expect(['billing', 'mail'].map((name) => services.get(name).held.held)).to.deep.equal([
        'billing',
        'mail',
      ]);
      expect([services.get('logger').held, services.validate().problems]).to.deep.equal([undefined, []]);
    });

    it(`is refused to ${kind} that would keep its first answer`, () => {
      const services = new ServiceManager([users, logger]);
      fails(() => services.get('mail'), 'INVALID_CONFIG', ['mail', 'logger']);
      expect(services.validate().problems).to.have.length(kind === 'a factory' ? 0 : 1);
    });
  }
});
