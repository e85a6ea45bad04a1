import { mkdtemp, readFile, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { EntityManager } from '@mikro-orm/postgresql';
import { dumpDatabase, importDatabase } from '@purvey/orm';
import { expect } from 'chai';
import { createEmbeddedDatabase, serverUrl } from '../../../test/database.js';
import { Car, Company, Note, boot, column, failureOf, useApplication } from './support.js';

// Texts that a careless reader of a dump would take for syntax.
const TEXTS = [
  "it's; -- not a comment",
  'a\n\\restrict key\n\\.\nb',
  'a\nCOPY public.note (id) FROM stdin;\n\t\\N',
  '$$ "quoted" /* \\ é 😀 ?',
  'a\nSET idle_in_transaction_session_timeout = 0;\nSET transaction_timeout = 0;\n',
  `${'x'.repeat(8_000)}\r\n\n${'\n\\UNrestrict'.repeat(2_000)}`,
  '',
];

async function fill(em: EntityManager): Promise<void> {
  const fork = em.fork();
  await fork.execute('truncate car_drivers, car, company, driver, note restart identity');
  fork.create(Car, {
    model: 'Van',
    company: fork.create(Company, { name: 'Acme' }),
    drivers: [{ name: 'someone' }],
  });
  await fork.flush();
  for (const text of TEXTS) await fork.insert(Note, { text });
  await fork.execute("select setval('note_id_seq', 40)");
}

async function expectFilled(em: EntityManager): Promise<void> {
  expect(await column(em, 'note', 'text')).to.deep.equal(TEXTS);
  const cars = await em.fork().findAll(Car, { populate: ['company', 'drivers'] });
  expect(cars.map((car) => [car.company?.name, car.drivers.length])).to.deep.equal([['Acme', 1]]);
  expect(await em.fork().insert(Note, { text: 'next' })).to.equal(41);
}

describe('dump and import', () => {
  const running = useApplication();
  let folder: string;
  beforeEach(async () => {
    folder = await mkdtemp(join(tmpdir(), 'purvey-dump-'));
    await fill(running.em);
  });
  afterEach(() => rm(folder, { recursive: true }));

  it('restores rows and sequences, under any file name', async () => {
    const { app, em } = running;
    const file = await dumpDatabase(app, join(folder, `a 'b' $(c); -d.sql`));
    expect((await stat(file)).mode & 0o077).to.equal(0);
    await em.fork().insert(Note, { text: 'after the dump' });
    await importDatabase(app, file);
    await expectFilled(em);
  });

  it('adds .gz once, and detects compression by content', async () => {
    const { app, em } = running;
    const file = await dumpDatabase(app.services.get('orm'), join(folder, 'dump.sql'), { gzip: true });
    expect(file).to.equal(join(folder, 'dump.sql.gz'));
    expect(await dumpDatabase(app, file, { gzip: true })).to.equal(file);
    expect(gunzipSync(await readFile(file)).toString()).to.include('CREATE TABLE');
    await writeFile(join(folder, 'renamed'), await readFile(file));
    await em.execute('drop table note');
    await importDatabase(app, join(folder, 'renamed'));
    await expectFilled(em);
  });

  it('changes nothing when an import fails', async () => {
    const { app, em } = running;
    const dump = await readFile(await dumpDatabase(app, join(folder, 'dump.sql')), 'utf8');
    const files: [string | Buffer, string][] = [
      ['delete from note; select 1/0; delete from car;', 'division by zero'],
      [dump.replace('-- PostgreSQL database dump complete', 'select 1/0;\n$&'), 'division by zero'],
      [dump.slice(0, dump.indexOf('-- Data for')), 'incomplete'],
      [gzipSync(dump).subarray(0, -20), 'unexpected end'],
      ['', 'empty'],
    ];
    for (const [content, text] of files) {
      await writeFile(join(folder, 'bad'), content);
      const error = await failureOf(importDatabase(app, join(folder, 'bad')));
      expect([error.code, error.message.includes(text)], error.message).to.deep.equal([
        'IMPORT_FAILED',
        true,
      ]);
    }
    expect((await failureOf(importDatabase(app, join(folder, 'absent')))).message).to.include(
      'does not exist',
    );
    await expectFilled(em);
  });

  it('keeps the earlier file when a dump fails', async () => {
    const { app, em } = running;
    const file = join(folder, 'dump.sql');
    await writeFile(file, 'earlier');
    // A real failure half way: pg_dump cannot describe a table whose owner is gone.
    const setOwner = (owner: string) =>
      em.execute(`update pg_class set relowner = ${owner} where relname = 'note'`);
    await setOwner('999999');
    const error = await failureOf(dumpDatabase(app, file)).finally(() => setOwner('current_user::regrole'));
    expect(error.code).to.equal('DUMP_FAILED');
    expect(error.message).to.include('999999');
    expect([await readdir(folder), await readFile(file, 'utf8')]).to.deep.equal([['dump.sql'], 'earlier']);
    await expectFilled(em);
  });

  (serverUrl ? it : it.skip)('moves from the embedded database to a server, and back', async () => {
    await using database = await createEmbeddedDatabase();
    await using embedded = await boot(database.orm);
    const em = embedded.services.get('entityManager');
    await fill(em);
    await running.em.execute('drop table car_drivers, car, company, driver, note');
    await importDatabase(running.app, await dumpDatabase(embedded, join(folder, 'up.sql.gz')));
    const down = await dumpDatabase(running.app, join(folder, 'down.sql'));
    await expectFilled(running.em);

    await em.execute('delete from note');
    await importDatabase(embedded, down);
    await expectFilled(em);
  });
});
