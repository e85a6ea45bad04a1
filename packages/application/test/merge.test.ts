import { runInNewContext } from 'node:vm';
import { defineModule, env, maskSecrets, remove, replace } from '@purvey/application';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { z } from 'zod';
import { failure, get, layers, sandbox, settings } from './support.js';

describe('merging config', () => {
  const { boot, bootFiles } = sandbox();
  const merged = async (...configs: object[]): Promise<unknown> => settings(await boot(layers(...configs)));

  it('merges objects, concatenates lists and lets the later of anything else win', async () => {
    const result = await merged(
      { a: { x: 1, list: [1, 2] }, b: [1], c: 'text', d: 1, e: { kept: 1 }, f: 1 },
      { a: { y: 2, list: [2] }, b: 'text', c: { x: 1 }, d: null, e: {}, f: undefined },
    );
    expect(result).to.eql({
      a: { x: 1, list: [1, 2, 2], y: 2 },
      b: 'text',
      c: { x: 1 },
      d: null,
      e: { kept: 1 },
      f: 1,
    });
  });

  it('passes instances, dates, patterns and functions by reference', async () => {
    const values = {
      a: new (class Pool {})(),
      b: new Date(),
      c: /x/,
      d: () => 1,
      e: new Map(),
      f: z.string(),
    };
    const { config } = await boot(layers({ a: { x: 1 } }, values));
    for (const [key, value] of Object.entries(values)) expect(config[key]).to.equal(value);
  });

  it('resolves markers at any depth, also in a subtree that is new', async () => {
    const result = await merged(
      { a: { list: [1], gone: 1, deep: { x: 1 } } },
      { a: { list: replace([2]), gone: remove(), deep: replace({ y: remove(), z: 1 }), absent: remove() } },
      { b: { c: [{ d: replace(1), e: remove() }] }, a: { list: [3] } },
    );
    expect(result).to.eql({ a: { list: [2, 3], deep: { z: 1 } }, b: { c: [{ d: 1 }] } });
  });

  it('refuses malformed markers and circular values', async () => {
    const loop: Record<string, unknown> = {};
    loop.self = loop;
    const error = await failure(
      merged({ a: { $remove: false }, b: { $replace: 1, x: 1 }, c: [remove()], loop }),
    );
    expect(error.problems.map(({ path }) => path.join('.'))).to.eql(['a', 'b', 'c.0', 'loop.self']);
  });

  it('never changes its inputs, nor shares an object with them', async () => {
    const tree = fc.dictionary(
      fc.constantFrom('a', 'b', '__proto__', 'constructor'),
      fc.jsonValue({ maxDepth: 3 }),
    );
    const objectsIn = (value: unknown): unknown[] =>
      typeof value === 'object' && value !== null ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
    const property = fc.asyncProperty(fc.array(tree, { maxLength: 4 }), async (inputs) => {
      const before = JSON.stringify(inputs);
      const result = await merged(...inputs);
      expect(JSON.stringify(inputs)).to.equal(before);
      expect(objectsIn(result).filter((each) => objectsIn(inputs).includes(each))).to.eql([]);
    });
    await fc.assert(property, { seed: 4, numRuns: 60 });
  });

  it('cannot be made to touch a prototype', async () => {
    const attack =
      '{"__proto__":{"hit":1},"constructor":{"prototype":{"hit":1}},"a":{"__proto__":{"hit":1}}}';
    const app = await bootFiles({
      'config/global.json': attack,
      'config/global.yaml': attack,
      'config/local.toml': '[__proto__]\nhit = 1\n[a.constructor.prototype]\nhit = 1',
      'config/local.json': '{"serviceManager":{"services":{"__proto__":{"hit":1}}}}',
      'config/.env': '__proto__=x',
    });
    for (const each of [{}, app.config, app.config.a, app.config.serviceManager?.services]) {
      expect(Object.getPrototypeOf(each)).to.equal(Object.prototype);
      expect(each).not.to.have.property('hit');
    }
  });

  it('remembers who set each value', async () => {
    const app = await bootFiles(
      { 'config/local.yaml': 'db: { port: 2, hosts: [b] }\nserviceManager: { services: { x.y: 2 } }' },
      {
        ...layers({ db: { port: 1, user: 'u', hosts: ['a'] }, serviceManager: { services: { z: 1 } } }),
        config: { c: 1 },
      },
    );
    const paths = ['db.user', 'db.port', 'db.hosts.0', ['db', 'hosts', 1], 'c', 'db.nothing'];
    const [module, file] = ['module m0', 'config/local.yaml'];
    expect(paths.map((path) => app.originOf(path))).to.eql([
      module,
      file,
      module,
      file,
      'the config option',
      undefined,
    ]);
    expect(['x.y', 'z'].map((name) => app.originOf(`serviceManager.services.${name}`))).to.eql([
      file,
      module,
    ]);
    expect(get(app, 'config')).to.equal(app.config);
  });

  it('takes one more layer from a mergeConfig listener', async () => {
    const pruner = defineModule({
      name: 'pruner',
      init: ({ events }) =>
        events.attach('mergeConfig', ({ params }) => ({ a: remove(), saw: (params.config as { a: 1 }).a })),
    });
    expect(settings(await boot({ modules: [pruner], config: { a: 1 } }))).to.eql({ saw: 1 });
  });

  it('takes objects, lists and maps from another realm for plain, but not its class instances', async () => {
    const foreign = runInNewContext(`({
      mail: { port: 2525, to: ['b'], client: new (class { b = 2 })(), queue: new (class extends Array {})() },
      serviceManager: { services: new Map([['word', 'hello']]) },
    })`);
    const app = await boot(layers({ mail: { host: 'h', to: ['a'], client: { a: 1 }, queue: [1] } }, foreign));
    const { client, queue, ...rest } = app.config.mail as Record<string, unknown>;
    expect(rest).to.eql({ host: 'h', port: 2525, to: ['a', 'b'] });
    expect(client).to.equal(foreign.mail.client);
    expect(queue).to.equal(foreign.mail.queue);
    expect(get(app, 'word')).to.equal('hello');
  });

  it('puts derived config directly above its own module, so that later layers can change it', async () => {
    const deriving = defineModule({
      name: 'deriving',
      deriveConfig: (config) => ({
        pages: Object.fromEntries((config.names as string[]).map((name) => [name, 'derived'])),
      }),
    });
    const app = await boot({
      modules: [{ name: 'earlier', config: { pages: { a: 'earlier' } } }, deriving],
      config: { names: ['a', 'b', 'c'], pages: { b: 'mine', c: remove() } },
    });
    expect(app.config.pages).to.eql({ a: 'derived', b: 'mine' });
    expect(app.originOf('pages.a')).to.equal('module deriving');
  });
});

