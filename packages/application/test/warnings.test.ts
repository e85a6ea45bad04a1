import {
  type ApplicationOptions,
  configProblem,
  defineModule,
  env,
  loadApplication,
} from '@purvey/application';
import { call, setting } from '@purvey/service-manager';
import { expect } from 'chai';
import { z } from 'zod';
import { failure, type Files, get, processWarnings, sandbox } from './support.js';

const mail = defineModule({
  name: 'mail',
  config: {
    mail: {
      host: 'localhost',
      port: 25,
      debug: false,
      label: '',
      sender: env('SENDER', { optional: true }),
      tls: { verify: true },
      minConnections: 1,
      timeoutMs: 1,
      server1: 'a',
    },
    queues: { order: { size: 1, retries: 2 } },
    texts: { save: 'Save' },
    serviceManager: {
      services: { mailer: 'real' },
      factories: { pager: call((size) => size, [setting('paging.size', 20)]) },
      pluginManagers: {
        widgets: { configKey: 'widgets', prefix: 'widget.', config: { services: { weather: 1, Cart: 2 } } },
      },
    },
  },
});
const shop = defineModule({
  name: 'shop',
  configKeys: ['routes', 'http', 'resources'],
  configSchema: {
    shop: z.object({
      currency: z.string().default('EUR'),
      contact: z.string().optional(),
      opened: z.date().optional(),
      cache: z.union([z.number(), z.literal('off')]).optional(),
      open: z.stringbool().optional(),
      stores: z.record(z.string(), z.object({ address: z.string().optional() })).optional(),
      sources: z.array(z.object({ loader: z.string().optional() })).optional(),
    }),
  },
  config: { routes: { user: { path: '/user' } } },
});

