import { inspect } from 'node:util';
import { expect } from 'chai';
import { call, construct, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, tick } from './support.js';

let made = 0;
class Counter {
  #count = 0;
  label = 'own';
  constructor(public other = undefined) {
    made++;
  }
  get count() {
    return this.#count;
  }
  set count(value) {
    this.#count = value;
  }
  add() {
    this.#count++;
    return this;
  }
}
const lazily = (factory, type = true) =>
  new ServiceManager({ factories: { a: factory }, lazy: { a: type } }).get('a');

describe('lazy services', () => {
  forbidUnhandledRejections();
  beforeEach(() => void (made = 0));

  it('stay asleep when awaited, logged, type-checked or disposed', async () => {
    const services = new ServiceManager({
      invokables: { a: Counter },
      lazy: ['a'],
      initializers: [(_, it) => it.add()],
    });
    const proxy = await services.getAsync('a');
    expect(proxy instanceof Counter).to.equal(true);
    expect(inspect({ proxy })).to.contain('[lazy a]');
    await proxy[Symbol.asyncDispose]();
    await services.dispose();
    expect(made).to.equal(0);
    fails(() => proxy.count, 'DISPOSED');
  });

  it('work with private members, accessors and keys, and keep method identity', () => {
    const proxy = lazily(() => new Counter(), Counter);
    expect(proxy.add().add() === proxy).to.equal(true);
    proxy.count += 10;
    expect([proxy.count, made, proxy.add === proxy.add, 'label' in proxy]).to.deep.equal([12, 1, true, true]);
    expect({ ...proxy }).to.deep.equal({ label: 'own', other: undefined });
    expect(inspect(proxy)).to.contain('Counter');
  });

  it('work with Map, Date, iteration, frozen objects and functions', () => {
    const map = lazily(() => new Map([[1, 2]]));
    expect([map.get(1), map.size, [...map], map instanceof Map]).to.deep.equal([2, 1, [[1, 2]], true]);
    const date = lazily(() => new Date(0), Date);
    expect([date.getTime(), +date, JSON.stringify(date)]).to.deep.equal([0, 0, '"1970-01-01T00:00:00.000Z"']);
    expect(JSON.stringify(lazily(() => Object.freeze({ a: 1 })))).to.equal('{"a":1}');
    expect(lazily(() => (x) => x + 1, Function)(1)).to.equal(2);
  });

  it('are lists in JSON when they are lists, whether or not their class is known', () => {
    const lists = [true, Array].map((type) => lazily(() => ['mon', 'tue'], type));
    expect(JSON.stringify({ lists })).to.equal('{"lists":[["mon","tue"],["mon","tue"]]}');
  });

  it('let a spy call through to a method with private members, and leave other functions as they are', () => {
    const [proxy, callback] = [lazily(() => new Counter()), () => {}];
    const spy = Object.assign(
      function () {
        spy.calls++;
        return Counter.prototype.add.call(this);
      },
      { calls: 0 },
    );
    Object.assign(proxy, { add: spy, callback });
    expect([proxy.add().count, proxy.add.calls, proxy.callback === callback]).to.deep.equal([1, 1, true]);
  });

  it('can be woken again after a failure', () => {
    let attempts = 0;
    const proxy = lazily(() => (++attempts === 1 ? expect.fail('down') : new Counter()));
    expect(fails(() => proxy.count, 'SERVICE_NOT_CREATED', ['a']).cause.message).to.equal('down');
    expect(proxy.count).to.equal(0);
  });

  it('share one proxy, or have one each, with the options of build kept', () => {
    const factory = (_, __, options) => new Counter(options);
    const services = new ServiceManager({
      factories: { a: factory, b: factory },
      lazy: ['a', 'b'],
      shared: { b: false },
    });
    const [first, built] = [services.get('a'), services.build('a', { x: 1 })];
    first.add();
    services.get('b').add();
    expect(services.get('a') === first).to.equal(true);
    expect([services.get('b').count, built.count, built.other]).to.deep.equal([0, 0, { x: 1 }]);
  });

  it('defer their delegators, and still pass for their class', () => {
    const services = new ServiceManager({
      invokables: { a: Counter },
      lazy: ['a'],
      delegators: { a: [(_, __, create) => ({ inner: create() })] },
    });
    const proxy = services.get('a');
    expect(made).to.equal(0);
    expect([proxy.inner.count, proxy instanceof Counter]).to.deep.equal([0, true]);
  });

  it('break a cycle, unless it is used while being made', () => {
    const config = { factories: { a: construct(Counter, ['b']), b: construct(Counter, ['a']) }, lazy: ['b'] };
    const services = new ServiceManager(config);
    expect(services.validate().problems).to.deep.equal([]);
    expect(services.get('a').other.other).to.equal(services.get('a'));
    const impatient = new ServiceManager([config, { factories: { a: call((b) => b.count, ['b']) } }]);
    fails(() => impatient.get('a'), 'CIRCULAR_DEPENDENCY', ['a', 'b', 'a']);
  });

  it('are made ready by getAsync when they are async, since a proxy cannot wait', async () => {
    const services = new ServiceManager({
      factories: { db: async () => (await tick(), new Counter()), repo: construct(Counter, ['db']) },
      lazy: ['db'],
    });
    const proxy = services.get('db');
    fails(() => proxy.count, 'ASYNC_SERVICE', ['db']);
    expect((await services.getAsync('repo')).other === proxy).to.equal(true);
    expect(proxy.count).to.equal(0);
  });

  it('break an async cycle that two callers enter from different ends', async () => {
    for (const shared of [true, false]) {
      const services = new ServiceManager({
        factories: {
          a: async (s) => (await tick(), { b: await s.getAsync('b') }),
          b: construct(Counter, ['link']),
          link: construct(Counter, ['a']),
        },
        lazy: ['link'],
        shared: { link: shared },
      });
      const [a, b] = await Promise.all([services.getAsync('a'), services.getAsync('b')]);
      expect([a.b === b, b.other.other === a]).to.deep.equal([true, true]);
    }
  });

  it('break a cycle that has an async service in it', async () => {
    const services = new ServiceManager({
      factories: { a: call(async (b) => ({ b }), ['b']), b: construct(Counter, ['a']) },
      lazy: ['b'],
    });
    const a = await services.getAsync('a');
    expect(a.b.other).to.equal(a);
  });
});
