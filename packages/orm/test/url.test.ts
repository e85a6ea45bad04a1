import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { dumpDatabase, importDatabase } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import { createServerDatabase, queryServer } from '../../../test/database.js';
import { freePort } from '../../../test/postgres-server.js';
import { libpqEnvironment } from '../dist/dump/libpq.js';
import { startRelay } from '../dist/dump/pooler-relay.js';
import { createCertificate, describeWithServer, logged, useFolder, useServer } from './servers.js';
import { boot, failureOf, load } from './support.js';

const SESSION = `select current_user as role, current_database() as database, ssl, client_dn as certificate,
  inet_server_addr() is null as socket, current_setting('application_name') as application,
  current_setting('statement_timeout') as timeout, current_setting('work_mem') as memory
  from pg_stat_ssl where pid = pg_backend_pid()`;

describeWithServer('the URL of a server', () => {
  const path = useFolder();
  const db = useServer(async () => {
    const { cert, key } = await createCertificate(path('right'));
    await createCertificate(path('wrong'));
    const rules = [
      'local all all trust',
      'hostssl all secure 127.0.0.1/32 scram-sha-256',
      'host all secure 127.0.0.1/32 reject',
    ];
    return {
      settings: { ssl: 'on', ssl_ca_file: 'server.crt' },
      files: {
        'data/server.crt': cert,
        'data/server.key': key,
        'data/pg_hba.conf': [...rules, 'host all all 127.0.0.1/32 trust'].join('\n'),
      },
    };
  });
  before(() =>
    queryServer(
      db.server.url,
      "create role other login superuser; create role secure login superuser password 'p&s+s'",
    ),
  );

  /** What the pool's sessions are like. An import must get the same, and a dump must work. */
  async function sessionOf(orm: OrmConfig) {
    await using app = await boot({ entities: [], ...orm });
    const em = app.services.get('entityManager');
    const [session] = await em.execute(SESSION);
    await writeFile(path('session.sql'), `drop table if exists seen; create table seen as ${SESSION};`);
    await importDatabase(app, path('session.sql'));
    const [imported] = await em.execute('select * from seen');
    // psql has a name of its own, and prefers TLS, where the URL says nothing.
    expect(imported).to.deep.equal({
      ...session,
      application: session!.application || 'psql',
      ssl: session!.ssl || imported!.ssl,
    });
    expect(await readFile(await dumpDatabase(app, path('dump.sql')), 'utf8')).to.include('public.seen');
    return session;
  }

  it('reads the unit of a timeout', async () => {
    for (const timeout of ['30s', '2min', '1500ms'])
      expect(await sessionOf({ clientUrl: `${db.url}?statement_timeout=${timeout}` })).to.include({
        timeout,
      });
  });

  it('gives its user, options, name and timeout to every connection', async () => {
    const clientUrl = `${db.url}?user=other&options=-c%20work_mem%3D7MB&application_name=shop&statement_timeout=9000`;
    const expected = { role: 'other', memory: '7MB', application: 'shop', timeout: '9s' };
    expect(await sessionOf({ clientUrl })).to.include(expected);

    const replicas = [{ host: '127.0.0.1' }, { clientUrl: `${db.url}?application_name=second` }];
    for (const [index, application] of ['shop', 'second'].entries()) {
      await using app = await boot({ clientUrl, entities: [], replicas: [replicas[index]!] });
      const [session] = await app.services.get('entityManager').getConnection('read').execute(SESSION);
      expect(session).to.include({ application, role: index === 0 ? 'other' : 'postgres' });
    }
  });

  it('goes where its host and port parameters say', async () => {
    const { folder, port } = db.server;
    for (const clientUrl of [
      `postgres://other@127.0.0.1:${await freePort()}/${db.name}?host=${folder}&port=${port}`,
      `postgres://other@/${db.name}?host=${folder}&port=${port}`,
      `postgres://other@${encodeURIComponent(folder)}:${port}/${db.name}`,
    ]) {
      expect(await sessionOf({ clientUrl })).to.include({ socket: true, role: 'other', database: db.name });
    }
  });

  it('reaches an IPv6 address', async function () {
    const forwarder = createServer((client) =>
      client.pipe(connect(db.server.port, '127.0.0.1')).pipe(client),
    );
    await once(forwarder.listen(0, '::1'), 'listening').catch(() => this.skip());
    try {
      const clientUrl = `postgres://other@[::1]:${(forwarder.address() as AddressInfo).port}/${db.name}?ssl=0`;
      expect(await sessionOf({ clientUrl })).to.include({ database: db.name });
    } finally {
      forwarder.close();
    }
  });

  it('yields to the options beside it, and those to driverOptions', async () => {
    const clientUrl = `${db.url}?user=nobody&application_name=url`;
    expect(await sessionOf({ clientUrl, user: 'other' })).to.include({ role: 'other', application: 'url' });
    await using second = await createServerDatabase(db.server.url);
    const connectionString = `${second.env.DATABASE_URL}?application_name=driver`;
    const session = await sessionOf({ clientUrl, user: 'other', driverOptions: { connectionString } });
    expect(session)
      .to.include({ role: 'postgres', application: 'driver' })
      .and.not.include({ database: db.name });
  });

  it('uses TLS, with the certificates that it names', async () => {
    const root = `sslrootcert=${path('right.crt')}`;
    for (const query of [root, `sslmode=require&${root}`, 'ssl=no-verify', 'sslmode=no-verify']) {
      const clientUrl = `${db.url.replace('postgres@', 'secure:p%26s+s@')}?${query}`;
      expect(await sessionOf({ clientUrl }), query).to.include({ ssl: true, role: 'secure' });
    }
    const clientUrl = `${db.url}?${root}&sslcert=${path('right.crt')}&sslkey=${path('right.key')}`;
    expect(await sessionOf({ clientUrl })).to.include({ certificate: '/CN=localhost' });
    for (const query of ['ssl=false', 'sslmode=disable', 'sslmode=allow']) {
      expect(await sessionOf({ clientUrl: `${db.url}?${query}` }), query).to.include({ ssl: false });
    }
  });

  it('refuses a certificate that it has no reason to trust', async () => {
    for (const query of [
      'ssl=true',
      'sslmode=require',
      'sslrootcert=system',
      `sslrootcert=${path('wrong.crt')}`,
    ]) {
      expect((await failureOf(boot({ clientUrl: `${db.url}?${query}` }))).message).to.include('self-signed');
    }
  });

  it('has psql check the certificate too', async () => {
    const ssl = { ca: await readFile(path('right.crt'), 'utf8') };
    await using app = await boot({ clientUrl: db.url, entities: [], driverOptions: { ssl } });
    const present = async (name: string) => {
      for (const type of ['crt', 'key']) {
        await writeFile(`${db.server.folder}/data/server.${type}`, await readFile(path(`${name}.${type}`)));
      }
      await db.values('select pg_reload_conf(), pg_sleep(0.1)');
    };
    await present('wrong');
    await writeFile(path('one.sql'), 'select 1;');
    const error = await failureOf(importDatabase(app, path('one.sql'))).finally(() => present('right'));
    expect(error.message).to.include('certificate verify failed');
    await importDatabase(app, path('one.sql'));
  });

  // Some poolers offer channel binding, as this server does. PgBouncer does not.
  it('is followed by the relay that dumps take to a pooler', async () => {
    const login = {
      user: 'secure',
      password: 'p&s+s',
      database: db.name,
      ssl: { rejectUnauthorized: false },
    };
    const relay = await startRelay({ host: '127.0.0.1', port: db.server.port, ...login }, path());
    const env = await libpqEnvironment(relay.settings, path());
    const query =
      "select ssl, current_setting('transaction_isolation') from pg_stat_ssl where pid = pg_backend_pid()";
    const { stdout } = await promisify(execFile)('psql', ['-XAtqwc', query], { env }).finally(relay.close);
    expect(stdout).to.equal('t|repeatable read\n');
  });

  it('warns of parameters that have no effect, by name alone', async () => {
    const lines: string[] = [];
    const clientUrl = `${db.url}?sslmod=hunter2&max=0&schema=shop`;
    await (await boot({ clientUrl, ...logged(lines), silent: true })).close();
    expect(lines).to.deep.equal([
      'Warning: The pg driver ignores these parameters of a URL under "orm": sslmod, max.',
    ]);
    expect(await db.values("select to_regclass('shop.car')::text")).to.deep.equal(['shop.car']);
  });

  it('is checked before anything connects', async () => {
    const mistakes = {
      'ssl=require': '"ssl"',
      'port=x': '"port"',
      [`sslrootcert=${path('absent')}`]: 'ENOENT',
    };
    for (const [query, text] of Object.entries(mistakes)) {
      await using app = await load({
        clientUrl: db.url,
        replicas: [{ clientUrl: `${db.url}?password=hunter2&${query}` }],
      });
      const [problem] = app.check().problems;
      expect(problem!.message)
        .to.include('orm.replicas.0.clientUrl')
        .and.include(text)
        .and.not.include('hunter2');
    }
  });
});