describe('warnings', () => {
  const { folder, boot, bootFiles } = sandbox();
  const load = (files: Files, options?: ApplicationOptions) =>
    loadApplication({
      env: {},
      modules: [mail, shop],
      baseDir: folder({ 'config/.keep': '', ...files }),
      configDir: 'config',
      ...options,
    });
  async function warned(files: Files, options?: ApplicationOptions): Promise<string[]> {
    const { problems, warnings } = (await load(files, options)).check();
    expect(problems).to.eql([]);
    return warnings.map(({ code, key }) => `${code} ${key}`);
  }
  const yaml = (text: string): Files => ({ 'config/global.yaml': text });

  const inYaml: [text: string, warning: string][] = [
    ['listners: [guard]', 'UNREAD_KEY listners'],
    ['listeners: []\nlistners: [guard]', 'UNREAD_KEY listners'],
    ['serviceManger: { services: { a: 1 } }', 'UNREAD_KEY serviceManger'],
    ['widget: { invokables: {} }', 'UNREAD_KEY widget'],
    ['rotes: { a: {} }', 'UNREAD_KEY rotes'],
    ['mial: { host: a }', 'UNREAD_KEY mial'],
    ['mail: { hots: a }', 'UNREAD_KEY mail.hots'],
    ['mail: { Port: 1 }', 'UNREAD_KEY mail.Port'],
    ['mail: { min_connections: 1 }', 'UNREAD_KEY mail.min_connections'],
    ['mail: { sendr: a }', 'UNREAD_KEY mail.sendr'],
    ['mail: { prot: { $env: P, default: 1 } }', 'UNREAD_KEY mail.prot'],
    ['mail: { tls: { $replace: { verfy: false } } }', 'UNREAD_KEY mail.tls.verfy'],
    ['paging: { sise: 1 }', 'UNREAD_KEY paging.sise'],
    ['shop: { curency: USD }', 'UNREAD_KEY shop.curency'],
    ['shop: { currencyCode: USD }', 'UNREAD_KEY shop.currencyCode'],
    ['routes: { usre: { $remove: true } }', 'UNREAD_KEY routes.usre'],
    ['mail: { hots: { $remove: true } }', 'UNREAD_KEY mail.hots'],
    [
      'serviceManager: { services: { mailr: { $remove: true } } }',
      'UNREAD_KEY serviceManager.services.mailr',
    ],
    [
      'serviceManager: { factories: { mailr: { $remove: true } } }',
      'UNREAD_KEY serviceManager.factories.mailr',
    ],
    [
      'service_manager: { services: { mailr: { $remove: true } } }',
      'UNREAD_KEY service_manager.services.mailr',
    ],
    [
      'serviceManager: [{ services: { mailr: { $remove: true } } }]',
      'UNREAD_KEY serviceManager.0.services.mailr',
    ],
    ['serviceManager: { factorys: { $remove: true } }', 'UNREAD_KEY serviceManager.factorys'],
    ['widgets: { factories: { waether: { $remove: true } } }', 'UNREAD_KEY widgets.factories.waether'],
    ['lisners: [guard]', 'UNREAD_KEY lisners'],
    ['queues: { order: { retrys: 1 } }', 'UNREAD_KEY queues.order.retrys'],
    ['queues: { order: { retires: 1 } }', 'UNREAD_KEY queues.order.retires'],
    ['mail.host: a', 'UNREAD_KEY mail.host'],
    ['mail: { tls.verify: false }', 'UNREAD_KEY mail.tls.verify'],
    ['factories: { a: ./a.js }', 'UNREAD_KEY factories'],
    ['mail: { timeout: 1 }', 'UNREAD_KEY mail.timeout'],
    ['mail: { label: 0x1F }', 'CHANGED_VALUE mail.label'],
    ['mail: { label: +49 }', 'CHANGED_VALUE mail.label'],
    ['area: 08', 'CHANGED_VALUE area'],
    ['url: $DATABASE_URL', 'UNEXPANDED_VARIABLE url'],
    ['url: http://$API_HOST/a', 'UNEXPANDED_VARIABLE url'],
    ['url: "%env(int:PORT)%"', 'UNEXPANDED_VARIABLE url'],
    ['url: ${{ env.HOST }}', 'UNEXPANDED_VARIABLE url'],
    ['url: process.env.HOST', 'UNEXPANDED_VARIABLE url'],
    ["url: env('HOST')", 'UNEXPANDED_VARIABLE url'],
    ['mail: { debug: n }', 'TEXT_FOR_BOOLEAN mail.debug'],
    ['mail: { debug: disabled }', 'TEXT_FOR_BOOLEAN mail.debug'],
    ['maintenanceMode: off', 'TEXT_FOR_BOOLEAN maintenanceMode'],
    ['cache: { enabled: "false" }', 'TEXT_FOR_BOOLEAN cache.enabled'],
    ['mail: { tls: off }', 'TEXT_FOR_BOOLEAN mail.tls'],
    ['shop: { contcat: a }', 'UNREAD_KEY shop.contcat'],
    ['shop: { stores: { north: { adress: a } } }', 'UNREAD_KEY shop.stores.north.adress'],
    ['shop: { sources: [{ laoder: a }] }', 'UNREAD_KEY shop.sources.0.laoder'],
    ['id: 1234567890123456789', 'CHANGED_VALUE id'],
    ['ids: [1, -9007199254740993]', 'CHANGED_VALUE ids.1'],
    ['wallet: 0xde0b295669a9fd93d5f28d9ec85e40f4cb697bae', 'CHANGED_VALUE wallet'],
    ['postcode: 01067', 'CHANGED_VALUE postcode'],
    ['phone: +4930123456', 'CHANGED_VALUE phone'],
    ['apiVersion: 2.0', 'CHANGED_VALUE apiVersion'],
    ['client: 1.10', 'CHANGED_VALUE client'],
    ['mail: { label: 0.50 }', 'CHANGED_VALUE mail.label'],
    ['commit: 7e10432', 'CHANGED_VALUE commit'],
    ['commit: 12345e7', 'CHANGED_VALUE commit'],
    ['zones: { 01067: a }', 'CHANGED_VALUE zones.01067'],
    ['zip: { $env: ZIP, default: 01067 }', 'CHANGED_VALUE zip'],
    ['ends: !!timestamp 2027-02-30', 'CHANGED_VALUE ends'],
    ['url: http://${HOST}/a', 'UNEXPANDED_VARIABLE url'],
    ['hosts: ["${HOST:-a}"]', 'UNEXPANDED_VARIABLE hosts.0'],
    ['meta: { public: no }', 'TEXT_FOR_BOOLEAN meta.public'],
    ['rules: [{ allow: Off }]', 'TEXT_FOR_BOOLEAN rules.0.allow'],
    ['mail: { debug: off }', 'TEXT_FOR_BOOLEAN mail.debug'],
    ['mail: { debug: "false" }', 'TEXT_FOR_BOOLEAN mail.debug'],
    ['mail:\n  # host: a\n', 'EMPTY_SECTION mail'],
    ['mail:\n  tls:\n    # verify: false\n  port: 1', 'EMPTY_SECTION mail.tls'],
  ];
  for (const [text, expected] of inYaml) {
    it(`gives ${expected} for ${JSON.stringify(text)}`, async () => {
      expect(await warned(yaml(text))).to.eql([expected]);
    });
  }

  it('names the derived route that a misspelt removal leaves in place, and stops only a strict boot', async () => {
    const route = { path: '/cars', controller: 'cars', action: 'any' };
    const routes = { 'cars.list': route, 'cars.remove': route };
    const modules = [
      defineModule({ name: 'cars', configKeys: ['routes'], deriveConfig: () => ({ routes }) }),
    ];
    const files = yaml('routes: { cars.remvoe: { $remove: true } }');
    const app = await load(files, { modules });
    expect(app.config.routes).to.eql(routes);
    expect(app.check().problems).to.eql([]);
    expect(app.check().warnings.map(({ code, file, key, fix }) => [code, file, key, fix])).to.eql([
      ['UNREAD_KEY', 'config/global.yaml', 'routes.cars.remvoe', 'write "cars.remove".'],
    ]);
    expect((await load(files, { modules, strict: true })).check().problems).to.have.length(1);
  });

  it('keeps quiet about a removal that finds its service in another table, or already removed', async () => {
    const files = {
      'config/global.yaml': 'serviceManager: { aliases: { mailer: { $remove: true }, mailers: pager } }',
      'config/local.yaml': 'service_manager: { aliases: { mailer: { $remove: true } } }',
    };
    expect(await warned(files)).to.eql([]);
    expect((await load(files)).services.has('mailer')).to.equal(false);
  });

  it('finds changed values in JSON and TOML, and none in their text or comments', async () => {
    const files = {
      'config/global.json': '{ "a": { "id": 1234567890123456789, "n": 1e999, "text": "1.10", "ok": 1.50 } }',
      'config/local.toml': [
        '# ends = 2027-02-30',
        'note = """\nends = 2027-02-30\n"""',
        '[sale]',
        'ends = 2027-02-30 # late',
        'days = [2028-02-29, 2027-04-31T10:00:00Z]',
        'tool = { version = 1.10 }',
        '[1.10]',
        '2027-02-30 = 1_000.5',
      ].join('\n'),
    };
    expect(await warned(files)).to.eql(
      ['a.id', 'a.n', 'sale.ends', 'sale.days.1', 'sale.tool.version'].map((key) => `CHANGED_VALUE ${key}`),
    );
  });

  it('finds a misspelt key in a module, and beside a schema that cannot describe itself', async () => {
    const validate = (value: unknown) => ({ value: { limit: (value as { limit?: number }).limit ?? 1 } });
    const opaque = defineModule({
      name: 'opaque',
      config: { listners: [] },
      configSchema: { rate: { '~standard': { version: 1, vendor: 'test', validate } } },
    });
    expect(await warned(yaml('rate: { limti: 5 }'), { modules: [opaque] })).to.eql([
      'UNREAD_KEY listners',
      'UNREAD_KEY rate.limti',
    ]);
  });

  it('finds a variable whose text lands on a boolean', async () => {
    const options = { env: { DEBUG: 'false' } };
    expect(await warned(yaml('mail: { debug: { $env: DEBUG } }'), options)).to.eql([
      'TEXT_FOR_BOOLEAN mail.debug',
    ]);
    expect(await warned(yaml('mail: { debug: { $env: DEBUG, type: boolean } }'), options)).to.eql([]);
  });

  for (const name of [
    'default.yaml',
    'default.js',
    'config.json',
    'dev.yaml',
    'db.dev.toml',
    'app-development.yml',
    'globl.yaml',
    'global.ymal',
    'local.yaml.txt',
    'mail.yaml',
    'shared.yaml',
    'global.db.yaml',
    'global-db.json',
    'development.db.toml',
  ]) {
    it(`names ${name}, which is not read`, async () => {
      expect(await warned({ [`config/${name}`]: 'mail: {}' })).to.eql([`UNREAD_FILE config/${name}`]);
    });
  }

  it('names folders and .env files that are not read', async () => {
    const files = {
      'config/autoload/a.js': '',
      'config/development/db.yaml': '',
      'config/env/development.json': '',
      '.env.dev': '',
      '.env.local.development': '',
    };
    expect(await warned(files)).to.eql(
      ['config/autoload', 'config/development', 'config/env', '.env.dev', '.env.local.development'].map(
        (name) => `UNREAD_FILE ${name}`,
      ),
    );
    expect(await warned({ 'config/development.yaml': '' }, { env: { NODE_ENV: 'dev' } })).to.eql([
      'UNREAD_FILE config/development.yaml',
    ]);
  });

  it('names an environment that means production and is spelt otherwise', async () => {
    for (const NODE_ENV of ['Production', 'prod', 'PROD', 'prodution', '"production"', 'prod-eu', 'live'])
      expect(await warned({}, { env: { NODE_ENV } })).to.eql(['UNCLEAR_ENVIRONMENT NODE_ENV']);
    expect(await warned({}, { environment: 'prod' })).to.eql(['UNCLEAR_ENVIRONMENT environment']);
    expect(await warned({}, { environment: 'prod', env: { NODE_ENV: 'production' } })).to.eql([]);
    for (const NODE_ENV of ['production', 'staging', 'preprod', 'non-prod', 'prod-test'])
      expect(await warned({}, { env: { NODE_ENV } })).to.eql([]);
  });

  it('names a local file that reaches another environment', async () => {
    const files = { 'config/production.local.yaml': 'a: 1' };
    expect(await warned(files)).to.eql(['LOCAL_OVERRIDE config/production.local.yaml']);
    expect(await warned(files, { environment: 'production' })).to.eql([]);
    expect(await warned({ 'config/local.production.yaml': 'a: 1' })).to.eql([]);
  });

  it('names what a local file takes from the files for tests', async () => {
    const files = {
      '.env.test': 'DB=test\nSAME=1\nSET=1',
      '.env.local': 'DB=mine\nSAME=1\nSET=2\nOWN=1',
      'config/test.yaml': 'db: { name: test, size: 1 }',
      'config/local.yaml': 'db: { name: mine, size: 1, own: 1 }',
    };
    expect(await warned(files, { environment: 'test', env: { SET: '3' } })).to.eql([
      'LOCAL_OVERRIDE db.name',
      'LOCAL_OVERRIDE DB',
    ]);
    expect(await warned(files)).to.eql([]);
  });

  it('names a variable in .env that holds another, unless it is in single quotes or not in force', async () => {
    const files = { '.env': "A=shop_${USER}\nB='${USER}'\nC=${USER}\nD=pa$$word" };
    expect(await warned(files, { env: { C: 'real' } })).to.eql(['UNEXPANDED_VARIABLE A']);
  });

  it('names an override that replaces nothing and is close to a name', async () => {
    for (const name of ['mailr', 'widgets/waether', 'widget.wether', 'widgts/weather', 'wigdet.weather'])
      expect(await warned({}, { overrides: { [name]: 1 } })).to.eql([`UNUSED_OVERRIDE ${name}`]);
    const config = { serviceManager: { factories: { needy: call((each) => each, ['mailers' as never]) } } };
    const overrides = { mailer: 1, mailers: 1, clock: 1, 'widgets/Car': 1, 'widget.weather': 1 };
    expect(await warned({}, { overrides, config })).to.eql([]);
  });

  it('gives none for an ordinary application', async () => {
    const files = {
      'config/global.yaml': `
        models: [a]
        sources: { a: 1 }
        command: npm start
        comments: { open: true }
        listener: { port: 80 }
        https: { port: 443 }
        main: { title: Shop }
        service_manager: { services: { a: 1 } }
        mail: { maxConnections: 5, server2: b, replyTo: c, label: no, port: 08, tls: null }
        queues: { orders: { size: 1, retries: 1 } }
        texts: { saved: Saved, cancel: Cancel, close: Close, next: Next }
        routes: { users: { path: /users }, user: { $remove: true }, absent: { $remove: true } }
        shop: { open: no, cache: off, stores: { north: {}, forth: {} } }
        prices: { small: 9.90, large: 12.10 }
        numbers: [0, 0.50, 1.0, 1e3, 5e-7, 0xff, 0o755, +1, .5, .inf, 52.370, 9007199254740991]
        statuses: { 404: a, true: b }
        postcode: '01067'
        language: no
        labels: { yes: Yes, no: No }
        report: { hour: 08, scale: 1.10, pi: 3.14159265358979323846 }
        hosts: { mail.example.org: 1 }
        formats: [$USD, $remote_addr, ab$CD_9x, $2b$10$AB_CD]
        sslMode: off
        countries: [NO, SE]
        answer: 'no'
        debug: { $env: DEBUG, type: boolean, default: no }
        greeting: Hello \${name}, that is $5
        opens: 2027-02-28
        notes:
        listeners:
        widgets:
        translations: ./common.json`.replace(/^ {8}/gm, ''),
      'config/development.js': "export { default } from './default.js';",
      'config/default.js': 'export default {};',
      ...Object.fromEntries(
        [
          'production.yaml',
          'staging.yaml',
          'load-test.yaml',
          'local.staging.yaml',
          'dev-users.json',
          'local.yaml.dist',
          'local.example.yaml',
          'global.yaml~',
          'global.schema.json',
          'common.json',
          'index.ts',
          'locale.json',
          'texts.json',
          'README.md',
          'db.local.yaml',
          'locales/en.json',
          'certs/dev.pem',
        ].map((name) => [`config/${name}`, '']),
      ),
      '.env': 'A=1',
      '.env.example': 'A=',
      '.env.development': 'A=2',
      '.env.local': 'A=3',
    };
    for (const environment of ['development', 'production', 'test']) {
      const unread = environment === 'development' ? [] : ['UNREAD_FILE config/default.js'];
      expect(await warned(files, { environment }), environment).to.eql(unread);
    }
  });

  it('gives the code, file, key and fix, and never the value', async () => {
    const [found] = (await load({ 'config/local.yaml': 'a: 1\nbank:\n  pin: 04711' })).check().warnings;
    expect(found).to.eql({
      code: 'CHANGED_VALUE',
      file: 'config/local.yaml',
      key: 'bank.pin',
      fix: 'put it in quotes, or write the number as it is meant.',
      message: [
        '[CHANGED_VALUE] "bank.pin" on line 3 is read as a number, which drops its leading zero.',
        '  Declared:  in config/local.yaml, bank.pin',
        '  Fix:       put it in quotes, or write the number as it is meant.',
      ].join('\n'),
    });
  });

  it('logs each once at boot, and boots with the value as it was read', async () => {
    const lines = await processWarnings(async () => {
      const app = await bootFiles(yaml('postcode: 01067'));
      app.check();
      await app.start();
      expect(app.config.postcode).to.equal(1067);
    });
    expect(lines).to.have.length(1);
    expect(lines[0]).to.match(/^PurveyWarning CHANGED_VALUE: "postcode"/);
  });

  it('ignores a warning by its code and a key at or above it', async () => {
    const files = yaml('zip: { a: 01067 }\nzips: 01067\nlistners: []');
    const ignoring = (...ignoreWarnings: { code: string; key?: string }[]) =>
      warned(files, { ignoreWarnings });
    expect(await ignoring({ code: 'CHANGED_VALUE', key: 'zip' }, { code: 'UNREAD_KEY', key: 'zips' })).to.eql(
      ['UNREAD_KEY listners', 'CHANGED_VALUE zips'],
    );
    expect(await ignoring({ code: 'CHANGED_VALUE' })).to.eql(['UNREAD_KEY listners']);
    expect((await failure(ignoring({ code: 'A', kye: 'a' } as never))).message).to.include('{ code, key }');
  });

  it("takes a module's own warnings and problems, and names the file that set their key", async () => {
    const module = defineModule({
      name: 'cache',
      warnings: () => [{ code: 'NO_EXPIRY', key: 'cache.seconds', what: 'Nothing expires.', fix: 'set it.' }],
      check: (app) => [configProblem(app, ['cache', 'size'], 'is required.')],
    });
    const { warnings, problems } = (await load(yaml('cache: { seconds: 0 }'), { modules: [module] })).check();
    expect(warnings[0]).to.include({ code: 'NO_EXPIRY', file: 'config/global.yaml' });
    expect(problems[0]?.message).to.equal(
      '[INVALID_CONFIG] cache.size is required.\n  Declared:  in config/global.yaml',
    );
  });

  describe('with the option strict', () => {
    const parts =
      'export class Mailer { constructor() { throw new Error("created"); } }\nexport const size = 1;';

    it('refuses to boot, before any service is created', async () => {
      const config = {
        listners: [],
        serviceManager: { factories: { db: () => expect.fail() }, eager: ['db'] },
      };
      const error = await failure(boot({ strict: true, config }));
      expect(error.code).to.equal('INVALID_CONFIG');
      expect(error.message).to.include('[UNREAD_KEY]').and.include('"listeners"');
      await boot({
        strict: true,
        config: { listners: [] },
        ignoreWarnings: [{ code: 'UNREAD_KEY', key: 'listners' }],
      });
    });

    for (const [text, expected] of [
      ['serviceManager: { invokables: { a: ../parts.js#Mailr } }', 'no export "Mailr"'],
      ['serviceManager: { factories: { a: { class: ../slow.js#Slo } } }', 'no export "Slo"'],
      ['serviceManager: { invokables: { a: ../parts.js#size } }', 'is a number'],
      ['serviceManager: { pluginManagers: { a: { instanceOf: ../parts.js#Mailr } } }', 'no export "Mailr"'],
      ['widgets: { invokables: { a: ../broken.js } }', 'not today'],
      ['http: { plugins: { a: ../parts.js#Mailr } }', 'no export "Mailr"'],
      ['serviceManager: { factories: { a: ../recipe.js } }', 'Nothing provides "absent"'],
    ] as const) {
      it(`finds the mistake in ${text}`, async () => {
        const files = {
          ...yaml(text),
          'parts.js': parts,
          'slow.js': 'await 1; export class Slow {}',
          'broken.js': 'throw new Error("not today");',
          'recipe.js': `import { call } from '${import.meta.resolve('@purvey/service-manager')}'; export default call(() => 1, ['absent']);`,
        };
        expect((await load(files)).check().problems).to.eql([]);
        const { problems } = (await load(files, { strict: true })).check();
        expect(problems.map(({ message }) => message)).to.have.length(1);
        expect(problems[0]?.message).to.include(expected).and.include('config/global.yaml');
      });
    }

    it('creates nothing for a sound specifier, and does not import one that is overridden', async () => {
      const files = {
        ...yaml('serviceManager: { invokables: { a: ../parts.js#Mailer, b: ../broken.js } }'),
        'parts.js': parts,
        'broken.js': 'throw new Error("imported");',
      };
      expect(get(await bootFiles(files, { strict: true, overrides: { b: 'fake' } }), 'b')).to.equal('fake');
    });
  });
});
