import { expect } from 'chai';
import { decorate, inject } from 'inversify';
import { call, construct, ServiceManager } from '@purvey/service-manager';
import { collectGarbage, fails, rejects } from './support.js';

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
  'recipes, every other one with a delegator': (size) => ({
    ...chains.recipes(size),
    delegators: new Map(
      [...table(size, () => [(_, __, create) => create()])].filter((_, index) => index % 2),
    ),
  }),
};
const chain = (kind, size) =>
  new ServiceManager({ ...chains[kind](size), services: { [`s${size}`]: 'end' } });
const length = (link) => (link === 'end' ? 0 : 1 + length(link.next));

describe('size', () => {
  for (const kind of Object.keys(chains)) {
    it(`resolves a chain of 500 ${kind}, and says when one is too deep`, async () => {
      expect(length(chain(kind, 500).get('s0'))).to.equal(500);
      expect(length(await chain(kind, 500).getAsync('s0'))).to.equal(500);
      const error = fails(() => chain(kind, 3000).get('s0'), 'SERVICE_NOT_CREATED');
      expect(error.message).to.contain('nested too deeply').and.have.length.below(1000);
    });
  }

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
