import { expect } from 'chai';
import { Container, decorate, inject } from 'inversify';
import { call, construct, ServiceManager } from '@purvey/service-manager';
import { collectGarbage, fails, forbidUnhandledRejections, rejects } from './support.js';

class Link {
  constructor(public next) {}
}
const table = (size, define) =>
  new Map(Array.from({ length: size }, (_, index) => [`s${index}`, define(`s${index + 1}`)]));
const decorated = (next) => {
  const type = class extends Link {};
  decorate(inject(next), type, 0);
  return type;
};
const chains = {
  recipes: (size) => ({ factories: table(size, (next) => construct(Link, [next])) }),
  factories: (size) => ({ factories: table(size, (next) => (services) => new Link(services.get(next))) }),
  'decorated classes': (size) => ({ invokables: table(size, decorated) }),
  'recipes behind aliases, with an initializer and a delegator each': (size) => ({
    factories: table(size, (next) => construct(Link, [`alias of ${next}`])),
    aliases: new Map([...table(size, (next) => next).values()].map((name) => [`alias of ${name}`, name])),
    initializers: [() => {}],
    delegators: table(size, () => [(_, __, create) => create()]),
  }),
};
const asyncChains = {
  'async factories': (size) => ({
    factories: table(size, (next) => async (services) => new Link(await services.getAsync(next))),
  }),
  'async factories with two delegators each': (size) => ({
    ...asyncChains['async factories'](size),
    delegators: table(size, () => [(_, __, create) => create(), async (_, __, create) => create()]),
  }),
  'recipes with an async delegator each': (size) => ({
    ...chains.recipes(size),
    delegators: table(size, () => [async (_, __, create) => create()]),
  }),
};
const chain = (kind, size) =>
  new ServiceManager({ ...(chains[kind] ?? asyncChains[kind])(size), services: { [`s${size}`]: 'end' } });
const length = (link) => (link === 'end' ? 0 : 1 + length(link.next));

describe('size', () => {
  forbidUnhandledRejections();

  for (const kind of Object.keys(chains)) {
    it(`resolves a chain of 500 ${kind}, and says when one is too deep`, async () => {
      expect(length(chain(kind, 500).get('s0'))).to.equal(500);
      expect(length(await chain(kind, 500).getAsync('s0'))).to.equal(500);
      const error = fails(() => chain(kind, 3000).get('s0'), 'SERVICE_NOT_CREATED');
      expect(error.message).to.contain('nested too deeply').and.have.length.below(1000);
    });
  }

  for (const kind of Object.keys(asyncChains)) {
    it(`resolves a chain of 1,000 ${kind}, and says when one is too deep`, async () => {
      expect(length(await chain(kind, 1000).getAsync('s0'))).to.equal(1000);
      const error = await rejects(chain(kind, 1500).getAsync('s0'), 'SERVICE_NOT_CREATED');
      expect(error.message).to.contain('nested too deeply: 1001 levels');
    });
  }

  it("resolves a chain of 500 of Inversify's own bindings", () => {
    const container = new Container();
    for (const [name, type] of table(500, decorated)) container.bind(name).to(type);
    const services = new ServiceManager({ services: { s500: 'end' } }, { container });
    expect(length(services.get('s0'))).to.equal(500);
  });

  it('stops a factory that builds without end', async () => {
    const services = new ServiceManager({
      factories: { a: async (s) => (await null, s.buildAsync('a', {})) },
    });
    expect((await rejects(services.getAsync('a'), 'SERVICE_NOT_CREATED')).message).to.contain(
      'nested too deeply',
    );
  });

  it('validates, draws and closes 10,000 services in one chain, and follows 10,000 aliases', async () => {
    let closed = 0;
    const services = new ServiceManager({
      factories: table(10_000, (next) => call(() => ({ [Symbol.dispose]: () => closed++ }), [next])),
      services: { s10000: 'end' },
    });
    expect(services.validate().problems).to.deep.equal([]);
    expect(services.graph().edges).to.have.length(10_000);
    for (const name of services.names().slice(0, -1).reverse()) services.get(name);
    await services.dispose();
    expect(closed).to.equal(10_000);

    const aliased = new ServiceManager({
      aliases: table(10_000, (next) => next),
      services: { s10000: 'end' },
    });
    expect([aliased.get('s0'), aliased.validate().problems]).to.deep.equal(['end', []]);
  });

  it('does not grow the heap with lookups of unknown or short-lived names', async () => {
    const services = new ServiceManager({
      sharedByDefault: false,
      abstractFactories: [{ canCreate: (_, name) => name.startsWith('yes'), create: () => ({}) }],
      pluginManagers: { plugins: { prefix: 'no' } },
    });
    const lookUp = (count) => {
      for (let index = 0; index < count; index++) {
        if (services.has(`no${index}`)) expect.fail();
        if (index % 10 === 0) services.get(`yes${index}`);
        if (index % 50 === 0) fails(() => services.get(`no${index}`), 'SERVICE_NOT_FOUND');
      }
    };
    lookUp(1000);
    await collectGarbage();
    const before = process.memoryUsage().heapUsed;
    lookUp(1_000_000);
    await collectGarbage();
    expect(process.memoryUsage().heapUsed - before).to.be.below(2 * 1024 * 1024);
    expect(services.has('yes')).to.equal(true);
  });
});
