import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Application, defineModule, env, loadApplication, remove, replace } from '@purvey/application';
import { call, type PluginManager } from '@purvey/service-manager';
import { expect } from 'chai';
import { failure, get, layers, sandbox } from './support.js';

const MAILER = `
import { writeFileSync } from 'node:fs';
writeFileSync(new URL('imported', import.meta.url), '');
export class Mailer { constructor(...args) { this.args = args; } }
export const wrap = (services, name, create) => ({ inner: create() });
export const join = (...parts) => parts.join();
export default () => 'from default';`;

const services = (...configs: object[]): ReturnType<typeof layers> =>
  layers(...configs.map((serviceManager) => ({ serviceManager })));
const suffix = (text: string) => (_services: unknown, _name: unknown, create: () => unknown) =>
  `${String(create())}${text}`;
const never = (): never => expect.fail('It was built.');
const plugins = (app: Application, name: string): PluginManager => get(app, name);

describe('wiring from data files', () => {
  const { bootFiles, folder } = sandbox();
  const formats = {
    yaml: `
mail: { host: smtp }
service_manager:
  services: { logger: log }
  factories:
    mailer: { class: ../src/mailer.js#Mailer, inject: [logger, { setting: mail.host }, { maybe: x }, { setting: y, default: 1 }] }`,
    json: `{ "mail": { "host": "smtp" }, "serviceManager": { "services": { "logger": "log" }, "factories": { "mailer":
      { "class": "../src/mailer.js#Mailer", "inject": ["logger", {"setting": "mail.host"}, {"maybe": "x"}, {"setting": "y", "default": 1}] } } } }`,
    toml: `
mail.host = "smtp"
serviceManager.services.logger = "log"
[serviceManager.factories.mailer]
class = "../src/mailer.js#Mailer"
inject = ["logger", { setting = "mail.host" }, { maybe = "x" }, { setting = "y", default = 1 }]`,
  };
  for (const [format, text] of Object.entries(formats)) {
    it(`boots from ${format} alone, and imports a class at first need`, async () => {
      const app = await bootFiles({ [`config/global.${format}`]: text, 'src/mailer.js': MAILER });
      expect(existsSync(join(app.baseDir, 'src/imported'))).to.equal(false);
      const mailer = get<{ args: unknown[] }>(app, 'mailer');
      expect(mailer.args).to.eql(['log', 'smtp', undefined, 1]);
      expect(existsSync(join(app.baseDir, 'src/imported'))).to.equal(true);
    });
  }

  it('takes a specifier wherever code is expected', async () => {
    const app = await bootFiles({
      'config/mailer.js': MAILER,
      'config/legacy.cjs': 'module.exports = { ["ma" + "ke"]: () => "legacy" };',
      'config/typed.ts': 'export const make = (): string => "typed";',
      'config/hooks.js': `
        export const any = { canCreate: (s, name) => name === 'improvised', create: () => ({}) };
        export const mark = (s, instance) => { if (typeof instance === 'object') instance.marked = true; };
        export const close = (instance) => { instance.closed = true; };`,
      'node_modules/only-esm/package.json': '{"type":"module","exports":{".":{"import":"./a.js"}}}',
      'node_modules/only-esm/a.js': 'export const make = () => "packaged";',
      'config/global.yaml': `
serviceManager:
  invokables: { mailer: ./mailer.js#Mailer }
  factories:
    a: ./mailer.js
    b: ./legacy.cjs#make
    c: ./typed.js#make
    d: only-esm#make
    e: { call: ./mailer.js#join, inject: [b, c] }
  delegators: { a: [./mailer.js#wrap] }
  abstract_factories: [./hooks.js#any]
  initializers: [./hooks.js#mark]
  disposers: { mailer: ./hooks.js#close }`,
      'config/local.yaml': 'serviceManager: { delegators: { a: [../config/mailer.js#wrap] } }',
    });
    expect(['a', 'd', 'e', 'improvised'].map((name) => get(app, name))).to.eql([
      { inner: 'from default' },
      'packaged',
      'legacy,typed',
      { marked: true },
    ]);
    const mailer = get(app, 'mailer');
    await app.close();
    expect(mailer).to.include({ marked: true, closed: true });
  });

  it('reaches a module with top-level await through getAsync', async () => {
    const app = await bootFiles({
      'config/slow.js': 'await null; export class Slow {}',
      'config/global.yaml': 'serviceManager: { invokables: { slow: ./slow.js#Slow } }',
    });
    expect((await failure(() => get(app, 'slow'))).code).to.equal('ASYNC_SERVICE');
    expect(await app.services.getAsync('slow' as string)).to.equal(get(app, 'slow'));
  });

  it('imports a lazy service at its first use', async () => {
    const app = await bootFiles({
      'config/mailer.js': MAILER,
      'config/global.yaml': 'serviceManager: { invokables: { mailer: ./mailer.js#Mailer }, lazy: [mailer] }',
    });
    const mailer = get<{ args: unknown[] }>(app, 'mailer');
    expect(existsSync(join(app.baseDir, 'config/imported'))).to.equal(false);
    expect(mailer.args).to.eql([]);
  });

  it('names the config file and key of a missing export', async () => {
    const app = await bootFiles({
      'config/mailer.js': MAILER,
      'config/global.yaml': 'serviceManager: { invokables: { mailer: ./mailer.js#Mailr } }',
    });
    const { message } = await failure(() => get(app, 'mailer'));
    expect(message)
      .to.contain('config/global.yaml, serviceManager.invokables.mailer')
      .and.contain('"Mailer"');
  });

  it('checks that files exist without importing them, unless a later layer replaced them', async () => {
    const baseDir = folder({
      'config/mailer.js': MAILER,
      'config/global.yaml':
        'serviceManager: { invokables: { a: ./mailer.js#Mailer, b: ./lost.js#B, c: lost#C, d: ./lost.js#D } }',
      'config/local.yaml': 'serviceManager: { aliases: { c: a } }',
    });
    await using app = await loadApplication({ baseDir, configDir: 'config', overrides: { d: 1 } });
    const { problems } = app.check();
    expect(problems.map(({ path }) => path)).to.eql([['serviceManager', 'invokables', 'b']]);
    expect(problems[0]?.message)
      .to.contain('config/global.yaml')
      .and.contain(join(baseDir, 'config/lost.js'));
    expect(existsSync(join(baseDir, 'config/imported'))).to.equal(false);
  });

  it('never takes a requested name for a specifier', async () => {
    const app = await bootFiles({ 'config/mailer.js': MAILER });
    expect((await failure(() => get(app, join(app.baseDir, 'config/mailer.js#Mailer')))).code).to.equal(
      'SERVICE_NOT_FOUND',
    );
  });

  it('explains malformed recipes and unknown tables together', async () => {
    const text =
      'serviceManager: { factorys: {}, factories: { a: { clas: ./a.js }, b: { class: ./b.js, inject: [{ settng: x }] } } }';
    const { message } = await failure(bootFiles({ 'config/global.yaml': text }));
    for (const part of ['"factorys"', 'no key "clas"', 'serviceManager.factories.b.inject.0'])
      expect(message).to.contain(part);
  });

  it('declares a plugin manager, loading its class only for the first plugin', async () => {
    const app = await bootFiles({
      'config/mailer.js': MAILER,
      'config/global.yaml': `
serviceManager: { pluginManagers: { mailers: { configKey: mailers, instanceOf: ./mailer.js#Mailer } } }
mailers: { invokables: { good: ./mailer.js#Mailer }, factories: { bad: ./mailer.js } }`,
    });
    expect(existsSync(join(app.baseDir, 'config/imported'))).to.equal(false);
    expect(plugins(app, 'mailers').get('good')).to.have.property('args');
    expect((await failure(() => plugins(app, 'mailers').get('bad'))).code).to.equal('INVALID_PLUGIN');
  });

  it("imports for a module's own keys relative to the file that set them", async () => {
    const app = await bootFiles({
      'config/x.js': 'export const x = 1;',
      'config/local.yaml': 'mine: [./x.js#x]',
    });
    expect(await app.importFrom('./x.js#x', ['mine', 0])).to.equal(1);
  });
});

