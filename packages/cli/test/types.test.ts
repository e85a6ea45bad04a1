import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect } from 'chai';
import { compilerErrors, TSCONFIG } from './support/compilers.js';
import { BIN, Sandbox, useSandbox } from './support/sandbox.js';

const BASE = { 'package.json': '{ "name": "app", "type": "module" }', 'tsconfig.json': TSCONFIG };
const tsconfigWith = (compilerOptions: object, more = {}) =>
  JSON.stringify({
    compilerOptions: { ...JSON.parse(TSCONFIG).compilerOptions, ...compilerOptions },
    ...more,
  });

/** `is<T>()(value)` compiles only if the value's type is exactly `T`. */
const PRELUDE = `
  import type { Application } from '@purvey/application';
  declare const app: Application;
  const { services } = app;
  type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? [] : [wrong: B];
  const is = <T>() => <V>(_value: V, ..._same: Same<T, V>) => {};
  is<Application>()(services.get('application'));`;

const optionsWith = (config: string, imports = '', module = '') => `
  import { defineModule } from '@purvey/application';
  import * as p from '@purvey/service-manager';
  import * as parts from './parts.js';
  ${imports}
  void [p, parts];
  export default { configDir: 'config', modules: [defineModule({ name: 'app', ${module} config: { ${config} } })] };`;

/** Generates the types of an application, and gives what the command and the two compilers say. */
async function generate(files: Record<string, string>) {
  const sandbox = new Sandbox({ ...BASE, 'config/global.yaml': '', ...files });
  try {
    const { stdout, stderr } = await sandbox.purvey('types', '--json');
    const result = JSON.parse(stdout);
    expect(result.error, stderr).to.equal(undefined);
    const text = result.files.map((file: string) => readFileSync(sandbox.path(file), 'utf8')).join('');
    expect(text).not.to.include(sandbox.folder);
    return { ...result, stderr, text, errors: await compilerErrors(sandbox) };
  } finally {
    sandbox.remove();
  }
}

/** The places that the failed assertions name, on which both compilers must agree. */
function misfitsIn(errors: string[]): string[] {
  const [six, seven] = errors.map((text) =>
    [...text.matchAll(/^\S.*$/gm)].flatMap(([line]) => {
      const places = [...line.matchAll(/misfit: "(.+?)"/g)].map(([, place]) => place!);
      return places.length > 0 ? places : line;
    }),
  );
  expect(seven).to.have.members(six!);
  return six!;
}

