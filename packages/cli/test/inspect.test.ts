import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { BIN, useSandbox } from './support/sandbox.js';

const SHOP = `
import { writeFileSync } from 'node:fs';
import { construct, maybe } from '@purvey/service-manager';
console.log('noise from the config');
setInterval(() => {}, 1000);

class Mailer { constructor() { writeFileSync('created', ''); } }
class Invoices { constructor(mailer, logger) {} }
class Pool { password = 'hunter-in-instance'; }
const retrying = (services, name, create) => create();
const logging = (services, name, create) => create();

const mail = { name: 'mail', config: {
  smtp: { host: 'localhost', port: 25 },
  serviceManager: {
    factories: { mailer: () => ({}), logger: () => console },
    aliases: { mail: 'mailer' },
    delegators: { mailer: [retrying] },
    pluginManagers: { widgets: { configKey: 'widgets', prefix: 'widget.' } },
    abstractFactories: [{ canCreate: (services, name) => name === 'api.weather', create: () => ({}) }],
  },
} };
const billing = { name: 'billing', config: {
  pool: new Pool(),
  widgets: { factories: { Chart: construct(Invoices, ['mailer', 'logger']) } },
  serviceManager: {
    invokables: { mailer: Mailer },
    factories: { invoices: construct(Invoices, ['mail', maybe('logger')]) },
    delegators: { mailer: [logging] },
    services: { 'bell\\u0007\\u001b[31m\\nname': 1 },
    scoped: ['invoices'],
    lazy: ['mailer'],
    eager: ['mailer'],
  },
} };
export default { modules: [mail, billing], configDir: 'config' };`;

describe('looking at an application', () => {
  const sandbox = useSandbox({
    'purvey.config.mjs': SHOP,
    'config/local.yaml': [
      'smtp: { port: 2525, password: hunter-plain }',
      'database: { url: "postgres://shop:hunter-in-url@db.example/shop" }',
      'secrets: { list: [hunter-nested] }',
    ].join('\n'),
  });
  const json = async (...args: string[]) => JSON.parse((await sandbox().purvey(...args, '--json')).stdout);
  afterEach(() => expect(existsSync(sandbox().path('created')), 'a service was created').to.equal(false));

  describe('purvey services', () => {
    it('lists services and plugins in plain text, and ends although the application left a timer', async () => {
      const { code, stdout, stderr } = await sandbox().purvey('services');
      expect(code).to.equal(0);
      expect(stdout).to.match(/^invoices +recipe +scoped +module billing$/m);
      expect(stdout).to.match(/^mail +alias of mailer /m);
      expect(stdout).to.match(/^widgets\/Chart +recipe +shared +module billing$/m);
      expect(stdout).to.include('bell\\u0007\\u001b[31m\\nname').and.not.include('\u001b');
      expect(stderr).to.equal('noise from the config\n');
    });

    it('filters by text in any case, and keeps the JSON clear of what the application prints', async () => {
      const listed: { name: string }[] = await json('services', 'MAIL');
      expect(listed.map(({ name }) => name)).to.deep.equal(['mail', 'mailer']);
    });

    it('uses colour on a terminal only, and not under NO_COLOR', async () => {
      const env = { TERM: 'xterm-256color' };
      expect((await sandbox().onTerminal(['services'], '', env)).stdout).to.include('\u001b[1m');
      expect((await sandbox().node([BIN, 'services'], { env })).stdout).not.to.include('\u001b');
      expect((await sandbox().onTerminal(['services'], '', { ...env, NO_COLOR: '1' })).stdout).not.to.include(
        '\u001b',
      );
    });
  });

  describe('purvey explain', () => {
    it('tells how a service is made, what it replaced and who needs it', async () => {
      expect((await sandbox().purvey('explain', 'mailer')).stdout.split('\n')).to.deep.equal([
        'mailer',
        '  Kind:        invokable',
        '  Lifetime:    shared, lazy, eager',
        '  Defined in:  module billing, serviceManager',
        '  Overrides:   factory (module mail, serviceManager)',
        '  Aliases:     mail',
        '  Delegators:  1. retrying (module mail, serviceManager)',
        '               2. logging (module billing, serviceManager)',
        '  Needed by:   invoices (as mail)',
        '               widgets/Chart',
        '',
      ]);
    });

    it('lists what a service needs, and admits when it cannot see', async () => {
      expect((await json('explain', 'invoices')).needs).to.deep.equal([
        { name: 'mail' },
        { name: 'logger', optional: true },
      ]);
      expect((await sandbox().purvey('explain', 'logger')).stdout).to.include(
        'cannot be seen without running it',
      );
    });

    it('follows an alias to its service', async () => {
      expect((await json('explain', 'mail')).resolvesTo).to.include({ name: 'mailer', kind: 'invokable' });
    });

    it('finds a plugin by its bare or prefixed name, and a name that an abstract factory serves', async () => {
      expect((await json('explain', 'Chart')).name).to.equal('widgets/Chart');
      expect((await sandbox().purvey('explain', 'widget.Chart')).stdout).to.include('widgets/Chart');
      expect((await json('explain', 'api.weather')).kind).to.equal('abstract');
    });

    it('offers near names for an unknown one', async () => {
      const { code, stderr } = await sandbox().purvey('explain', 'invoicse');
      expect(code).to.equal(1);
      expect(stderr).to.include('Similar: "invoices"');
    });
  });

  describe('purvey config', () => {
    it('gives each value with the module or file that set it', async () => {
      expect(await json('config', 'smtp')).to.deep.equal([
        { key: 'smtp.host', value: 'localhost', origin: 'module mail' },
        { key: 'smtp.port', value: 2525, origin: 'config/local.yaml' },
        { key: 'smtp.password', value: '***', origin: 'config/local.yaml' },
      ]);
    });

    it('shows no secret, whichever part is asked for', async () => {
      const { stdout } = await sandbox().purvey('config');
      expect(stdout).to.include('postgres://shop:***@db.example/shop').and.not.include('hunter');
      expect(stdout).to.include('[Pool]').and.include('[class Mailer]').and.include('[recipe]');
      expect((await json('config', 'secrets.list.0'))[0].value).to.equal('***');
    });

    it('refuses an unknown key, even the start of a known one', async () => {
      const { code, stderr } = await sandbox().purvey('config', 'smtp.por');
      expect(code).to.equal(1);
      expect(stderr).to.include('Similar: "smtp.port"');
    });
  });

  describe('purvey graph', () => {
    it('writes Mermaid unless told otherwise', async () => {
      expect((await sandbox().purvey('graph')).stdout).to.match(/^flowchart LR\n/);
      expect((await sandbox().purvey('graph', '--format', 'dot')).stdout).to.match(/^digraph /);
      expect((await json('graph')).edges).to.deep.include({ from: 'invoices', to: 'mail', kind: 'declared' });
    });

    it("takes the format from the output's name, and puts no setting in the page", async () => {
      expect(await sandbox().purvey('graph', '-o', 'graph.html')).to.include({ code: 0, stdout: '' });
      expect(readFileSync(sandbox().path('graph.html'), 'utf8'))
        .to.match(/^<!doctype html>/)
        .and.not.include('hunter');
    });

    it('names the formats when given another', async () => {
      const { code, stderr } = await sandbox().purvey('graph', '--format', 'png');
      expect(code).to.equal(2);
      expect(stderr).to.include('mermaid, dot, json, html');
    });
  });
});
