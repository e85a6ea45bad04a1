import { expect } from 'chai';
import { useSandbox } from './support/sandbox.js';

const application = (config: string) => `
import { env } from '@purvey/application';
import { call } from '@purvey/service-manager';
const made = (name) => () => (console.log('made', name), {});
const broken = () => { throw new Error('cannot reach postgres://app:hunter2@db.example/app'); };
export default { config: ${config} };`;

describe('purvey check', () => {
  const sandbox = useSandbox({
    'sound.mjs': application(`{ serviceManager: {
      factories: {
        db: made('db'), unit: made('unit'), job: made('job'), cart: made('cart'),
        greeting: call((user) => user, ['user']),
        report: (services, name, options) => options.title,
      },
      invokables: { sleeper: class { constructor() { console.log('made sleeper'); } } },
      eager: ['db'], scoped: ['unit', 'user', 'greeting', 'sleeper'], shared: { job: false, report: false }, lazy: ['sleeper'],
      disposers: { db: () => console.log('closed db') },
    } }`),
    'miswired.mjs': application(`{ port: env('NOT_SET'), serviceManager: {
      factories: {
        a: call((b) => b, ['b']), b: call((a) => a, ['a']),
        billing: call((x) => x, ['invoiceRepo']), cache: call((user) => user, ['user']), db: made('db'),
      },
      scoped: ['user'],
    } }`),
    'hidden.mjs': application(`{ serviceManager: {
      factories: { db: broken, repo: (s) => s.get('db'), unit: (s) => s.get('db'), basket: (s) => s.get('nothing') },
      scoped: ['unit', 'basket'],
    } }`),
    'malformed.mjs': application(`{ serviceManager: { factorys: {}, invokables: { a: 1 } } }`),
    'doubtful.mjs': application(`{ listners: [] }`),
    'strict.mjs': `export default { strict: true, config: { listners: [] } };`,
    'in-yaml.mjs': `export default { configDir: 'config' };`,
    'config/global.yaml': 'serviceManager: { invokables: { a: ../parts.mjs#Mailer, b: ../parts.mjs#Mailr } }',
    'parts.mjs': `export class Mailer { constructor() { console.log('made mailer'); } }`,
    'no-start.mjs': `export default { modules: [{ name: 'm', onBootstrap() { throw new Error('not today'); } }] };`,
  });
  const check = async (file: string, ...args: string[]) => {
    const outcome = await sandbox().purvey('check', '--app', file, '--json', ...args);
    const report = JSON.parse(outcome.stdout);
    return { ...outcome, report, codes: report.problems.map(({ code }: { code: string }) => code) };
  };

  it('creates nothing, and names the factories that it could not see into', async () => {
    const { code, stdout, stderr } = await sandbox().purvey('--app', 'sound.mjs', 'check');
    expect({ code, stderr }).to.deep.equal({ code: 0, stderr: '' });
    expect(stdout).to.include('Could not see into').and.include('\n  db\n').and.not.include('greeting');
    expect(stdout).to.match(/No problems\.\n$/);
  });

  it('reports config and wiring problems together', async () => {
    const { code, codes, report } = await check('miswired.mjs');
    expect(code).to.equal(1);
    expect(codes).to.have.members([
      'INVALID_CONFIG',
      'CIRCULAR_DEPENDENCY',
      'MISSING_DEPENDENCY',
      'CAPTIVE_DEPENDENCY',
    ]);
    expect(report.problems[codes.indexOf('MISSING_DEPENDENCY')].path).to.deep.equal([
      'billing',
      'invoiceRepo',
    ]);
  });

  it('counts config that cannot be loaded as problems, and says that the wiring is unchecked', async () => {
    const { code, stdout } = await sandbox().purvey('check', '--app', 'malformed.mjs');
    expect(code).to.equal(1);
    expect(stdout)
      .to.include('"factories"')
      .and.include('only once the config loads')
      .and.include('2 problems.');
  });

  it('lists warnings, and fails on them only when it or the application is strict', async () => {
    const { code, stdout } = await sandbox().purvey('check', '--app', 'doubtful.mjs');
    expect(code).to.equal(0);
    expect(stdout).to.include('[UNREAD_KEY]').and.include('1 warning');

    const strict = await check('doubtful.mjs', '--strict');
    expect(strict.code).to.equal(1);
    expect(strict.report.warnings[0]).to.include({
      code: 'UNREAD_KEY',
      file: 'the config option',
      key: 'listners',
    });

    const own = await sandbox().purvey('check', '--app', 'strict.mjs');
    expect(own.code).to.equal(1);
    expect(own.stdout.match(/UNREAD_KEY/g)).to.have.length(1);
  });

  it('finds a misspelt export with --strict, and creates nothing', async () => {
    const { code, stdout, stderr } = await check('in-yaml.mjs', '--strict');
    expect({ code, stderr }).to.deep.equal({ code: 1, stderr: '' });
    expect(stdout).to.include('Mailr').and.include('config/global.yaml').and.not.include('made mailer');
  });

  describe('--boot', () => {
    it('creates services of every lifetime, and closes them', async () => {
      const { code, stderr, report } = await check('sound.mjs', '--boot');
      expect(code).to.equal(0);
      expect(stderr.trim().split('\n')).to.have.members([
        ...['db', 'cart', 'unit', 'job', 'sleeper'].map((name) => `made ${name}`),
        'closed db',
      ]);
      expect(report.skipped.map(({ name }: { name: string }) => name)).to.have.members([
        'greeting',
        'report',
      ]);
    });

    it('finds what plain factories hide, each fault once and with no password', async () => {
      expect((await check('hidden.mjs')).code).to.equal(0);
      const { code, codes, stdout } = await check('hidden.mjs', '--boot');
      expect(code).to.equal(1);
      expect(codes).to.deep.equal(['SERVICE_NOT_CREATED', 'MISSING_DEPENDENCY']);
      expect(stdout).to.include('cannot reach').and.not.include('hunter2');
    });

    it('creates nothing while the wiring is known to be wrong', async () => {
      expect(await check('miswired.mjs', '--boot')).to.include({ code: 1, stderr: '' });
    });

    it('reports a hook that fails', async () => {
      const { code, stdout } = await check('no-start.mjs', '--boot');
      expect(code).to.equal(1);
      expect(stdout).to.include('not today');
    });
  });
});
