import { expect } from 'chai';
import { inject } from 'inversify';
import { call, maybe, plugin, deferred, ServiceManager, setting } from '@purvey/service-manager';

const needs = (...names) => call(() => ({}), names);

class Decorated {
  constructor(@inject('gone') public gone) {}
}

describe('validate()', () => {
  it('reports every problem at once, through recipes, decorators, aliases and plugin managers', () => {
    const services = new ServiceManager({
      services: { config: { mail: { host: 'h' } } },
      invokables: { decorated: Decorated },
      factories: {
        fine: needs(maybe('gone'), setting('mail.host'), setting('mail.port', 25)),
        unset: needs(setting('mail.hots')),
        a: needs('toB'),
        b: needs('a'),
        keeper: needs('helper'),
        helper: needs('user'),
        page: needs(plugin('widgets', 'none')),
        opaque: () => ({}),
      },
      aliases: { toB: 'b', dangling: 'nowhere' },
      shared: { helper: false },
      scoped: ['user'],
      pluginManagers: { widgets: { config: { factories: { clock: needs('time'), plain: () => ({}) } } } },
    });
    const { problems, unchecked } = services.validate();
    expect(problems.map(({ code, path }) => `${code} ${path.join(' ')}`)).to.have.members([
      'MISSING_DEPENDENCY decorated gone',
      'MISSING_DEPENDENCY unset mail.hots',
      'MISSING_DEPENDENCY page none',
      'MISSING_DEPENDENCY clock time',
      'SERVICE_NOT_FOUND dangling nowhere',
      'CIRCULAR_DEPENDENCY a toB b a',
      'CAPTIVE_DEPENDENCY keeper helper user',
    ]);
    expect(unchecked).to.deep.equal(['opaque', 'widgets/plain']);
  });

  it('leaves a plugin that takes options unchecked, unless something depends on it', () => {
    class Length {
      constructor(public options) {}
    }
    const pluginManagers = { validators: { config: { invokables: { Length } } } };
    expect(new ServiceManager({ pluginManagers }).validate()).to.deep.equal({
      problems: [],
      unchecked: ['validators/Length'],
    });
    const needed = new ServiceManager({
      pluginManagers,
      factories: { a: needs(plugin('validators', 'Length')) },
    });
    expect(needed.validate().problems.map((problem) => problem.code)).to.deep.equal(['INVALID_CONFIG']);
  });
});

describe('graph()', () => {
  const origin = (source) => ({ source });
  const make = () =>
    new ServiceManager([
      {
        origin: origin('module base'),
        services: { mailer: 'first' },
        factories: { app: (s) => s.get('widgets').get('clock') },
      },
      {
        origin: origin('module mail'),
        factories: { mailer: needs('gone') },
        aliases: { mail: 'mailer' },
        lazy: ['mail'],
        delegators: {
          mailer: [
            function retrying(_, __, create) {
              return create();
            },
          ],
        },
        pluginManagers: { widgets: { config: { factories: { clock: needs('mail') } } } },
      },
    ]);
  const edges = (services) => services.graph().edges.map(({ from, kind, to }) => `${from} ${kind} ${to}`);

  it('has the declared edges, and then the observed ones too', () => {
    const services = make();
    const declared = [
      'mailer declared gone',
      'mail alias mailer',
      'widgets/clock declared mail',
      'widgets plugin widgets/clock',
    ];
    expect(edges(services)).to.have.members(declared);
    services.get('app');
    expect(edges(services)).to.have.members([
      ...declared,
      'app observed widgets',
      'app observed widgets/clock',
    ]);
  });

  it('describes each node as plain data', () => {
    const graph = make().graph();
    expect(JSON.parse(JSON.stringify(graph))).to.deep.equal(graph);
    const { problems, ...mailer } = graph.nodes.find((node) => node.name === 'mailer');
    expect(problems.map((problem) => problem.code)).to.deep.equal(['MISSING_DEPENDENCY']);
    expect(mailer).to.deep.equal({
      ...{
        name: 'mailer',
        kind: 'recipe',
        lifetime: 'shared',
        lazy: true,
        eager: false,
        created: false,
        aliases: ['mail'],
      },
      origin: origin('module mail'),
      delegators: [{ name: 'retrying', origin: origin('module mail') }],
      overrides: [{ kind: 'value', origin: origin('module base') }],
    });
    expect(graph.nodes.find((node) => node.name === 'gone').kind).to.equal('missing');
  });
});

describe('definitions()', () => {
  it('lists what the config gave, loads nothing, and says whether other names may be served', async () => {
    const [factory, delegator, later] = [() => 1, () => 2, deferred(async () => Map)];
    const services = new ServiceManager({
      factories: { a: factory },
      invokables: { b: later },
      delegators: { a: [delegator] },
    });
    const { listed, open } = services.definitions();
    expect(
      listed.map(({ name, kind, source, delegators }) => [
        name,
        kind,
        source,
        delegators.map((it) => it.source),
      ]),
    ).to.deep.equal([
      ['a', 'factory', factory, [delegator]],
      ['b', 'invokable', later, []],
    ]);
    expect([open, new ServiceManager({}, { parent: services }).definitions().open]).to.deep.equal([
      false,
      true,
    ]);
    expect(await later.resolve()).to.equal(Map);
  });
});
