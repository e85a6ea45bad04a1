import fs from 'node:fs';
import { mkdir, readFile, readdir, rm, writeFile } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { UniqueConstraintViolationException } from '@mikro-orm/core';
import { OrmError } from '@purvey/orm';
import { expect } from 'chai';
import { createEmbeddedDatabase, serverUrl } from '../../../test/database.js';
import { startProcess } from './process.js';
import { Note, boot, column, failureOf, useDatabase } from './support.js';

// The run on a server would only repeat these.
(serverUrl ? describe.skip : describe)('the embedded database', () => {
  const database = useDatabase(createEmbeddedDatabase);
  const dataDir = () => database.env.DATA_DIR!;
  const open = (directory = dataDir()) => boot({ dataDir: directory, entities: [Note], schema: 'none' });

  it('refuses a second process, and has every acknowledged write after kill -9', async () => {
    const saved: number[] = [];
    for (const round of [1, 2]) {
      await using writer = startProcess(database.env, 'write');
      await writer.until((output) => output.split('saved').length > 50);
      if (round === 1) {
        const error = await failureOf(open());
        expect(error.message).to.include('DATABASE_LOCKED').and.include(dataDir());
      }
      await writer.kill();
      saved.push(...[...writer.output().matchAll(/saved (\d+)\n/g)].map(([, id]) => Number(id)));
    }
    await using app = await open();
    expect(saved.length).to.be.at.least(98);
    expect(await column(app.services.get('entityManager'), 'note', 'id')).to.include.members(saved);
  });

  it('refuses a second application in this process without losing the lock, and flushes each commit to the disk', async () => {
    await using app = await open();
    expect((await failureOf(open())).message).to.include('DATABASE_LOCKED');
    await using other = startProcess(database.env);
    expect(await other.ended).to.equal(1);
    expect(other.output()).to.include('already in use');

    const { fsyncSync } = fs;
    let flushes = 0;
    fs.fsyncSync = (descriptor) => (flushes++, fsyncSync(descriptor));
    syncBuiltinESMExports();
    try {
      await app.services.get('entityManager').execute('create table flushed (id int)');
    } finally {
      fs.fsyncSync = fsyncSync;
      syncBuiltinESMExports();
    }
    expect(flushes).to.be.at.least(1);
  });

  it('throws the error classes that the application imports, although Mocha loads it with require', async () => {
    await using app = await open();
    const em = app.services.get('entityManager');
    await em.execute('create table once (id int primary key)');
    const error = await failureOf(em.execute('insert into once values (1), (1)'));
    expect(error).to.be.instanceOf(UniqueConstraintViolationException);
    expect((await failureOf(open())).cause).to.be.instanceOf(OrmError);
  });

  it('keeps its write-ahead log short while it runs', async () => {
    await using app = await open();
    const em = app.services.get('entityManager');
    const recoveryStart = () => em.execute('select redo_lsn from pg_control_checkpoint()');
    const before = await recoveryStart();
    for (let segment = 0; segment < 6; segment++) {
      await em.execute("select pg_logical_emit_message(false, 'test', ''), pg_switch_wal()");
    }
    for (let turn = 0; turn < 500; turn++) await em.execute('select 1');
    expect(await recoveryStart()).not.to.deep.equal(before);
  });

  it('reuses the space of updated rows and keeps its statistics fresh, whatever a table is called', async () => {
    await using app = await open();
    const em = app.services.get('entityManager');
    const table = '"odd; ""name"';
    await em.execute(`create table ${table} as select id, 0 as n from generate_series(1, 100) id`);
    await em.execute(`create index on ${table} (n)`);
    async function sizeAfterUpdates(): Promise<number> {
      for (let round = 0; round < 200; round++) await em.execute(`update ${table} set n = n + 1`);
      return Number(
        (await em.execute('select pg_indexes_size(?) + pg_table_size(?) as size', [table, table]))[0]!.size,
      );
    }
    const first = await sizeAfterUpdates();
    expect(await sizeAfterUpdates()).to.be.below(first * 1.2);
    expect(await em.execute(`select attname from pg_stats where tablename like 'odd%'`)).to.have.length(2);
  });

  it('starts after kill -9 during the very first start, with the documented layout', async function () {
    // It creates a database twice.
    this.timeout(this.timeout() * 3);
    const directory = join(dataDir(), 'first start');
    const env = { ...database.env, DATA_DIR: directory };
    await using first = startProcess(env);
    await first.until(() => fs.existsSync(join(directory, 'pgdata.creating/base')));
    await first.kill();
    expect(first.output()).to.include('Creating the embedded database').and.not.include('ready');

    await using second = startProcess(env, 'fail');
    expect(await second.ended, second.output()).to.equal(3);
    expect(await readdir(directory)).to.have.members(['pgdata', 'purvey.json', 'purvey.lock']);
    expect(await readFile(join(directory, 'purvey.json'), 'utf8')).to.equal('{"format":1}\n');
  });

  const refused: [string, Record<string, string>, string][] = [
    ['a later format', { 'purvey.json': '{"format":2}' }, 'it has format 2'],
    ['a damaged marker', { 'purvey.json': '{' }, 'cannot be read'],
    ['another major version', { 'pgdata/PG_VERSION': '17\n' }, 'PostgreSQL 17 wrote it'],
    ['a cluster that lost its version file', { 'pgdata/rows': 'precious' }, 'PG_VERSION is missing'],
    ['a bare cluster', { PG_VERSION: '18\n' }, 'bare PostgreSQL cluster'],
  ];
  for (const [name, files, text] of refused) {
    it(`refuses ${name}, and leaves it as it is`, async () => {
      const directory = join(dataDir(), 'refused');
      await rm(directory, { recursive: true, force: true });
      for (const [file, content] of Object.entries(files)) {
        await mkdir(join(directory, file, '..'), { recursive: true });
        await writeFile(join(directory, file), content);
      }
      // Twice, since a refusal must release the lock.
      for (const attempt of [1, 2])
        expect((await failureOf(open(directory))).message, `${attempt}`).to.include(text);
      for (const [file, content] of Object.entries(files)) {
        expect(await readFile(join(directory, file), 'utf8')).to.equal(content);
      }
    });
  }
});
