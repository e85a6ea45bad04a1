import { inspect } from 'node:util';
import { expect } from 'chai';
import { call, nearest, PluginManager, ServiceManager, setting } from '@purvey/service-manager';
import { fails } from './support.js';

const needs = (...names) => call(() => ({}), names);
const origin = { source: 'module billing', key: 'serviceManager' };
const manager = (config) => new ServiceManager({ origin, ...config });

function says(fn, ...lines) {
  expect(fails(fn, /^\[(\w+)\]/.exec(lines[0])[1]).message).to.equal(lines.join('\n'));
}

describe('error texts', () => {
  it('a missing dependency', () => {
    const factories = {
      checkout: needs('billing'),
      billing: needs('invoiceRepo'),
      invoiceRepository: needs(),
    };
    says(
      () => manager({ factories }).get('checkout'),
      '[MISSING_DEPENDENCY] Nothing provides "invoiceRepo".',
      '  Needed by: checkout -> billing -> invoiceRepo',
      '  Declared:  "billing" in module billing, serviceManager.factories',
      '  Similar:   "invoiceRepository"',
      '  Fix:       correct the name, or add a factory or alias for it.',
    );
  });

  it('a missing setting', () => {
    says(
      () =>
        manager({
          services: { config: { mail: { host: 'h' } } },
          factories: { a: needs(setting('mail.hots')) },
        }).get('a'),
      '[MISSING_DEPENDENCY] The config has no setting "mail.hots".',
      '  Needed by: a -> setting mail.hots',
      '  Declared:  "a" in module billing, serviceManager.factories',
      '  Similar:   "mail.host"',
      '  Fix:       add it to the config, or give setting() a fallback.',
    );
  });

  it('a failing factory, with no password in it', () => {
    const db = () => {
      throw new Error('cannot reach postgres://app:s3cr@t@db.example/app');
    };
    says(
      () => manager({ factories: { a: (s) => s.get('db'), db } }).get('a'),
      '[SERVICE_NOT_CREATED] Creating "db" failed.',
      '  Needed by: a -> db',
      '  Declared:  "db" in module billing, serviceManager.factories',
      '  Cause:     Error: cannot reach postgres://app:***@db.example/app',
    );
  });

  it('a cycle', () => {
    says(
      () => manager({ factories: { a: needs('b'), b: needs('a') } }).get('a'),
      '[CIRCULAR_DEPENDENCY] "a" depends on itself.',
      '  Needed by: a -> b -> a',
      '  Declared:  "a" in module billing, serviceManager.factories',
      '  Fix:       remove one of these dependencies, or make one service lazy.',
    );
  });

  it('a captive dependency, and no scope', () => {
    const services = manager({ factories: { audit: needs('user') }, scoped: ['user'] });
    says(
      () => services.get('audit'),
      `[CAPTIVE_DEPENDENCY] The shared service "audit" would keep one scope's "user" for all of them.`,
      '  Needed by: audit -> user',
      '  Declared:  "audit" in module billing, serviceManager.factories',
      '  Fix:       make "audit" scoped, or make "user" lazy too, so that it follows the current scope.',
    );
    says(
      () => services.get('user'),
      '[NO_SCOPE] "user" is scoped, and no scope is open.',
      '  Declared:  "user" in module billing, serviceManager.scoped',
      '  Fix:       do this inside runInScope(), or ask a scope from createScope().',
    );
  });

  it('an async service', () => {
    says(
      () => manager({ factories: { db: async () => 1 } }).get('db'),
      '[ASYNC_SERVICE] "db" is created asynchronously and is not ready.',
      '  Declared:  "db" in module billing, serviceManager.factories',
      '  Fix:       use getAsync(), or list "db" under "eager" and await start().',
    );
  });

  it('an unknown key, and a flag on an unknown name', () => {
    says(
      () => manager({ shared_by_defualt: false }),
      '[INVALID_CONFIG] Unknown config key "shared_by_defualt".',
      '  Declared:  module billing, serviceManager',
      '  Similar:   "sharedByDefault"',
    );
    says(
      () => manager({ factories: { mailer: needs() }, lazy: ['mialer'] }),
      '[INVALID_CONFIG] "mialer" is listed under "lazy", but this manager does not create it.',
      '  Declared:  module billing, serviceManager',
      '  Similar:   "mailer"',
      '  Fix:       correct the name, or list it in the manager that defines it.',
    );
  });

  it('an alias that is written backwards, in one layer or across two', () => {
    const fix = "the alias looks written backwards. The new name is the key: { Company: 'CompanyService' }.";
    const [defined, backwards] = [
      { factories: { CompanyService: needs() } },
      { aliases: { CompanyService: 'Company' } },
    ];
    expect(fails(() => manager({ ...defined, ...backwards }), 'INVALID_CONFIG').message).to.contain(fix);
    const layered = new ServiceManager([defined, backwards]);
    for (const name of ['CompanyService', 'Company']) {
      expect(fails(() => layered.get(name), 'SERVICE_NOT_FOUND').message).to.contain(fix);
    }
  });

  it('an alias loop, and an override', () => {
    says(
      () => manager({ aliases: { a: 'b', b: 'a' } }),
      '[CYCLIC_ALIAS] The alias "a" leads back to itself.',
      '  Loop:      a -> b -> a',
      '  Declared:  "a" in module billing, serviceManager.aliases',
      '  Fix:       point one of these aliases at a service.',
    );
    says(
      () => manager({ services: { a: 1 } }).setService('a', 2),
      '[OVERRIDE_NOT_ALLOWED] "a" is already defined.',
      '  Declared:  "a" in module billing, serviceManager.services',
      "  Fix:       change it in a later layer of the constructor's config, or call setAllowOverride(true).",
    );
  });

  it('the wrong plugin, and the wrong manager', () => {
    const widgets = new PluginManager(
      manager({ services: { db: 1 } }),
      { factories: { a: () => new Date() } },
      { name: 'widgets', instanceOf: Map },
    );
    says(
      () => widgets.get('a'),
      '[INVALID_PLUGIN] "a" is an instance of Date, and the plugin manager "widgets" takes only instances of Map.',
      '  Declared:  "a" in factories',
    );
    says(
      () => widgets.get('db'),
      '[SERVICE_NOT_FOUND] Nothing provides "db" in the plugin manager "widgets".',
      '  Fix:       the application has a service "db", but a plugin manager serves only its own plugins.',
    );
  });

  it('a name that is no name', () => {
    expect(fails(() => manager({}).get(undefined), 'SERVICE_NOT_FOUND').message).to.contain('import cycle');
  });

  it('shows no value when a manager, a scope or a mistake in config is logged', () => {
    const services = manager({
      services: { config: { password: 'hunter2' } },
      factories: { locator: (s) => s },
      scoped: ['token'],
    });
    const mistake = fails(() => manager({ factories: { db: 'hunter2' } }), 'INVALID_CONFIG');
    const things = [services, services.createScope({ token: 'hunter2' }), services.get('locator'), mistake];
    expect(inspect(things, { depth: null })).to.not.contain('hunter2');
  });

  it('suggests near names, and no others', () => {
    expect(nearest('mialer', ['logger', 'mailer', 'db'])).to.deep.equal(['mailer']);
    expect(nearest('id', ['db', 'ID'])).to.deep.equal(['ID']);
  });
});
