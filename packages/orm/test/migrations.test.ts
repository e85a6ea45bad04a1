import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createMigration, migrate } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import { PostgresDialect } from 'kysely';
import pg from 'pg';
import { createEmbeddedDatabase, createTestDatabase, queryServer } from '../../../test/database.js';
import { startPgBouncer } from '../../../test/pgbouncer.js';
import {
  describeWithPgBouncer,
  describeWithServer,
  itWithoutServer,
  logged,
  migration,
  useFolder,
  useServer,
} from './servers.js';
import { Note, boot, column, failureOf, load, useApplication } from './support.js';

type List = ReturnType<typeof migration>[];

const CAR = migration('Car', [
  'create table car (id serial primary key, n int)',
  'insert into car (n) values (0)',
]);
const WIDEN = migration('Widen', ['alter table car add column model text']);
const INDEX = migration('Index', ['create index concurrently on car (model)'], { transactional: false });
const BROKEN = migration('Broken', ['select 1/0']);
const RECORD = 'select name from mikro_orm_migrations order by id';

const migrating = (list: List, orm: OrmConfig): OrmConfig => ({
  entities: [],
  schema: 'migrate',
  ...orm,
  migrations: { migrationsList: list, ...orm.migrations },
});
const bootAndClose = async (list: List, orm: OrmConfig) => (await boot(migrating(list, orm))).close();
const increment = (seconds: number, transactional: boolean) =>
  migration('Increment', [`select pg_sleep(${seconds})`, 'update car set n = n + 1'], { transactional });

describe('a run of migrations', () => {
  const running = useApplication({ entities: [], schema: 'none' });
  const path = useFolder();

  /** Migrates the running application as if it had this list. */
  function run(list: List, allOrNothing = true) {
    Object.assign(running.em.config.get('migrations'), { migrationsList: list, allOrNothing });
    return migrate(running.app);
  }
  const record = () => column(running.em, 'mikro_orm_migrations', 'name');
  beforeEach(async () => {
    await run([]);
    await running.em.execute('drop table if exists car');
    await running.em.execute('delete from mikro_orm_migrations');
  });

  it('commits before a migration that has no transaction, and is all or nothing after it', async () => {
    const later = migration('Later', ['update car set n = 5']);
    expect((await failureOf(run([CAR, WIDEN, INDEX, later, BROKEN]))).message).to.include('division by zero');
    expect([await record(), await column(running.em, 'car', 'n')]).to.deep.equal([
      ['Car', 'Widen', 'Index'],
      [0],
    ]);
    expect(await run([CAR, WIDEN, INDEX, later])).to.deep.equal(['Later']);
  });

  it('commits each by itself without allOrNothing, also one that has its own commit', async () => {
    const own = migration('20260101000000', ['commit', 'create index concurrently on car (n)']);
    await failureOf(run([CAR, own, BROKEN], false));
    expect(await record()).to.deep.equal(['Car', '20260101000000']);
  });

  it("leaves its connection's role and settings as they were", async () => {
    const state = "select current_user, current_setting('lock_timeout') as timeout";
    const before = await running.em.execute(state);
    await running.em.execute('grant all on mikro_orm_migrations to pg_monitor');
    await running.em.execute('grant all on mikro_orm_migrations_id_seq to pg_monitor');
    await run([migration('Settings', ["set lock_timeout = '1s'", 'set role pg_monitor'])]);
    expect(await running.em.execute(state)).to.deep.equal(before);
  });

  it('tries a refused migration that has no transaction again', async () => {
    expect((await failureOf(run([CAR, INDEX]))).message).to.include('"model" does not exist');
    expect(await run([CAR, WIDEN, INDEX])).to.deep.equal(['Widen', 'Index']);
  });

  it('happens once when it is asked for twice at a time', async () => {
    const list = [CAR, increment(0, false)];
    expect(await Promise.all([run(list), run(list)])).to.deep.equal([['Car', 'Increment'], []]);
  });

  it('stops at a migration that was cut off, until the statement in the error is run', async () => {
    await run([CAR]);
    await running.em.execute(
      "insert into mikro_orm_migrations (name, executed_at) values ('started:Increment', now() - interval '1 hour')",
    );
    expect(await run([CAR])).to.deep.equal([]);
    const error = await failureOf(run([CAR, increment(0, false)]));
    expect(error.code).to.equal('MIGRATION_INTERRUPTED');
    await running.em.execute(/update .*?;/.exec(error.message)![0]);
    expect(await run([CAR, increment(0, false), WIDEN])).to.deep.equal(['Widen']);
    expect(await column(running.em, 'car', 'n')).to.deep.equal([0]);
  });

  it('tells files that have no transaction from those that have one', async () => {
    await using database = await createTestDatabase();
    const source = (sql: string, transactional: boolean) => `exports.Step = class {
      reset() {} setTransactionContext() {} up() {}
      isTransactional() { return ${transactional}; }
      getQueries() { return ['${sql}']; }
    };`;
    await mkdir(path('files'));
    await writeFile(path('files/1.cjs'), source('create table car (n int)', true));
    await writeFile(path('files/2.cjs'), source('create index concurrently on car (n)', false));
    await using app = await load({ ...database.orm, entities: [], migrations: { path: path('files') } });
    expect(await migrate(app)).to.deep.equal(['1.cjs', '2.cjs']);
  });

  it('says when a table has landed outside dbSchema, and how to move it', async () => {
    await using database = await createTestDatabase();
    const lines: string[] = [];
    const orm = { ...database.orm, ...logged(lines), silent: true, entities: [Note], dbSchema: 'app' };
    const list = [migration('Notes', ['create table note (id serial primary key, text text not null)'])];
    await bootAndClose(list, orm);
    const fix = 'alter table "public"."note" set schema "app"';
    expect(lines).to.have.length(1);
    expect(lines.pop()).to.include(fix);
    await using app = await boot(migrating([...list, migration('Move', [fix])], orm));
    expect([await app.services.get('entityManager').fork().count(Note), lines]).to.deep.equal([0, []]);
  });

  itWithoutServer('is not tried out on the embedded database that driverOptions name', async () => {
    await using database = await createEmbeddedDatabase();
    const { PGlite } = await import('@electric-sql/pglite');
    await using pglite = await PGlite.create(`${database.env.DATA_DIR}/pgdata`);
    await using app = await load(
      migrating([CAR], { driverOptions: () => ({ pglite }), migrations: { path: path('new') } }),
    );
    await createMigration(app, { blank: true });
    expect((await pglite.query("select from pg_tables where schemaname = 'public'")).rows).to.deep.equal([]);
  });
});

