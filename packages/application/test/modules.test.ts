import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type Application, defineModule, type Module } from '@purvey/application';
import type { PluginManager } from '@purvey/service-manager';
import { expect } from 'chai';
import { failure, get, sandbox } from './support.js';

const names = (app: Application): string[] => app.modules.map(({ name }) => name);

describe('modules', () => {
  const { boot, bootFiles, folder } = sandbox();

  it('keeps list order, with each module once and after those it requires', async () => {
    const base = defineModule({ name: 'base' });
    const modules = [
      { name: 'a' },
      { name: 'b', requires: [base, 'd'] },
      base,
      { name: 'c', requires: [base] },
      { name: 'd' },
    ];
    expect(names(await boot({ modules }))).to.eql(['a', 'base', 'd', 'b', 'c']);
  });

  it('runs every init, then the config functions, then prepare', async () => {
    const log: string[] = [];
    const module = (name: string): Module => ({
      name,
      init: async ({ modules }) => log.push(`init ${name} of ${modules.length}`),
      config: async ({ env }) => (log.push(`config ${name}`), { [name]: env.X }),
      prepare: ({ config }) => log.push(`prepare ${name} ${String(config.b)}`),
    });
    await boot({ modules: [module('a'), module('b')], env: { X: 'x' } });
    expect(log).to.eql(['init a of 2', 'init b of 2', 'config a', 'config b', 'prepare a x', 'prepare b x']);
  });

  it('reports every malformed module at once', async () => {
    const modules = [
      undefined,
      {},
      { name: 'a', onBoostrap() {} },
      { name: 'b', requires: ['c'] },
      { name: 'c', requires: ['b'] },
      { name: 'd' },
      { name: 'd' },
      'not-installed',
      { name: 'e', config: () => 5 },
    ];
    const { message } = await failure(boot({ modules: modules as Module[] }));
    for (const part of [
      'got undefined',
      'needs a name',
      '"onBootstrap"',
      'b -> c -> b',
      'named "d"',
      '"not-installed"',
      'module e must be a plain object',
    ]) {
      expect(message).to.contain(part);
    }
  });

  it('refuses a misspelt option', async () => {
    expect((await failure(boot({ configdir: 'x', modules: {} } as never))).message)
      .to.contain('"configDir"')
      .and.contain('must be a list');
  });

  it("adds a module's checks to the wiring's", async () => {
    const check = () => [{ code: 'INVALID_CONFIG' as const, path: [], message: 'No such controller.' }];
    const error = await failure(
      boot({ modules: [{ name: 'a', check, config: { serviceManager: { aliases: { x: 'y' } } } }] }),
    );
    expect(error.problems).to.have.length(2);
  });

  it('loads modules named in the options and in files, each relative to its own place', async () => {
    const app = await bootFiles(
      {
        'a/module.js': `export const only = { name: 'a', requires: ['./b.js#b'], config: { serviceManager: { factories: { x: './b.js#make' } } } };`,
        'a/b.js': `export const b = { name: 'b' }, make = () => 'made';`,
        'c.js': `export default { name: 'c' };`,
        'config/global.yaml': 'modules: [not-installed]',
        'config/local.yaml': 'modules: { $replace: [../c.js] }',
      },
      { modules: ['./a/module.js'] },
    );
    expect([names(app), get(app, 'x')]).to.eql([['b', 'a', 'c'], 'made']);
  });

  it('takes plugins, a replacement and a decorator from a packed and installed package', async () => {
    const host = defineModule({
      name: 'host',
      config: {
        serviceManager: {
          pluginManagers: { widgets: { configKey: 'widgets' } },
          factories: { mailer: () => 'smtp', greeting: () => 'hello' },
        },
        widgets: { services: { clock: 'clock' } },
      },
    });
    const baseDir = folder({
      'plugin/package.json': JSON.stringify({
        name: 'weather-plugin',
        version: '1.0.0',
        type: 'module',
        exports: './module.js',
        purvey: { modules: ['./module.js'] },
      }),
      'plugin/module.js': `export default { name: 'weather', requires: ['host'], config: {
        widgets: { factories: { weather: './parts.js#widget' } },
        serviceManager: { factories: { mailer: './parts.js#mailer' }, delegators: { greeting: ['./parts.js#shout'] } } } };`,
      'plugin/parts.js': `export const widget = (services) => 'sun by ' + services.get('mailer'), mailer = () => 'pigeon',
        shout = (services, name, create) => create().toUpperCase();`,
      'config/global.yaml': 'modules: [weather-plugin]',
    });
    // Under `npm test`, npm's own variables would point these commands at the repository.
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^(npm_|DATABASE_URL$)/i.test(name)),
    );
    const npm = (cwd: string, ...args: string[]): unknown =>
      execFileSync('npm', [...args, '--offline', '--silent', `--cache=${join(baseDir, 'cache')}`], {
        cwd,
        env,
      });
    npm(join(baseDir, 'plugin'), 'pack');
    npm(baseDir, 'install', '--no-audit', '--no-fund', './plugin/weather-plugin-1.0.0.tgz');

    expect(names(await boot({ baseDir, modules: [host] }))).to.eql(['host']);
    for (const way of [
      { configDir: 'config' },
      { discover: true },
      { configDir: 'config', discover: true },
    ]) {
      const app = await boot({ baseDir, modules: [host], ...way });
      const widgets = get<PluginManager>(app, 'widgets');
      expect([widgets.get('clock'), widgets.get('weather'), get(app, 'greeting')]).to.eql([
        'clock',
        'sun by pigeon',
        'HELLO',
      ]);
    }
  });
});
