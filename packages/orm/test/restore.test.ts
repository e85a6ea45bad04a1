import { existsSync } from 'node:fs';
import { lstat, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loadApplication } from '@purvey/application';
import type { Command } from '@purvey/application';
import { dumpDatabase, importDatabase } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import pg from 'pg';
import { createEmbeddedDatabase, queryServer } from '../../../test/database.js';
import { startPgBouncer } from '../../../test/pgbouncer.js';
import {
  createCertificate,
  describeWithPgBouncer,
  describeWithServer,
  itWithoutServer,
  logged,
  useFolder,
  useServer,
} from './servers.js';
import { Note, boot, column, failureOf, load, optionsFor, useApplication } from './support.js';

describe('backups', () => {
  const path = useFolder();
  const production = (orm: OrmConfig) => loadApplication({ ...optionsFor(orm), environment: 'production' });

  /** `db dump` must fail, and leave the earlier file. Returns the error's text. */
  async function refusedDump(orm: OrmConfig): Promise<string> {
    await writeFile(path('backup.sql'), 'good');
    await using app = await load(orm);
    const command = app.services.pluginManager<Command>('commands').get('db dump');
    const io = { json: false, print() {}, progress() {}, confirm: async () => true };
    const error = await failureOf(() => command.run({ args: [path('backup.sql')], options: {} }, io));
    expect(await readFile(path('backup.sql'), 'utf8')).to.equal('good');
    return error.message;
  }

  describe('an embedded database that does not exist', () => {
    it('is not created for a dump', async () => {
      expect(await refusedDump({ dataDir: path('misspelt') })).to.include('There is no database in');
      expect(existsSync(path('misspelt'))).to.equal(false);
      expect(await refusedDump({})).to.include('in memory');
    });

    it('is not created for a file that cannot be imported', async () => {
      await writeFile(path('empty.sql'), '');
      await using app = await load({ dataDir: path('unwanted') });
      expect((await failureOf(importDatabase(app, path('empty.sql')))).code).to.equal('IMPORT_FAILED');
      expect(existsSync(path('unwanted'))).to.equal(false);
    });

    itWithoutServer('is created with a warning in production', async () => {
      await using existing = await createEmbeddedDatabase();
      const lines: string[] = [];
      for (const orm of [existing.orm, { dataDir: path('new') }]) {
        await using app = await production({ ...orm, ...logged(lines), silent: true });
        await app.services.getAsync('orm');
      }
      expect(lines).to.have.length(1);
      expect(lines[0]).to.include(`Warning: Created an empty database in ${path('new')}`);
    });
  });

  describe('restoring in place', () => {
    const running = useApplication({ entities: [Note] });
    const run = (sql: string) => running.em.getConnection().executeDump(sql);

    it('replaces partitioned tables that have keys and indexes', async () => {
      await run(`
      create table reading (id int primary key, note_id int references note, value text) partition by range (id);
      create table reading_low partition of reading for values from (0) to (10);
      create table reading_high partition of reading for values from (10) to (20);
      create index on reading (value);
      create table remark (id int, reading_id int references reading);
      insert into reading (id) values (1), (11)`);
      const file = await dumpDatabase(running.app, path('partitions.sql'));
      await run('insert into reading (id) values (2)');
      await importDatabase(running.app, file);
      expect(await column(running.em, 'reading', 'id')).to.deep.equal([1, 11]);
      expect((await failureOf(run('insert into reading (id) values (11)'))).message).to.include(
        'duplicate key',
      );
    });

    it('replaces tables that have gained foreign keys to each other', async () => {
      await run(`create table hen (id int primary key); create table "egg's" (id int primary key) partition by hash (id);
        create table yolk partition of "egg's" for values with (modulus 1, remainder 0); insert into hen values (1)`);
      const file = await dumpDatabase(running.app, path('keys.sql'));
      await run(
        `alter table hen add egg int references "egg's"; alter table "egg's" add hen int references hen`,
      );
      await importDatabase(running.app, file);
      expect(await running.em.execute('select * from hen')).to.deep.equal([{ id: 1 }]);
    });

    it("leaves the connection its role and the application's own settings", async () => {
      await running.em.execute("select set_config('app.tenant', 'acme', false)");
      const state = "select current_user, session_user, current_setting('app.tenant') as tenant";
      const before = await running.em.execute(state);
      await writeFile(path('role.sql'), 'set role pg_monitor;');
      await importDatabase(running.app, path('role.sql'));
      expect(await running.em.execute(state)).to.deep.equal(before);
    });

    it('reports a missing temporary folder as a failed import', async () => {
      await writeFile(path('one.sql'), 'select 1;');
      const { TMPDIR } = process.env;
      process.env.TMPDIR = path('no such folder');
      try {
        expect((await failureOf(importDatabase(running.app, path('one.sql')))).code).to.equal(
          'IMPORT_FAILED',
        );
      } finally {
        if (TMPDIR === undefined) delete process.env.TMPDIR;
        else process.env.TMPDIR = TMPDIR;
      }
    });

    it('dumps through a link, and replaces nothing but a regular file', async () => {
      await writeFile(path('target.sql'), 'old');
      await symlink(path('target.sql'), path('link.sql'));
      await dumpDatabase(running.app, path('link.sql'));
      expect((await lstat(path('link.sql'))).isSymbolicLink()).to.equal(true);
      expect(await readFile(path('target.sql'), 'utf8')).to.include('CREATE TABLE public.note');
      await mkdir(path('folder'));
      expect((await failureOf(dumpDatabase(running.app, path('folder')))).message).to.include(
        'not a regular file',
      );
    });

    it('keeps newer tables in any schema, and creates a schema that is gone', async () => {
      const [kept, gone] = [`"it's; \\ ""é"""`, 'gone'];
      for (const schema of [kept, gone]) {
        await run(`create schema ${schema}; comment on schema ${schema} is 'a;\nDROP SCHEMA b;';
        create table ${schema}.older as select 1 as id`);
      }
      const file = await dumpDatabase(running.app, path('schemas.sql'));
      await run(
        `create table ${kept}.newer as select 2 as id; delete from ${kept}.older; drop schema ${gone} cascade`,
      );
      await importDatabase(running.app, file);
      const ids = [`${kept}.older`, `${kept}.newer`, 'gone.older'].map(
        (table) => `(select id from ${table})`,
      );
      expect(
        await running.em.execute(
          `select array[${ids}] as ids, obj_description('gone'::regnamespace) as comment`,
        ),
      ).to.deep.equal([{ ids: [1, 2, 1], comment: 'a;\nDROP SCHEMA b;' }]);
    });

    it('takes a dump with a long list of things to drop', async () => {
      const dump = await readFile(await dumpDatabase(running.app, path('long.sql')), 'utf8');
      const drops = `DROP TABLE IF EXISTS public.${'x'.repeat(50)};\n`.repeat(1_000);
      await writeFile(path('long.sql'), dump.replace('DROP TABLE', `${drops}$&`));
      await run("insert into note (text) values ('later')");
      await importDatabase(running.app, path('long.sql'));
      expect(await column(running.em, 'note', 'text')).to.deep.equal([]);
    });

    for (const source of ['embedded', 'postgresql-15', 'postgresql-18']) {
      it(`takes what release 0.1.0 dumped from ${source}`, async () => {
        for (const when of ['into nothing', 'over itself']) {
          await importDatabase(running.app, join(import.meta.dirname, `fixtures/dumps/${source}.sql`));
          expect(await column(running.em, 'shop.item', 'name'), when).to.deep.equal(["it's é\t\\", 'second']);
        }
        expect(await running.em.execute("select nextval('shop.item_id_seq')::int as id")).to.deep.equal([
          { id: 3 },
        ]);
      });
    }
  });

  describeWithServer('dumps of a server', () => {
    const db = useServer();

    it('do not create the database, which boot does with a warning in production', async () => {
      const clientUrl = `${db.url}_misspelt`;
      const before = await db.databases();
      expect(await refusedDump({ clientUrl })).to.include('does not exist');
      expect(await db.databases()).to.deep.equal(before);

      const lines: string[] = [];
      await using app = await production({ clientUrl, ...logged(lines), silent: true });
      await app.services.getAsync('orm');
      expect(lines.join()).to.include(`Warning: Creating the database "${db.name}_misspelt"`);
    });

    it("are restored by a role that owns only its tables, beside an administrator's extension", async () => {
      await queryServer(
        db.url,
        `create role tenant login; create schema app; comment on schema app is 'theirs';
       grant all on schema app, public to tenant; create extension citext; create extension pageinspect`,
      );
      await using app = await boot({ clientUrl: `${db.url}?user=tenant`, entities: [Note], dbSchema: 'app' });
      await app.services
        .get('entityManager')
        .execute("create table app.mail as select 'A'::citext as address");
      const file = await dumpDatabase(app, path('tenant.sql'));
      await db.values('delete from app.mail');
      await importDatabase(app, file);
      expect(await db.values("select address from app.mail where address = 'a'")).to.deep.equal(['A']);
    });

    it("name the file's line when they fail", async () => {
      await using app = await boot({ clientUrl: db.url, entities: [Note] });
      const lines = (await readFile(await dumpDatabase(app, path('line.sql')), 'utf8')).split('\n');
      for (const before of ['DROP TABLE', 'COPY ']) {
        const at = lines.findIndex((line) => line.startsWith(before));
        await writeFile(path('line.sql'), lines.toSpliced(at, 0, 'DROP TABLE absent;').join('\n'));
        expect((await failureOf(importDatabase(app, path('line.sql')))).message).to.include(
          `line ${at + 1}: ERROR`,
        );
      }
    });

    describeWithPgBouncer('behind PgBouncer', () => {
      const SETTINGS = `select current_setting('search_path') as path, current_setting('row_security') as security,
      current_setting('work_mem') as memory`;

      it("leave a pooled connection's settings as they were after an import", async () => {
        await using pooler = await startPgBouncer(db.url, { default_pool_size: 1 });
        await using app = await boot({ clientUrl: pooler.url, entities: [Note] });
        const file = await dumpDatabase(app, path('pooled.sql'));
        await queryServer(pooler.url, "set work_mem = '7MB'");
        const before = await queryServer(pooler.url, SETTINGS);
        await importDatabase(app, file);
        expect(await queryServer(pooler.url, SETTINGS)).to.deep.equal(before);
      });

      it('change no setting of a connection that others use, also with TLS and a password', async () => {
        const { cert, key } = await createCertificate(path('pooler'));
        await using pooler = await startPgBouncer(
          db.url,
          {
            // Each statement outside a transaction goes to the next connection.
            server_round_robin: 1,
            client_tls_sslmode: 'require',
            client_tls_cert_file: 'cert',
            client_tls_key_file: 'key',
            auth_type: 'scram-sha-256',
            auth_file: 'users',
          },
          { files: { cert, key, users: '"postgres" "hunter2"\n' } },
        );
        const clientUrl = `${pooler.url}?password=hunter2&sslrootcert=${path('pooler.crt')}`;
        const pool = new pg.Pool({ connectionString: clientUrl });
        const ofThree = () =>
          Promise.all([1, 2, 3].map(async () => (await pool.query(`${SETTINGS}, pg_sleep(0.1)`)).rows));
        try {
          await using app = await boot({ clientUrl, entities: [Note] });
          const before = await ofThree();
          expect(await readFile(await dumpDatabase(app, path('pooled.sql')), 'utf8')).to.include(
            'public.note_id_seq',
          );
          expect(await ofThree()).to.deep.equal(before);
        } finally {
          await pool.end();
        }
      });
    });
  });
});