describe('layers of service config', () => {
  const { boot } = sandbox();

  it('lets a later definition replace an earlier one of any kind, and records both', async () => {
    const app = await boot(
      services(
        { factories: { a: never }, services: { b: { x: 1 } } },
        { aliases: { a: 'b' }, services: { b: { y: 1 } } },
      ),
    );
    expect(get(app, 'a')).to.eql({ y: 1 });
    const node = app.services.graph().nodes.find(({ name }) => name === 'b');
    expect([node?.origin?.source, node?.overrides[0]?.origin?.source]).to.eql(['module m1', 'module m0']);
    expect(app.config.serviceManager?.factories).not.to.have.property('a');
  });

  it('hands over a ready value untouched, unless it holds markers', async () => {
    const loop: Record<string, unknown> = {};
    loop.self = loop;
    const app = await boot({
      ...services({ services: { loop, db: { url: env('URL'), x: remove() } } }),
      env: { URL: 'u' },
    });
    expect(get(app, 'loop')).to.equal(loop);
    expect(get(app, 'db')).to.eql({ url: 'u' });
  });

  it('removes a service with its delegators and flags, whichever table defined it', async () => {
    const app = await boot(
      services(
        { factories: { a: never }, eager: ['a'], delegators: { a: [never] } },
        { invokables: { a: remove() } },
      ),
    );
    expect(app.services.has('a')).to.equal(false);
  });

  it('accumulates delegators until a layer replaces or removes them', async () => {
    const base = { factories: { a: () => 'a' }, delegators: { a: [suffix('1')] } };
    const result = async (delegators: unknown): Promise<unknown> =>
      get(await boot(services(base, { delegators })), 'a');
    expect(await result({ a: [suffix('2')] })).to.equal('a12');
    expect(await result({ a: replace([suffix('2')]) })).to.equal('a2');
    expect(await result({ a: remove() })).to.equal('a');
    expect(await result(remove())).to.equal('a');
  });

  it('takes a name off a list of flags', async () => {
    for (const eager of [
      { a: remove() },
      { a: false },
      { a: env('EAGER', { default: false }) },
      replace([]),
    ]) {
      expect(
        (await boot(services({ factories: { a: never }, eager: ['a'] }, { eager }))).services.has('a'),
      ).to.equal(true);
    }
  });

  it('keeps its own services when a layer replaces a table or the whole key', async () => {
    for (const later of [replace({}), { factories: replace({}), pluginManagers: remove() }]) {
      const app = await boot(services({ factories: { a: never } }, later));
      expect(['a', 'config', 'EventManager', 'commands'].map((name) => app.services.has(name))).to.eql([
        false,
        true,
        true,
        true,
      ]);
    }
  });

  it('keeps classes and symbols as names', async () => {
    class Clock {}
    const token = Symbol('token');
    const app = await boot(
      services({ invokables: [Clock] }, { aliases: { [token]: Clock }, delegators: new Map() }),
    );
    expect(app.services.get(token)).to.be.instanceOf(Clock);
  });

  it('feeds a plugin manager from its key in every layer, in either spelling', async () => {
    const app = await boot(
      layers(
        { myWidgets: { services: { early: 1, gone: 1 } } },
        {
          serviceManager: {
            pluginManagers: { widgets: { configKey: 'myWidgets', config: { services: { own: 2 } } } },
          },
        },
        {
          my_widgets: { services: { late: 3, gone: remove() } },
          serviceManager: { plugin_managers: { widgets: { prefix: 'w.' } } },
        },
      ),
    );
    expect(['w.early', 'w.own', 'w.late'].map((name) => get(app, name))).to.eql([1, 2, 3]);
    expect(app.config.myWidgets).to.eql({ services: { early: 1, own: 2, late: 3 } });
  });

  it('lets a module add a kind of definition', async () => {
    const greetings = defineModule({
      name: 'greetings',
      definitionKinds: { texts: { greetings: (who: string) => call(() => `Hello ${who}`) } },
      config: {
        serviceManager: { pluginManagers: { texts: { configKey: 'texts' } } },
        texts: { greetings: { a: 'A', b: 'B' } },
      },
    });
    const app = await boot({ modules: [greetings], config: { texts: { services: { b: 'Bye' } } } });
    expect(['a', 'b'].map((name) => plugins(app, 'texts').get(name))).to.eql(['Hello A', 'Bye']);
  });
});