describe('environment variables in config', () => {
  const { boot } = sandbox();
  const read = async (marker: unknown, X?: string): Promise<unknown> =>
    (await boot({ config: { x: marker }, env: { X } })).config.x;

  it('converts by type, which a default implies', async () => {
    expect(await read(env('X'), '007')).to.equal('007');
    expect(await read(env('X', { type: 'number', default: 1 }), '0')).to.equal(0);
    expect(await read(env('X', { default: 1 }), ' 2.5 ')).to.equal(2.5);
    expect(await read(env('X', { default: true }), 'False')).to.equal(false);
    expect(await read(env('X', { type: 'list' }), 'a, b,')).to.eql(['a', 'b']);
    expect(await read(env('X', { type: 'json' }), '{"a":{"$env":"X"}}')).to.eql({ a: { $env: 'X' } });
    expect(await read({ $env: 'X', type: 'integer', default: '3' })).to.equal(3);
    expect(await read({ $env: 'Y', default: { $env: 'X' } }, 'other')).to.equal('other');
  });

  it('never turns a flag on from an empty or unclear value', async () => {
    expect(await read(env('X', { type: 'boolean', default: false }), '')).to.equal(false);
    for (const [fallback, text] of [
      [true, ''],
      [false, 'maybe'],
      [false, '2'],
    ] as const) {
      expect((await failure(read(env('X', { default: fallback }), text))).message).to.contain('variable X');
    }
  });

  it('refuses what only looks like a number', async () => {
    for (const text of ['80abc', '0x10', '1,5', '1e999']) {
      expect((await failure(read(env('X', { type: 'number' }), text))).message)
        .to.contain('not a decimal')
        .and.not.contain(text);
    }
  });

  it('needs a variable only if no later layer replaces it', async () => {
    const app = await boot(
      layers(
        { a: env('A'), b: 1, serviceManager: { services: { s: env('S') } } },
        { a: 1, b: env('B', { optional: true }), serviceManager: { services: { s: 2 } } },
      ),
    );
    expect([settings(app), get(app, 's')]).to.eql([{ a: 1, b: 1 }, 2]);
  });

  it('fails loudly when a marker is used as text', () => {
    expect(() => `http://${env('HOST')}`).to.throw('markers');
  });
});