describeWithServer('migrations on a server', () => {
  const db = useServer();
  const path = useFolder();

  async function until(sql: string): Promise<unknown> {
    for (;;) {
      const [value] = await db.values(sql);
      if (value) return value;
      await sleep(20);
    }
  }
  const SLEEPER = "select pid from pg_stat_activity where wait_event = 'PgSleep'";

  async function bootThree(list: List, orm: OrmConfig, meanwhile?: () => Promise<unknown>) {
    await bootAndClose([CAR], orm);
    const outcomes = Promise.allSettled(
      [1, 2, 3].map(() => bootAndClose([CAR, ...list], { logger() {}, ...orm })),
    );
    await meanwhile?.();
    return (await outcomes).flatMap((outcome) =>
      outcome.status === 'rejected' ? [outcome.reason.message] : [],
    );
  }

  async function expectAppliedOnce(): Promise<void> {
    expect([await db.values('select n from car'), await db.values(RECORD)]).to.deep.equal([
      [1],
      ['Car', 'Increment'],
    ]);
  }

  it("are applied once when the lock's connection is ended", async () => {
    const failures = await bootThree([increment(0.7, true)], { clientUrl: db.url }, async () => {
      const pid = await until(`${SLEEPER} and pid in (select pid from pg_locks where locktype = 'advisory')`);
      await db.values(`select pg_terminate_backend(${pid})`);
    });
    expect(failures).to.have.length(1);
    await expectAppliedOnce();
  });

  it('are applied once without a transaction, when every other connection is ended', async () => {
    const orm = { clientUrl: db.url, logger() {} };
    await bootAndClose([CAR], orm);
    const first = bootAndClose([CAR, increment(1, false)], orm);
    const pid = await until(SLEEPER);
    await db.values(`select pg_terminate_backend(pid) from pg_stat_activity
      where datname = current_database() and pid not in (${pid}, pg_backend_pid())`);
    await Promise.all([first, bootAndClose([CAR, increment(1, false)], orm)]);
    await expectAppliedOnce();
  });

  it('show that their process lives, and stay marked as started when they are cut off', async () => {
    const orm = { clientUrl: db.url, logger() {}, pool: { max: 1 } };
    const first = failureOf(bootAndClose([CAR, increment(100, false)], orm));
    const pid = await until(SLEEPER);
    await db.values("update mikro_orm_migrations set executed_at = now() - interval '1 hour'");
    await until("select name from mikro_orm_migrations where executed_at > now() - interval '1 minute'");
    await db.values(`select pg_terminate_backend(${pid})`);
    await first;
    expect(await db.values(RECORD)).to.deep.equal(['Car', 'started:Increment']);
  });

  it("keep their record where the search path puts it, as in a role's own schema", async () => {
    await db.values('create schema authorization current_user');
    await bootAndClose([CAR], { clientUrl: db.url });
    await bootAndClose([CAR, increment(0, true)], { clientUrl: db.url });
    await expectAppliedOnce();
  });

  it('warn when a new dbSchema hides their record, with a fix that works', async () => {
    await bootAndClose([CAR], { clientUrl: db.url });
    const lines: string[] = [];
    await failureOf(bootAndClose([CAR], { clientUrl: db.url, dbSchema: 'app', ...logged(lines) }));
    const tableName = /set migrations.tableName to "(.*)"/.exec(lines.join())![1];
    await bootAndClose([CAR, increment(0, true)], {
      clientUrl: db.url,
      dbSchema: 'app',
      migrations: { tableName },
    });
    await expectAppliedOnce();
  });

  describe('that have left a table in another schema', () => {
    it('get a warning for a view too', async () => {
      const lines: string[] = [];
      const view = migration('View', ["create view note as select 1 as id, 'a' as text"]);
      await bootAndClose([view], { clientUrl: db.url, dbSchema: 'app', entities: [Note], ...logged(lines) });
      await db.values(/alter table .*?;/.exec(lines.join())![0]);
      expect(await db.values('select id from app.note')).to.deep.equal([1]);
    });

    it('get a warning from sync before it makes an empty twin', async () => {
      const lines: string[] = [];
      await db.values('create table note (id serial primary key, text text not null)');
      await (await boot({ clientUrl: db.url, dbSchema: 'app', entities: [Note], ...logged(lines) })).close();
      expect(lines.join()).to.include(
        'Creating an empty "app"."note", although there is a table "public"."note"',
      );
    });

    it('have sync ask for the dbSchema that the search path implies', async () => {
      await db.values('create schema authorization current_user');
      const orm = { clientUrl: db.url, entities: [Note] };
      await (await boot(orm)).close();
      expect((await failureOf(boot(orm))).message).to.include('orm.dbSchema must be "postgres"');
      await (await boot({ ...orm, dbSchema: 'postgres' })).close();
    });
  });

  describe('that are tried out for a new one', () => {
    const DROP = migration('Drop', ['drop table car']);

    async function expectUntouched(orm: OrmConfig): Promise<void> {
      await bootAndClose([CAR], { clientUrl: db.url });
      const before = await db.databases();
      await using app = await load(
        migrating([CAR, DROP], { ...orm, entities: [Note], migrations: { path: path() } }),
      );
      expect(await readFile((await createMigration(app))!, 'utf8')).to.include('create table "note"');
      expect([await db.values('select n from car'), await db.values(RECORD)]).to.deep.equal([[0], ['Car']]);
      expect(await db.databases()).to.deep.equal(before);
    }

    it('leave the database of a connectionString alone', () =>
      expectUntouched({ clientUrl: db.url, driverOptions: () => ({ connectionString: db.url }) }));

    it("leave the database of the application's own pool alone", async () => {
      const pool = new pg.Pool({ connectionString: db.url });
      await expectUntouched({ clientUrl: db.url, driverOptions: new PostgresDialect({ pool }) }).finally(() =>
        pool.end(),
      );
    });

    describeWithPgBouncer('behind PgBouncer', () => {
      it('leave the database alone that every name leads to', async () => {
        await using pooler = await startPgBouncer(db.url, {}, { route: '*' });
        await expectUntouched({ clientUrl: pooler.url });
      });
    });
  });

  describeWithPgBouncer('behind PgBouncer', () => {
    for (const transactional of [true, false]) {
      it(`are applied once ${transactional ? 'in' : 'without'} a transaction, where idle ones are ended`, async () => {
        await using pooler = await startPgBouncer(db.url, { idle_transaction_timeout: 0.5 });
        expect(await bootThree([increment(1.3, transactional)], { clientUrl: pooler.url })).to.deep.equal([]);
        await expectAppliedOnce();
      });
    }

    it('need only an alias and one connection, as sync does', async () => {
      await using pooler = await startPgBouncer(db.url, { default_pool_size: 1 });
      const orm = { clientUrl: pooler.url, ensureDatabase: false, pool: { max: 1 } };
      const before = await db.databases();
      expect(await bootThree([WIDEN, INDEX, increment(1.1, true)], orm)).to.deep.equal([]);
      expect(await db.values(RECORD)).to.deep.equal(['Car', 'Widen', 'Index', 'Increment']);
      await Promise.all([1, 2, 3].map(async () => (await boot({ ...orm, entities: [Note] })).close()));
      expect([await db.values('select count(*)::int from note'), await db.databases()]).to.deep.equal([
        [0],
        before,
      ]);
    });

    it('create no database of the name of an alias that leads nowhere', async () => {
      await using pooler = await startPgBouncer(db.url);
      await queryServer(db.server.url, `drop database ${db.name}`);
      const lines: string[] = [];
      const error = await failureOf(bootAndClose([CAR], { clientUrl: pooler.url, ...logged(lines) }));
      expect([error.message.includes('DATABASE_UNREACHABLE'), lines], error.message).to.deep.equal([
        true,
        [],
      ]);
    });
  });
});