describe('the types that purvey types writes', () => {
  it('type every form of definition, under the strictest options', async () => {
    const { errors, untyped } = await generate({
      'tsconfig.json': tsconfigWith({
        exactOptionalPropertyTypes: true,
        noUncheckedIndexedAccess: true,
        noUnusedLocals: true,
        noUnusedParameters: true,
        verbatimModuleSyntax: true,
        isolatedModules: true,
      }),
      'parts.ts': `
        import { call, type Factory, type Locator } from '@purvey/service-manager';
        export class A { a = 1 }
        export class B { b = 1 }
        export class Wrapped { constructor(readonly inner: unknown) {} }
        export const value = { v: 1 };
        export const connect = async () => new A();
        export const annotated: Factory<B> = () => new B();
        export const inferred = (services: Locator) => ({ a: services.get('invokable') });
        export class BFactory { create() { return new B(); } }
        export const bFactory = new BFactory();
        export const wrap = (_s: Locator, _n: unknown, create: () => unknown) => new Wrapped(create());
        export const recipe = call(() => 5);
        export abstract class Widget { abstract show(): string }
        export class Chart extends Widget { show() { return ''; } points = [1] }`,
      'late.ts': 'await null; export default class { late = true }',
      'other.ts': 'export class A { namesake = true }',
      'config/global.yaml': 'serviceManager: { invokables: { late: ../late.js, namesake: "../other.js#A" } }',
      'purvey.config.ts': optionsWith(
        `serviceManager: {
          services: { value: parts.value, "it's \\\\ odd\\n": parts.value },
          invokables: { invokable: parts.A, wrapped: parts.A, emitter: Emitter, put: p.deferred(async () => parts.B) },
          factories: {
            constructed: p.construct(parts.B), called: p.call(parts.connect), recipe: parts.recipe,
            annotated: parts.annotated, inferred: parts.inferred, byClass: parts.BFactory, byObject: parts.bFactory,
          },
          aliases: { alias: 'invokable', ofAlias: 'alias', ofPlugin: 'widget.chart' },
          delegators: { wrapped: [parts.wrap] },
          pluginManagers: { widgets: { configKey: 'widgets', prefix: 'widget.', instanceOf: parts.Widget } },
        },
        widgets: { invokables: { chart: parts.Chart }, aliases: { main: 'chart' } }`,
        "import { EventManager as Emitter } from '@purvey/events';",
      ),
      'use.ts': `${PRELUDE}
        import type { A, B, Chart, Widget, Wrapped } from './parts.js';
        is<{ v: number }>()(services.get('value'));
        is<{ v: number }>()(services.get("it's \\\\ odd\\n"));
        is<A>()(services.get('invokable'));
        is<A>()(services.get('ofAlias'));
        is<Promise<A>>()(services.getAsync('called'));
        is<{ a: A }>()(services.get('inferred'));
        for (const name of ['constructed', 'annotated', 'byClass', 'byObject', 'put'] as const) is<B>()(services.get(name));
        is<number>()(services.get('recipe'));
        is<Wrapped>()(services.get('wrapped'));
        is<boolean>()(services.get('late').late);
        is<boolean>()(services.get('namesake').namesake);
        services.get('emitter').trigger('event');
        is<Chart>()(services.get('ofPlugin'));
        is<Chart>()(services.get('widgets').get('main'));
        is<Widget>()(services.get('widgets').get(String()));
        is<unknown>()(services.get(String()));
        // @ts-expect-error
        services.get('emitter').nothing;
        // @ts-expect-error
        services.get('nothing');
        // @ts-expect-error
        services.get('widget.nothing');
        // @ts-expect-error
        services.get('widgets').get('nothing');`,
    });
    expect(errors).to.deep.equal(['', '']);
    expect(untyped).to.deep.equal([]);
  });

  it('let what cannot be seen pass, and list it with a fix', async () => {
    const { errors, untyped } = await generate({
      'plain.js': 'export class Plain {}',
      'config/global.yaml': 'serviceManager: { invokables: { plain: "../plain.js#Plain" } }',
      'parts.ts': `
        import type { Locator } from '@purvey/service-manager';
        export class A { a = 1 }
        export class Needy { constructor(..._all: { special: true }[]) {} }
        export class Hen { constructor(readonly egg: () => unknown) {} }
        export const hen = (services: Locator) => new Hen(() => services.get('egg'));
        export const egg = (services: Locator) => ({ hen: services.get('hen') });`,
      'purvey.config.ts': optionsWith(`serviceManager: {
        services: { value: { special: true } },
        invokables: { hidden: class {}, wrapped: parts.A },
        factories: {
          inline: () => 1, hen: parts.hen, egg: parts.egg,
          needy: p.construct(parts.Needy, ['value', 'hidden', 'wrapped', 'inline', 'user', 'plain']),
        },
        delegators: { wrapped: [() => ({ special: true })] },
        scoped: ['user'],
      }`),
      'use.ts': `${PRELUDE}
        for (const name of ['value', 'hidden', 'wrapped', 'inline', 'user', 'plain', 'hen'] as const) is<unknown>()(services.get(name));
        await services.runInScope({ user: 'Ada' }, () => {});`,
    });
    expect(errors).to.deep.equal(['', '']);
    expect(Object.fromEntries(untyped.map(({ name, fix }: never) => [name, fix]))).to.deep.equal({
      egg: 'its type would be inferred from itself, so declare it by hand',
      hen: 'its type would be inferred from itself, so declare it by hand',
      hidden: 'export its class',
      inline: 'export its factory',
      plain: 'export its class',
      user: 'declare it by hand',
      value: 'export the value, if it is an object',
      wrapped: 'export its last delegator',
    });
  });

  it('find no fault with generics, overloads, spare arguments, absent services or narrow settings', async () => {
    const { errors } = await generate({
      'parts.ts': `
        import type { PluginManager } from '@purvey/service-manager';
        export class A { a = 1 }
        export class Box<T> { swap: (value: T) => T = (value) => value }
        export class Numbers extends Box<number> {}
        export const makeBox = <T>() => new Box<T>();
        export class Generic<T> { constructor(readonly box: Box<T>) {} }
        export class Particular { constructor(readonly one: Box<string>, readonly two: Box<Date>) {} }
        export class Overloaded { constructor(a: A); constructor(text: string); constructor(_: unknown) {} }
        export class Optional { constructor(readonly a?: A, readonly absent?: Date) {} }
        export enum Level { Info = 'info' }
        export class Narrow {
          constructor(
            _a: 'info' | 'debug', _b: Level, _c: 1 | 2, _d: true, _e: readonly ['x', 'y'], _f: Iterable<string>,
            _g: { level: Level; absent?: number; list: Date[] }, _h: Date | null, _i: Record<string, 1>, _j: number,
          ) {}
        }
        export class Host { constructor(_a: PluginManager<{ a: number }>, _b: PluginManager, _c: { get(name: string): A }) {} }`,
      'config/global.yaml': `
log: { level: info, list: [] }
n: { one: 1, yes: true, pair: [x, y], none: null, table: { a: 1 } }
serviceManager:
  factories:
    generic: { class: ../parts.js#Generic, inject: [numbers] }
    overloaded: { class: ../parts.js#Overloaded, inject: [a] }
    spare: { class: ../parts.js#A, inject: [box] }
    narrow:
      class: ../parts.js#Narrow
      inject: [{ setting: log.level }, { setting: log.level }, { setting: n.one }, { setting: n.yes }, { setting: n.pair },
        { setting: n.pair }, { setting: log }, { setting: n.none }, { setting: n.table }, { setting: n.absent, default: 4 }]`,
      'purvey.config.ts': optionsWith(`serviceManager: {
        invokables: { a: parts.A, box: parts.Box, numbers: parts.Numbers },
        factories: {
          made: p.call(parts.makeBox),
          particular: p.construct(parts.Particular, ['box', 'made']),
          optional: p.construct(parts.Optional, [p.maybe('a'), p.maybe('absent')]),
          host: p.construct(parts.Host, ['plugins', 'plugins', 'plugins']),
        },
        pluginManagers: { plugins: { instanceOf: parts.A, config: { invokables: { a: parts.A } } } },
      }`),
    });
    expect(errors).to.deep.equal(['', '']);
  });

  it("type static methods, Node's classes, globals and a CommonJS module that is a class", async () => {
    const { errors, untyped } = await generate({
      'parts.ts': `
        export class Db {
          private constructor(readonly url: string) {}
          static async connect(url: string) { return new Db(url); }
          static inMemory() { return new Db(''); }
        }
        export default class { static make() { return 5; } }`,
      'old.cjs': 'module.exports = class Old {};',
      'old.d.cts': 'declare class Old { old: true } export = Old;',
      'config/global.yaml': `
db: { port: 1 }
serviceManager:
  invokables: { old: ../old.cjs, storage: "node:async_hooks#AsyncLocalStorage" }
  factories:
    url: { class: "node:url#URL", inject: [{ setting: db.port }] }
    worker: { class: "node:worker_threads#Worker", inject: [{ setting: db.port }] }`,
      'purvey.config.ts': optionsWith(
        `serviceManager: {
          invokables: { map: Map, emitter: EventEmitter },
          factories: { db: p.call(parts.Db.connect, [p.setting('db.port')]), memory: parts.Db.inMemory, five: parts.default.make },
        }`,
        "import { EventEmitter } from 'events';",
      ),
      'use.ts': `${PRELUDE}
        import type { Db } from './parts.js';
        is<Db>()(services.get('db'));
        is<Db>()(services.get('memory'));
        is<number>()(services.get('five'));
        is<true>()(services.get('old').old);
        is<number>()(services.get('map').size);
        is<number>()(services.get('emitter').listenerCount('a'));
        is<void>()(services.get('storage').disable());
        is<string>()(services.get('url').href);`,
    });
    expect(untyped).to.deep.equal([]);
    expect(misfitsIn(errors)).to.have.members([
      'db, argument 1: the setting db.port',
      'worker, argument 1: the setting db.port',
    ]);
  });

  it('judge the whole config by the sort of its values, as they do a setting', async () => {
    const { errors } = await generate({
      'parts.ts': `
        export class Narrow { constructor(_config: { mail: { mode: 'fast' | 'safe' } }) {} }
        export class Loose { constructor(_config: Record<string, unknown>) {} }
        export class Wrong { constructor(_config: { mail: { mode: number } }) {} }
        export class Other { constructor(_clock: { now(): Date }) {} }`,
      'config/global.yaml': `
mail: { mode: fast }
serviceManager:
  factories:
    narrow: { class: ../parts.js#Narrow, inject: [config] }
    loose: { class: ../parts.js#Loose, inject: [config] }
    wrong: { class: ../parts.js#Wrong, inject: [config] }
    other: { class: ../parts.js#Other, inject: [config] }`,
      'purvey.config.ts': optionsWith(''),
    });
    expect(misfitsIn(errors)).to.have.members(['wrong, argument 1: config', 'other, argument 1: config']);
  });

  it('report each kind of misfit under the name of its service', async () => {
    const { errors, problems, ok } = await generate({
      'parts.ts': `
        import type { PluginManager } from '@purvey/service-manager';
        import { inject, injectable, unmanaged } from 'inversify';
        export class A { a = 1 }
        export class Twin { a = 1 }
        export class B { b = 1 }
        export const TOKEN = Symbol('token');
        export const useA = (a: A) => a;
        export const isA = (plugin: unknown): plugin is A => plugin instanceof A;
        export function assertA(_plugin: unknown): asserts _plugin is A {}
        export class Host { constructor(_plugins: PluginManager<A>) {} }
        export const useAll = (all: readonly A[]) => all;
        export class Tuned { constructor(_a: { port: number }, _b: number[], _c: string, _d: { host: string }) {} }
        @injectable()
        export class Decorated {
          @inject('b') private hidden!: A;
          constructor(@unmanaged() _own: string, @inject(TOKEN) _a: A, @inject(B) _b: A) {}
        }`,
      'config/global.yaml': `
s: { server: { port: high }, list: [a] }
serviceManager:
  pluginManagers:
    guarded: { validate: ../parts.js#isA, config: { invokables: { b: ../parts.js#B } } }
    asserted: { validate: ../parts.js#assertA, config: { invokables: { b: ../parts.js#B } } }
    nominal: { instanceOf: ../parts.js#A, config: { invokables: { twin: ../parts.js#Twin } } }
    free: { config: { invokables: { a: ../parts.js#A, b: ../parts.js#B }, abstractFactories: [../any.js] } }
  factories:
    called: { call: ../parts.js#useA, inject: [{ maybe: b }] }
    picky: { call: ../parts.js#useA, inject: [{ plugin: b, from: free }] }
    lister: { call: ../parts.js#useAll, inject: [{ allPlugins: free }] }
    host: { class: ../parts.js#Host, inject: [free] }
    tuned:
      class: ../parts.js#Tuned
      inject: [{ setting: s.server }, { setting: s.list }, { setting: s.absent, default: 1 }, { setting: s.server }]
commands: { invokables: { odd: ../parts.js#B } }`,
      'any.ts': 'export default { canCreate: () => true, create: () => 1 };',
      'purvey.config.ts': optionsWith(
        'serviceManager: { invokables: { b: parts.B, [parts.TOKEN]: parts.B, decorated: parts.Decorated } }',
      ),
    });
    expect(misfitsIn(errors)).to.have.members([
      'called, argument 1: b',
      'decorated, argument 2: Symbol(token)',
      'decorated, argument 3: B',
      'decorated, property hidden: b',
      'host, argument 1: free/b',
      'lister, argument 1: free/b',
      'picky, argument 1: free/b',
      'tuned, argument 1: the setting s.server',
      'tuned, argument 2: the setting s.list',
      'tuned, argument 3: the setting s.absent',
      'tuned, argument 4: the setting s.server',
      'the plugin asserted/b',
      'the plugin commands/odd',
      'the plugin guarded/b',
    ]);
    expect({ ok, problems }).to.deep.equal({
      ok: false,
      problems: ['[INVALID_PLUGIN] "nominal/twin" must be an instance of A, which Twin does not extend.'],
    });
  });

  it('yield to what is declared by hand, and hold the definition to it', async () => {
    const { errors } = await generate({
      'parts.ts': `
        export interface Mailer { send(): void }
        export class Smtp { send() {} connect() {} }
        export class Clock { now = 0 }
        declare module '@purvey/service-manager' {
          interface Services { mailer: Mailer; inline: Date; wrong: Mailer; later: number; [name: \`log.\${string}\`]: Clock }
        }
        declare module '@purvey/application' {
          interface ApplicationConfig { mail?: { mode: 'fast' | 'safe' } }
        }`,
      'config/global.yaml': 'serviceManager: { invokables: { wrong: ../parts.js#Clock } }',
      'purvey.config.ts': optionsWith(`mail: { mode: 'fast' }, other: { size: 1 }, serviceManager: {
        invokables: { mailer: parts.Smtp, clock: parts.Clock, 'log.sql': parts.Clock },
        services: { inline: new Date() },
        aliases: { sender: 'mailer' },
      }`),
      'use.ts': `${PRELUDE}
        import type { Clock, Mailer } from './parts.js';
        is<Mailer>()(services.get('mailer'));
        is<Mailer>()(services.get('sender'));
        is<Date>()(services.get('inline'));
        is<number>()(services.get('later'));
        is<Clock>()(services.get('clock'));
        is<Clock>()(services.get('log.other'));
        is<{ mode: 'fast' | 'safe' } | undefined>()(app.config.mail);
        is<number>()(app.config.other.size);`,
    });
    expect(misfitsIn(errors)).to.deep.equal(['the declaration of wrong']);
  });

  it('allow the names of an abstract factory, and still refuse a misspelling', async () => {
    const { errors, text } = await generate({
      'parts.ts': `
        export class Clock {}
        export const logs = { canCreate: (_: unknown, name: unknown) => /^(log\\.|clocks$)/.test(String(name)), create: () => 1 };`,
      'purvey.config.ts': optionsWith(
        'serviceManager: { invokables: { clock: parts.Clock }, abstractFactories: [parts.logs] }',
      ),
      'use.ts': `${PRELUDE}
        const name = 'log.http';
        is<unknown>()(services.get(name));
        is<unknown>()(services.get('log.sql'));
        is<unknown>()(services.get('clocks'));
        new Map().get('unrelated');
        // @ts-expect-error
        services.get('clok');`,
    });
    expect(errors).to.deep.equal(['', '']);
    expect(text).to.include("refused: 'clok' }");
  });

  it('give the shape of the config, with none of its values', async () => {
    const { errors, text } = await generate({
      'parts.ts': `
        import { z } from 'zod';
        export const mail = z.object({ mode: z.enum(['fast', 'safe']), port: z.coerce.number(), from: z.string().default('VALUE-0') });
        export class Db { constructor(_settings: object, _fallback: string) {} }`,
      'config/global.yaml': `
mail: { mode: fast, port: '25' }
db: { password: VALUE-1, port: 54321, hosts: [VALUE-2], apiKeys: { VALUE: a }, owners: { VALUE@example.com: a } }`,
      'purvey.config.ts': optionsWith(
        `db: { folder: import.meta.dirname },
        serviceManager: { factories: { db: p.construct(parts.Db, [p.setting('db'), p.setting('db.absent', 'VALUE-3')]) } }`,
        '',
        'configSchema: { mail: parts.mail },',
      ),
      'use.ts': `${PRELUDE}
        import { bootstrap } from '@purvey/application';
        is<'fast' | 'safe'>()(app.config.mail.mode);
        is<number>()(services.get('config').db.port);
        is<string[]>()(app.config.db.hosts);
        is<unknown>()(app.config.other);
        // @ts-expect-error
        app.config.db.prot;
        await bootstrap({ config: { mail: { port: '2525' }, serviceManager: { services: { db: 'a fake', added: 1 } } } });`,
    });
    expect(errors).to.deep.equal(['', '']);
    expect(text).not.to.match(/VALUE|54321/);
  });

  it('type repositories and domain services', async () => {
    const { errors, untyped } = await generate({
      'parts.ts': `
        import { EntityRepository, EntitySchema } from '@mikro-orm/postgresql';
        import { DomainService } from '@purvey/domain';
        const properties = { id: { type: 'integer', primary: true } } as const;
        export class Car { id!: number }
        export class CarRepository extends EntityRepository<Car> { old() {} }
        export const car = new EntitySchema({ class: Car, properties, repository: () => CarRepository });
        export interface Tag { id: number }
        export const tag = new EntitySchema<Tag>({ name: 'Tag', properties });
        export class Billing extends DomainService { bill() {} }
        export class Rival extends DomainService { fight() {} }
        declare module '@purvey/domain' { interface DomainServices { Rival: DomainService } }`,
      'purvey.config.ts': optionsWith(
        `orm: { entities: [parts.car, parts.tag] },
        domainServices: {
          invokables: { Billing: parts.Billing, Rival: parts.Rival },
          entities: { Car: parts.Car, Tag: { entity: parts.tag, pageSize: 5 } },
        }`,
        "import { domainModule } from '@purvey/domain';",
        'requires: [domainModule],',
      ),
      'use.ts': `${PRELUDE}
        import type { EntityRepository } from '@mikro-orm/postgresql';
        import type { DomainService, EntityService } from '@purvey/domain';
        import type { Billing, Car, CarRepository, Tag } from './parts.js';
        is<CarRepository>()(services.get('repository.Car'));
        is<EntityRepository<Tag>>()(services.get('repository.Tag'));
        is<EntityService<Car>>()(services.get('domain.Car'));
        is<EntityService<Tag>>()(services.get('DomainServiceLoader').get('Tag'));
        is<DomainService>()(services.get('domain.Rival'));
        const cars = services.get('domain.Car');
        is<Billing>()(cars.getDomainService('Billing'));
        is<DomainService>()(cars.getDomainService('Rival'));
        // @ts-expect-error
        cars.getDomainService('Biling');`,
    });
    expect(errors).to.deep.equal(['', '']);
    expect(untyped).to.deep.equal([]);
  });

  it('go where the tsconfig.json looks, and import nothing that it forbids', async () => {
    const { errors, files, stderr } = await generate({
      'tsconfig.json': tsconfigWith({ rootDir: 'lib' }, { include: ['lib/**/*.ts'] }),
      'parts.ts': 'export class Outside {}',
      'purvey.config.ts': optionsWith('serviceManager: { invokables: { outside: parts.Outside } }'),
      'lib/use.ts': `${PRELUDE}
        is<unknown>()(services.get('outside'));
        // @ts-expect-error
        services.get('nothing');`,
    });
    expect({ errors, stderr }).to.deep.equal({ errors: ['', ''], stderr: '' });
    expect(files).to.deep.equal(['lib/purvey.types.ts', 'purvey.schema.json']);
  });
});