describe('config schemas', () => {
  const { boot, bootFiles } = sandbox();
  const mail = defineModule({
    name: 'mail',
    configSchema: {
      mail: z.object({ host: z.string().default('localhost'), port: z.coerce.number().default(25) }),
    },
  });

  it("puts the schema's output in the section's place, even when no layer wrote it", async () => {
    expect((await boot({ modules: [mail] })).config.mail).to.eql({ host: 'localhost', port: 25 });
    const app = await boot({ modules: [mail], config: { mail: { port: '26' } } });
    expect(app.config.mail).to.eql({ host: 'localhost', port: 26 });
    expect([app.originOf('mail.host'), app.originOf('mail.port')]).to.eql([
      'module mail',
      'the config option',
    ]);
  });

  it("does not let one module's schema strip another's keys", async () => {
    const queue = defineModule({ name: 'queue', configSchema: { mail: z.object({ retries: z.number() }) } });
    const app = await boot({ modules: [mail, queue], config: { mail: { retries: 2 } } });
    expect(app.config.mail).to.eql({ host: 'localhost', port: 25, retries: 2 });
  });

  it('reports variables, schemas, specifiers and wiring in one error', async () => {
    const yaml = `
mail: { host: 5 }
db: { url: { $env: DB_URL } }
listeners: [nobody]
serviceManager:
  invokables: { lost: ./lost.js#Lost }
  aliases: { short: nothing }`;
    const error = await failure(bootFiles({ 'config/global.yaml': yaml }, { modules: [mail] }));
    expect(error).to.include({ name: 'ConfigError', code: 'INVALID_CONFIG' });
    expect(error.problems).to.have.length(5);
    for (const text of ['mail.host', 'DB_URL', 'nobody', 'lost.js', 'nothing'])
      expect(error.message).to.contain(text);
  });

  it('keeps a rejected value out of the message', async () => {
    const quoting = z.string().refine(() => false, { error: ({ input }) => `Received "${String(input)}"` });
    const error = await failure(
      boot({ modules: [{ name: 'a', configSchema: { key: quoting } }], config: { key: 'hunter2' } }),
    );
    expect(error.message).to.contain('Received').and.not.contain('hunter2');
  });
});

describe('maskSecrets', () => {
  it('masks by key and inside URLs, and leaves the rest', () => {
    const value = {
      db: {
        password: 'p',
        dbPass: 1234,
        url: 'postgres://me:p@ss/w#rd@host/db?sslmode=require&api_key=k',
        port: 5432,
      },
      API_KEY: 'k',
      secrets: { list: ['a'], enabled: true },
      connection: 'Host=h;Password=p;User=u',
      configKey: 'widgets',
      bypass: 'no',
      site: 'https://example.com:8080/path',
    };
    expect(maskSecrets(value)).to.eql({
      ...value,
      db: {
        password: '***',
        dbPass: '***',
        url: 'postgres://me:***@host/db?sslmode=require&api_key=***',
        port: 5432,
      },
      API_KEY: '***',
      secrets: { list: ['***'], enabled: true },
      connection: 'Host=h;Password=***;User=u',
    });
    expect([value.db.password, maskSecrets('p', 'db.password')]).to.eql(['p', '***']);
  });
});
