import { createHash, generateKeyPairSync } from 'node:crypto';
import { inspect } from 'node:util';
import { env, loadApplication, maskSecrets } from '@purvey/application';
import { expect } from 'chai';
import { sandbox } from './support.js';

describe('secrets', () => {
  const { folder, boot } = sandbox();
  const digest = (encoding: 'hex' | 'base64' | 'base64url') =>
    createHash('sha256').update('made up').digest(encoding);

  it('are masked by their shape, under any key', () => {
    const pem = generateKeyPairSync('ed25519')
      .privateKey.export({ type: 'pkcs8', format: 'pem' })
      .toString()
      .trim();
    const values = [
      pem,
      btoa(pem),
      digest('hex'),
      digest('base64'),
      digest('base64url'),
      `sk_test_${'a'.repeat(24)}`,
      `eyJ${'a'.repeat(12)}.e30.c2ln`,
    ];
    expect(maskSecrets(values)).to.eql(values.map(() => '***'));
    expect(
      maskSecrets([`a ${pem} b`, 'Bearer abc123def456', 'https://hooks.slack.com/services/T0/B0/x']),
    ).to.eql(['a *** b', 'Bearer ***', 'https://hooks.slack.com/services/***']);
  });

  it('are not seen in names, paths, commits and ids', () => {
    const values = [
      '/srv/Application/releases/2027/SharedUploads',
      'Migration20270101120000_AddCompanyTable',
      'da39a3ee5e6b4b0d3255bfef95601890afd80709',
      '123e4567-e89b-12d3-a456-426614174000',
      'Basic plan',
      'sk-SK.translations.messages.json',
      'task-runner-for-the-nightly-jobs',
    ];
    expect(maskSecrets(values)).to.eql(values);
  });

  it('are masked where a text or a neighbour names them', () => {
    const texts = [
      'Server=h; Password = %;',
      'user:%@tcp(db.example:3306)/shop',
      'https://files.example/a?sig=%&v=1',
      'X-Api-Key: %',
      'mysqldump --password % --host db',
    ];
    const filled = (value: string) => [
      texts.map((text) => text.replace('%', value)),
      ['--token', value, '--host', 'db'],
      [
        { name: 'DB_PASSWORD', value },
        { name: 'REGION', value: 'north' },
      ],
    ];
    expect(maskSecrets(filled('made-up'))).to.eql(filled('***'));
    expect(maskSecrets('{"user": "a", "client_secret": "made \\" up"}')).to.equal(
      '{"user": "a", "client_secret": ***}',
    );
    expect(maskSecrets('Token: unexpected end')).to.equal('Token: unexpected end');
  });

  it('are masked under the key of any vendor, and not under one that identifies or in a section', () => {
    for (const key of ['mailgunKey', 'maps_key', 'accesskey', 'dbpass', 'passcode', 'pin', 'jwt', 'Cookie']) {
      expect(maskSecrets({ [key]: 'made up' })).to.eql({ [key]: '***' });
      expect(maskSecrets('made up', ['a', key])).to.equal('***');
    }
    const open = {
      sortKey: 'a',
      configKey: 'b',
      publicKey: 'c',
      jwt: { issuer: 'd' },
      cookie: { name: 'e' },
    };
    expect(maskSecrets(open)).to.eql(open);
  });

  it('are masked where they are the keys of a table', () => {
    const table = {
      [digest('hex')]: 'admin',
      [digest('base64url')]: 'guest',
      'pg://a:made-up@db': 1,
      plain: 2,
    };
    expect(maskSecrets(table)).to.eql({
      '*** (1)': 'admin',
      '*** (2)': 'guest',
      'pg://a:***@db (3)': 1,
      plain: 2,
    });
  });

  it('are masked by a variable whose name is short or has a suffix', async () => {
    for (const name of ['GH_PAT', 'DB_CREDS', 'MAPS_KEY_2', 'TLS_KEY_BASE64']) {
      const app = await boot({ env: { [name]: 'made up' }, config: { a: env(name) } });
      expect(app.maskSecrets(app.config), name).to.include({ a: '***' });
    }
  });

  it('are masked by the name of their variable, however the config read it', async () => {
    const app = await boot({
      env: {
        A_SECRET: 'abc',
        MAPS_KEY: 'made up 1',
        DOOR_PIN: '4711',
        API_TOKENS: 't1,t2',
        REGION: 'north',
        PWD: '/srv/application',
      },
      modules: [
        {
          name: 'm',
          config: ({ env }) => ({ url: `https://maps.example/${encodeURIComponent(env.MAPS_KEY!)}/a` }),
        },
      ],
      config: {
        a: env('A_SECRET'),
        b: env('DOOR_PIN', { type: 'integer' }),
        c: env('API_TOKENS', { type: 'list' }),
        d: env('REGION'),
        e: '/srv/application/abc',
      },
    });
    expect(app.maskSecrets(app.config)).to.deep.include({
      url: 'https://maps.example/***/a',
      a: '***',
      b: '***',
      c: ['***', '***'],
      d: 'north',
      e: '/srv/application/abc',
    });
    expect(inspect(app, { depth: 5 })).not.to.include('made');
  });

  describe('in the file that NAME_FILE names', () => {
    const load = (variables: Record<string, string>, config: Record<string, unknown>) =>
      loadApplication({
        baseDir: folder({ 'run/a': 'from file \r\n', 'run/port': '25\n' }),
        env: variables,
        config,
      });

    it('are read without the last line break, converted and masked', async () => {
      const app = await load(
        { A_FILE: 'run/a', PORT_FILE: 'run/port' },
        { a: env('A'), port: env('PORT', { default: 1 }) },
      );
      expect(app.config).to.include({ a: 'from file ', port: 25 });
      expect(app.maskSecrets(app.config)).to.include({ a: '***', port: '***' });
      expect(app.check().warnings).to.eql([]);
    });

    it('give way to NAME, with a warning', async () => {
      const app = await load({ A: 'set', A_FILE: 'run/a' }, { a: env('A') });
      expect(app.config.a).to.equal('set');
      expect(app.check().warnings[0]).to.include({ code: 'UNREAD_FILE', key: 'A_FILE' });
    });

    it('are not read when the config uses NAME_FILE itself', async () => {
      const app = await load(
        { LOG_FILE: 'run/a' },
        { log: env('LOG', { default: 'info' }), file: env('LOG_FILE') },
      );
      expect(app.config).to.include({ log: 'info', file: 'run/a' });
    });

    it('are a problem when missing and required, and a warning when there is a default', async () => {
      const app = await load(
        { A_FILE: 'hunter2', B_FILE: 'run' },
        { a: env('A'), b: env('B', { default: 'b' }) },
      );
      const { problems, warnings } = app.check();
      expect(problems[0]?.message).to.include('A_FILE').and.include('ENOENT').and.not.include('hunter2');
      expect(warnings[0]?.message).to.include('B_FILE').and.include('not a file');
      expect(app.config.b).to.equal('b');
    });
  });
});