describe('purvey types', () => {
  const wiring = (...names: string[]) =>
    `serviceManager:\n  invokables:\n${names.map((name) => `    ${name.toLowerCase()}: ../parts.js#${name}\n`).join('')}`;
  const FILES = {
    ...BASE,
    'parts.ts': 'export class A {}\nexport class B {}',
    'config/global.yaml': wiring('A', 'B'),
    'purvey.config.ts': "export default { configDir: 'config', strict: true };",
  };
  const sandbox = useSandbox();
  const read = (file = 'purvey.types.ts') => readFileSync(sandbox().path(file), 'utf8');
  beforeEach(() => {
    sandbox().write(FILES);
    for (const file of ['purvey.types.ts', 'purvey.schema.json'])
      rmSync(sandbox().path(file), { force: true });
  });

  it('fails --check while a file is missing or stale, and then writes nothing', async () => {
    expect(await sandbox().purvey('types', '--check')).to.include({
      code: 1,
      stdout: 'Stale or missing: purvey.types.ts, purvey.schema.json. Run "purvey types".\n',
    });
    expect(existsSync(sandbox().path('purvey.types.ts'))).to.equal(false);

    await sandbox().purvey('types');
    const before = read();
    sandbox().write({ 'parts.ts': 'export class A {}', 'config/global.yaml': wiring('A') });
    expect(await sandbox().purvey('types', '--check')).to.include({ code: 1 });
    expect(read()).to.equal(before);
    expect(await sandbox().purvey('types')).to.include({ code: 0 });
    expect(read()).not.to.include("'B'");
  });

  it('writes the same from any folder and for any order, and minds neither line endings nor the layout of JSON', async () => {
    await sandbox().purvey('types');
    sandbox().write({
      'config/global.yaml': wiring('B', 'A'),
      'purvey.types.ts': read().replaceAll('\n', '\r\n'),
      'purvey.schema.json': JSON.stringify(JSON.parse(read('purvey.schema.json'))),
    });
    expect(await sandbox().node([BIN, 'types', '--check', '--app', '..'], { cwd: 'config' })).to.include({
      code: 0,
      stdout: 'The types are up to date.\n',
    });
  });

  it('reports an export that is missing, and types the rest', async () => {
    sandbox().write({ 'config/global.yaml': wiring('A', 'Bee') });
    const { code, stdout } = await sandbox().purvey('types');
    expect(code).to.equal(1);
    expect(stdout).to.include('no export "Bee"').and.include('config/global.yaml');
    expect(read()).to.include('bee: unknown;').and.include("a: Instance<Code['A']>;");
  });

  it("overwrites no file of the user's, and writes none whose assertions would be skipped", async () => {
    expect(await sandbox().purvey('types', '-o', 'parts.ts')).to.include({ code: 2 });
    expect(read('parts.ts')).to.equal(FILES['parts.ts']);
    expect((await sandbox().purvey('types', '-o', 'types.d.ts')).stderr).to.include('not a .d.ts file');
  });

  it('warns if the compiler will not see the file', async () => {
    sandbox().write({ 'tsconfig.json': '{ "files": ["parts.ts"] }' });
    expect((await sandbox().purvey('types')).stderr).to.include(
      'tsconfig.json does not include purvey.types.ts',
    );
  });

  it('follows changes to code and config with --watch, through a syntax error', async () => {
    const watcher = sandbox().start([BIN, 'types', '--watch', '--json']);
    const change = async (files: Record<string, string>, pattern: RegExp) => {
      const printed = watcher.printed(pattern);
      sandbox().write(files);
      await printed;
    };
    try {
      await watcher.printed(/"written"/);
      await change({ 'config/global.yaml': 'broken: [' }, /"error"/);
      await change({ 'config/global.yaml': wiring('A', 'C') }, /no export \\"C\\"/);
      await change({ 'parts.ts': 'export class A {}\nexport class C {}' }, /no export[^]*"ok": true/);
      expect(read()).to.include("c: Instance<Code['C']>;");
    } finally {
      watcher.child.kill('SIGINT');
    }
    expect((await watcher.done).code).to.equal(0);
  });
});
