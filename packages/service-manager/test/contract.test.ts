import { expect } from 'chai';
import { call, construct, deferred, option, PluginManager, ServiceManager } from '@purvey/service-manager';
import { fails, resource } from './support.js';

class Thing {
  constructor(public options = undefined) {}
}
const fresh = () => ({});
const serving = (prefix, create = (_, name) => ({ name })) => ({
  canCreate: (_, name) => typeof name === 'string' && name.startsWith(prefix),
  create,
});
const wrap = (label) => (_services, _name, create) => ({ label, inner: create() });

const managers = {
  ServiceManager: (config?) => new ServiceManager(config),
  PluginManager: (config?) => new PluginManager(new ServiceManager(), config, { name: 'things' }),
};

for (const [title, make] of Object.entries(managers)) {
  describe(`${title} keeps the contract`, () => {
    describe('definitions', () => {
      it('returns ready values untouched, falsy ones and promises too', () => {
        const services = { a: null, b: 0, c: '', d: false, e: Promise.resolve(1), f: { then() {} }, g: NaN };
        const manager = make({ services });
        for (const [name, value] of Object.entries(services)) {
          expect(manager.has(name)).to.equal(true);
          expect(Object.is(manager.get(name), value)).to.equal(true);
        }
      });

      it('refuses undefined as a value and as a result, but caches null', () => {
        fails(() => make({ services: { a: undefined } }), 'INVALID_CONFIG', ['a']);
        let calls = 0;
        const manager = make({ factories: { nothing: () => {}, none: () => (calls++, null) } });
        fails(() => manager.get('nothing'), 'SERVICE_NOT_CREATED', ['nothing']);
        expect([manager.get('none'), manager.get('none'), calls]).to.deep.equal([null, null, 1]);
      });

      it('creates nothing until asked, not even for has, validate or graph', () => {
        const manager = make({ factories: { a: () => expect.fail('created') } });
        expect(manager.has('a')).to.equal(true);
        expect(manager.validate()).to.deep.equal({ problems: [], unchecked: ['a'] });
        expect(manager.graph().nodes.map((node) => node.created)).to.deep.equal([false]);
      });

      it('takes a factory as a function, an object or a class, and tells it the name and options', () => {
        const create = (_, name, options) => ({ name, options });
        let constructed = 0;
        class Maker {
          constructor() {
            constructed++;
          }
          create(_, name, options) {
            return { name, options };
          }
        }
        const manager = make({ factories: { a: create, b: { create }, c: Maker } });
        expect(constructed).to.equal(0);
        for (const name of ['a', 'b', 'c']) {
          expect(manager.get(name)).to.deep.equal({ name, options: undefined });
          expect(manager.build(name, { x: 1 })).to.deep.equal({ name, options: { x: 1 } });
        }
        expect(constructed).to.equal(1);
      });

      it('gives two names for one class two instances, and does not register the class', () => {
        const manager = make({ invokables: { a: Thing, b: Thing } });
        expect(manager.get('a')).to.be.instanceOf(Thing).and.not.equal(manager.get('b'));
        expect(manager.has(Thing)).to.equal(false);
        expect(make({ invokables: [Thing] }).get(Thing)).to.be.instanceOf(Thing);
      });

      it('passes the options of build to a constructor that declares nothing, and to option()', () => {
        const manager = make({
          invokables: { a: Thing },
          factories: { b: construct(Thing, [option('size')]) },
        });
        expect(manager.build('a', { size: 2 }).options).to.deep.equal({ size: 2 });
        expect(manager.build('b', { size: 2 }).options).to.equal(2);
        expect([manager.get('a').options, manager.get('b').options]).to.deep.equal([undefined, undefined]);
      });

      it('keeps odd names apart', () => {
        const twin = () => class Twin {};
        const names = [
          '__proto__',
          'constructor',
          'toString',
          'a-b',
          'a_b',
          Symbol('s'),
          Symbol('s'),
          twin(),
          twin(),
        ];
        const manager = make({ services: new Map(names.map((name, index) => [name, index])) });
        expect(names.map((name) => manager.get(name))).to.deep.equal([...names.keys()]);
        expect(manager.names()).to.deep.equal(names);
        expect(new Set(manager.graph().nodes.map((node) => node.name)).size).to.equal(names.length);
        for (const name of ['__proto__', 'constructor', 'hasOwnProperty']) {
          expect(make().has(name)).to.equal(false);
          fails(() => make().get(name), 'SERVICE_NOT_FOUND', [name]);
        }
      });

      it('folds case and separators only with canonicalNames', () => {
        const config = { factories: { 'Foo-Bar': (_, name) => ({ name }) }, aliases: { Other: 'foo bar' } };
        expect(make(config).has('foobar')).to.equal(false);
        const manager = make({ ...config, canonical_names: true, delegators: { FOO_BAR: [wrap('w')] } });
        expect(manager.get('foo/bar'))
          .to.equal(manager.get('other'))
          .and.deep.include({ inner: { name: 'Foo-Bar' } });
        expect(manager.has('foo.bar')).to.equal(false);
      });

      it('loads a deferred class at first need, and again after a failure', async () => {
        let loads = 0;
        const load = () => (++loads === 1 ? expect.fail('offline') : Thing);
        const manager = make({
          invokables: { a: deferred(load) },
          factories: { b: construct(deferred(async () => Thing)) },
        });
        expect([manager.validate().unchecked, loads]).to.deep.equal([['a'], 0]);
        fails(() => manager.get('a'), 'SERVICE_NOT_CREATED');
        expect(manager.get('a')).to.be.instanceOf(Thing);
        fails(() => manager.get('b'), 'ASYNC_SERVICE');
        expect(await manager.getAsync('b')).to.be.instanceOf(Thing);
      });
    });

    describe('aliases', () => {
      it("share the target's instance through any chain, and tell the factory the target's name", () => {
        const manager = make({ aliases: { c: 'b', b: 'a' }, factories: { a: (_, name) => ({ name }) } });
        expect(manager.get('c')).to.equal(manager.get('a')).and.deep.equal({ name: 'a' });
        expect(manager.build('c')).to.not.equal(manager.get('a'));
      });

      it('may dangle, and then provide nothing', () => {
        const manager = make({ aliases: { a: 'gone' } });
        expect(manager.has('a')).to.equal(false);
        fails(() => manager.get('a'), 'SERVICE_NOT_FOUND', ['a', 'gone']);
      });

      it('may not loop', () => {
        fails(() => make({ aliases: { a: 'a' } }), 'CYCLIC_ALIAS', ['a', 'a']);
        fails(() => make({ aliases: { a: 'b', b: 'a' } }), 'CYCLIC_ALIAS', ['a', 'b', 'a']);
        fails(() => make({ aliases: { tail: 'a', a: 'b', b: 'c', c: 'a' } }), 'CYCLIC_ALIAS', [
          'a',
          'b',
          'c',
          'a',
        ]);
        fails(() => make({ aliases: { a: 'b' } }).setAlias('b', 'a'), 'CYCLIC_ALIAS');
      });

      it('follow a link that is pointed elsewhere', () => {
        const manager = make({ services: { x: 1, y: 2 }, aliases: { a: 'b', b: 'x' }, allowOverride: true });
        expect([manager.get('a'), manager.get('a')]).to.deep.equal([1, 1]);
        expect(manager.setAlias('b', 'y').get('a')).to.equal(2);
        expect(manager.setService('y', 3).get('a')).to.equal(3);
      });

      it('pass flags and delegators to the target, and may not disagree', () => {
        const config = { factories: { a: fresh }, aliases: { b: 'a' } };
        const manager = make({ ...config, shared: { b: false }, delegators: { b: [wrap('w')] } });
        expect(manager.get('a')).to.include({ label: 'w' }).and.not.equal(manager.get('a'));
        fails(() => make({ ...config, shared: { a: true, b: false } }), 'INVALID_CONFIG', ['a']);
      });

      it('take over what was said of the name before it became an alias', () => {
        const manager = make({ factories: { a: fresh } })
          .addDelegator('b', wrap('w'))
          .setAlias('b', 'a');
        expect(manager.get('a').label).to.equal('w');
      });
    });

    describe('abstract factories', () => {
      it('are asked newest first, unless added at the back', () => {
        const manager = make({ abstractFactories: [serving('', () => 'old'), serving('x', () => 'new')] });
        manager.addAbstractFactory(
          serving('', () => 'back'),
          false,
        );
        expect([manager.get('x'), manager.get('y')]).to.deep.equal(['new', 'old']);
        expect(manager.addAbstractFactory(serving('', () => 'front')).get('z')).to.equal('front');
      });

      it('are not asked about a registered or cached name, even when its factory fails', () => {
        const asked = [];
        const factory = { canCreate: (_, name) => asked.push(name), create: fresh };
        const manager = make({
          abstractFactories: [factory, factory],
          factories: { a: () => expect.fail() },
        });
        fails(() => manager.get('a'), 'SERVICE_NOT_CREATED');
        expect(manager.get('b')).to.equal(manager.get('b'));
        expect(asked).to.deep.equal(['b']);
        expect(manager.isRegistered('b')).to.equal(false);
      });

      it('take flags, aliases and delegators like any service', async () => {
        const manager = make({
          abstractFactories: [serving('x')],
          aliases: { a: 'x1' },
          shared: { x2: false },
          scoped: ['x3'],
          lazy: ['x4'],
          delegators: { x1: [wrap('w')] },
        });
        expect(manager.get('a')).to.equal(manager.get('x1')).and.include({ label: 'w' });
        expect(manager.get('x2')).to.not.equal(manager.get('x2'));
        const scoped = () => manager.runInScope(() => [manager.get('x3'), manager.get('x3')]);
        const [[one, same], [other]] = [await scoped(), await scoped()];
        expect(one).to.equal(same).and.not.equal(other);
        expect(manager.get('x4')).to.equal(manager.get('x4')).and.have.property('name', 'x4');
      });

      it('are told no when they ask about the name in hand', () => {
        const manager = make({
          abstractFactories: [
            { canCreate: (_, name) => !manager.has(name), create: (_, name) => manager.has(name) },
          ],
        });
        expect(manager.get('a')).to.equal(false);
        expect(manager.has('b')).to.equal(true);
      });

      it('have their cycles found, shared or not', () => {
        for (const sharedByDefault of [true, false]) {
          const create = (_, name) => manager.get(name === 'a' ? 'b' : 'a');
          const manager = make({ sharedByDefault, abstractFactories: [serving('', create)] });
          fails(() => manager.get('a'), 'CIRCULAR_DEPENDENCY', ['a', 'b', 'a']);
        }
      });

      it('may not answer with a promise, which would always mean yes', () => {
        const manager = make({ abstractFactories: [{ canCreate: async () => false, create: fresh }] });
        expect(fails(() => manager.get('a'), 'SERVICE_NOT_CREATED').message).to.contain('returned a promise');
      });
    });

    describe('delegators and initializers', () => {
      it('wrap in list order, once for a shared service and on every build', () => {
        const log = [];
        const named = (label) => (_, name, create, options) => (
          log.push([label, name, options]),
          `${label}(${create()})`
        );
        const [a, b] = [named('a'), named('b')];
        const manager = make([
          { factories: { s: () => 's' }, delegators: { s: [a, a] } },
          { delegators: { s: [a, b] } },
        ]);
        expect([manager.get('s'), manager.get('s')]).to.deep.equal(['b(a(s))', 'b(a(s))']);
        expect(log.splice(0).map(([label]) => label)).to.deep.equal(['b', 'a']);
        manager.build('s');
        manager.build('s', { x: 1 });
        expect(log.slice(2)).to.deep.equal([
          ['b', 's', { x: 1 }],
          ['a', 's', { x: 1 }],
        ]);
      });

      it('create as often as create is called: never, twice or later', () => {
        let made = 0;
        const count = () => ++made;
        const manager = make({
          factories: { never: count, twice: count, later: count },
          delegators: {
            never: [() => 'other'],
            twice: [(_, __, create) => [create(), create()]],
            later: [(_, __, create) => create],
          },
        });
        const later = manager.get('later');
        expect([manager.get('never'), manager.get('twice'), later()]).to.deep.equal(['other', [1, 2], 3]);
      });

      it('do not make a name exist, and cannot wrap a ready value', () => {
        const manager = make({ delegators: { a: [() => 1] } });
        expect(manager.has('a')).to.equal(false);
        fails(() => manager.get('a'), 'SERVICE_NOT_FOUND');
        expect(manager.validate().problems.map((problem) => problem.code)).to.deep.equal(['INVALID_CONFIG']);
        fails(() => make({ services: { a: 1 }, delegators: { a: [wrap('w')] } }), 'INVALID_CONFIG', ['a']);
      });

      it('initialize each new real object in order, and never a ready value or a wrapper', () => {
        const log = [];
        class Second {
          initialize(_, instance) {
            log.push(['second', instance]);
          }
        }
        const manager = make({
          services: { ready: 1 },
          factories: { a: () => 'real' },
          delegators: { a: [wrap('w')] },
          initializers: [(_, instance) => log.push(['first', instance]), Second],
        });
        ['ready', 'a', 'a'].forEach((name) => manager.get(name));
        expect(log).to.deep.equal([
          ['first', 'real'],
          ['second', 'real'],
        ]);
      });

      it('leave nothing cached when an initializer fails', () => {
        let runs = 0;
        const manager = make({
          factories: { a: fresh },
          initializers: [() => ++runs === 1 && expect.fail('first')],
        });
        expect(fails(() => manager.get('a'), 'SERVICE_NOT_CREATED').cause.message).to.equal('first');
        manager.get('a');
        expect(runs).to.equal(2);
      });
    });

    describe('sharing, layers and overriding', () => {
      it('lets a flag beat the default in both directions', () => {
        for (const byDefault of [true, false]) {
          const manager = make({
            factories: { a: fresh, b: fresh },
            shared_by_default: byDefault,
            shared: { b: !byDefault },
          });
          expect(manager.get('a') === manager.get('a')).to.equal(byDefault);
          expect(manager.get('b') === manager.get('b')).to.equal(!byDefault);
          fails(() => manager.configure({ sharedByDefault: !byDefault }), 'INVALID_CONFIG');
        }
      });

      it('builds past the cache, and not from a ready value', () => {
        const manager = make({ factories: { a: fresh }, services: { b: 1 } });
        const built = manager.build('a');
        expect(manager.get('a')).to.not.equal(built).and.not.equal(manager.build('a'));
        fails(() => manager.build('b'), 'SERVICE_NOT_FOUND');
      });

      it('lets a factory build its own name with other options', () => {
        const tree = (_, __, { depth }) =>
          depth === 0 ? 'leaf' : [manager.build('tree', { depth: depth - 1 })];
        const manager = make({ factories: { tree } });
        expect(manager.build('tree', { depth: 2 })).to.deep.equal([['leaf']]);
      });

      it('lets a later layer replace any kind with any other, and refuses a clash in one layer', () => {
        const kinds = [
          [{ services: { a: 'value' } }, 'value'],
          [{ factories: { a: () => 'factory' } }, 'factory'],
          [{ aliases: { a: 'target' } }, 'aliased'],
        ];
        for (const [earlier] of kinds) {
          for (const [later, expected] of kinds) {
            expect(make([{ services: { target: 'aliased' } }, earlier, later]).get('a')).to.equal(expected);
            if (earlier !== later) fails(() => make({ ...earlier, ...later }), 'INVALID_CONFIG', ['a']);
          }
        }
      });

      it('frees a value that replaces a service from its delegators, flags and disposer', async () => {
        const log = [];
        const real = {
          factories: { a: fresh, user: fresh },
          delegators: { a: [wrap('w')] },
          disposers: { a: () => log.push('disposer') },
          lazy: ['a'],
          scoped: ['user'],
        };
        const fake = resource(log, 'fake');
        const manager = make([real, { services: { a: fake, user: 'fake user' } }]);
        expect(manager.get('a')).to.equal(fake);
        expect(await manager.runInScope({ user: 'real' }, () => manager.get('user'))).to.equal('fake user');
        expect(manager.validate().problems).to.deep.equal([]);
        await manager.dispose();
        expect(log).to.deep.equal([]);
      });

      it('refuses to redefine a name, or to change one in use, unless overriding is on', () => {
        const manager = make({ factories: { used: fresh, unused: fresh } });
        manager.get('used');
        fails(() => manager.setService('unused', 1), 'OVERRIDE_NOT_ALLOWED', ['unused']);
        fails(() => manager.addDelegator('used', wrap('w')), 'OVERRIDE_NOT_ALLOWED');
        fails(() => manager.setShared('used', false), 'OVERRIDE_NOT_ALLOWED');
        expect(manager.addDelegator('unused', wrap('w')).get('unused').label).to.equal('w');
        expect(manager.setAllowOverride(true).addDelegator('used', wrap('w')).get('used').label).to.equal(
          'w',
        );
      });

      it('forgets the old instance and flag on an override, and still closes that instance', async () => {
        const log = [];
        const manager = make({
          allow_override: true,
          factories: { a: () => resource(log, 'old'), b: fresh },
          shared: { b: false },
        });
        manager.get('a');
        expect(manager.setFactory('a', () => 'new').get('a')).to.equal('new');
        expect(manager.setInvokableClass('b', Thing).get('b')).to.equal(manager.get('b'));
        await manager.dispose();
        expect(log).to.deep.equal(['old']);
      });

      it('reports every config mistake at once and applies none of the config', () => {
        const manager = make();
        const error = fails(
          () =>
            manager.configure({
              services: { good: 1 },
              factorys: {},
              factories: { a: 'text', b: Thing, c: call(undefined, []) },
              invokables: { d: fresh },
              aliases: { e: '' },
              delegators: { f: [5] },
              abstractFactories: [fresh],
              initializers: [{}],
              shared: { g: 'yes' },
            }),
          'INVALID_CONFIG',
        );
        expect(error.problems).to.have.length(10);
        expect(manager.names()).to.deep.equal([]);
      });
    });
  });
}