describe('overrides', () => {
  const { boot } = sandbox();
  const fake = { fake: true };
  const real = {
    factories: { db: never },
    aliases: { database: 'db', store: 'database' },
    eager: ['db'],
    delegators: { database: [never] },
    disposers: { db: never },
  };

  for (const name of ['db', 'store']) {
    it(`never builds, wraps or disposes a service that is overridden as "${name}"`, async () => {
      const app = await boot({ ...services(real), overrides: { [name]: fake } });
      for (const each of ['db', 'database', 'store']) expect(get(app, each)).to.equal(fake);
      await app.close();
    });
  }

  it('gives an alias a value of its own when its target has another', async () => {
    const app = await boot({ ...services(real), overrides: { store: 1, db: 2 } });
    expect(['store', 'database', 'db'].map((name) => get(app, name))).to.eql([1, 2, 2]);
  });

  for (const name of ['domain.Company', 'loader/CompanyService', 'companies']) {
    it(`replaces a plugin as "${name}", whatever its manager expects`, async () => {
      const loader = {
        configKey: 'domain',
        prefix: 'domain.',
        instanceOf: Date,
        validate: (plugin: unknown) => plugin instanceof Date,
      };
      const domain = {
        factories: { CompanyService: never, other: () => ({}) },
        aliases: { Company: 'CompanyService' },
      };
      const app = await boot({
        ...layers({
          serviceManager: { pluginManagers: { loader }, aliases: { companies: 'domain.Company' } },
          domain,
        }),
        overrides: { [name]: fake },
      });
      expect(get(app, 'domain.Company')).to.equal(fake);
      expect(plugins(app, 'loader').get('CompanyService')).to.equal(fake);
      expect((await failure(() => get(app, 'domain.other'))).code).to.equal('INVALID_PLUGIN');
    });
  }

  it('takes classes as names, supplies scoped values and reads no marker in a fake', async () => {
    class Clock {}
    const odd = { $env: 'NOPE' };
    const app = await boot({
      ...services({ invokables: [Clock], scoped: ['user'] }),
      overrides: new Map<string | typeof Clock, unknown>([
        [Clock, fake],
        ['user', odd],
      ]),
    });
    expect(app.services.get(Clock)).to.equal(fake);
    expect(get(app, 'user')).to.equal(odd);
  });
});

describe('plugin lists, requesters and borrowed services in YAML', () => {
  const { bootFiles } = sandbox();
  const parts = `export const same = (value) => value;
    export const named = (name) => ({ name });
    export const closable = () => ({ closed: false, [Symbol.dispose]() { this.closed = true; } });`;

  it('injects all the plugins of a manager, and the name of the service that asked', async () => {
    const app = await bootFiles({
      'parts.js': parts,
      'config/global.yaml': `
        widgets: { services: { clock: 1, weather: 2 } }
        serviceManager:
          pluginManagers: { widgets: { configKey: widgets } }
          shared: { log: false }
          factories:
            board: { call: ../parts.js#same, inject: [{ allPlugins: widgets }] }
            log: { call: ../parts.js#named, inject: [{ requester: true }] }
            billing: { call: ../parts.js#same, inject: [log] }`,
      'config/local.yaml': 'widgets: { services: { news: 3 } }',
    });
    expect([get(app, 'board'), get(app, 'billing')]).to.eql([[1, 2, 3], { name: 'billing' }]);
  });

  it('refuses at boot a manager that does not exist, and a requester that is not true', async () => {
    for (const [item, expected] of [
      ['{ allPlugins: widgts }', 'widgts'],
      ['{ requester: log }', '{ requester: true }'],
    ]) {
      const yaml = `serviceManager: { factories: { a: { call: ../parts.js#same, inject: [${item}] } } }`;
      expect(
        (await failure(bootFiles({ 'parts.js': parts, 'config/global.yaml': yaml }))).message,
      ).to.include(expected);
    }
  });

  it('layers borrowed like the other flags', async () => {
    const app = await bootFiles({
      'parts.js': parts,
      'config/global.yaml': `serviceManager:
        factories: { a: ../parts.js#closable, b: ../parts.js#closable, c: ../parts.js#closable, d: ../parts.js#closable }
        borrowed: [a, b, d]`,
      'config/local.yaml':
        'serviceManager: { borrowed: { b: false, c: true }, factories: { d: { $remove: true } } }',
    });
    const services = ['a', 'b', 'c'].map((name) => get<{ closed: boolean }>(app, name));
    await app.close();
    expect(services.map(({ closed }) => closed)).to.eql([false, true, false]);
  });
});
