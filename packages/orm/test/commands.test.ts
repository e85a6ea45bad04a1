import { mkdir, mkdtemp, readFile, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { EntityManager } from '@mikro-orm/postgresql';
import { loadApplication } from '@purvey/application';
import type { Command } from '@purvey/application';
import { expect } from 'chai';
import { queryServer, serverUrl } from '../../../test/database.js';
import { Note, column, optionsFor, useDatabase } from './support.js';

describe('the db commands', () => {
  const database = useDatabase();
  let folder: string;
  before(async () => {
    // Inside the repository, so that a migration written here can import MikroORM.
    const cache = join(import.meta.dirname, '../../../node_modules/.cache');
    await mkdir(cache, { recursive: true });
    folder = await mkdtemp(join(cache, 'purvey-commands-'));
  });
  after(() => rm(folder, { recursive: true }));

  /** Runs a command as the CLI does, then reads the notes if there is such a table. */
  async function run(name: string, args: string[] = [], options = {}, answer = false) {
    const migrations = { path: join(folder, 'migrations'), emit: 'cjs' as const };
    const sample = { load: (em: EntityManager) => em.create(Note, { text: 'fixture' }) };
    const base = optionsFor(
      { ...database.orm, entities: [Note], schema: 'migrate', migrations },
      { fixtures: { services: { sample } } },
    );
    const seeding = {
      name: 'seeding',
      onBootstrap: () => expect.fail('A db command must not boot the application.'),
    };
    await using app = await loadApplication({
      ...base,
      modules: [...base.modules!, seeding],
      mode: 'command',
    });
    const command = app.services.pluginManager<Command>('commands').get(name);
    expect(command.boot).to.equal(false);

    const printed: string[] = [];
    const asked: string[] = [];
    const confirm = async (question: string) => (asked.push(question), answer);
    const io = { json: false, print: (text: string) => printed.push(text), progress() {}, confirm };
    const status = (await app.services.runInScope({}, () => command.run({ args, options }, io))) ?? 0;
    const opened = app.services.graph().nodes.find((node) => node.name === 'orm')!.created;
    const notes = opened
      ? await column(app.services.get('entityManager'), 'note', 'text').catch(() => 'no table')
      : 'not opened';
    return { status, printed: printed.join('\n'), asked, notes };
  }

  it('creates a migration once, without opening the database, and runs it only when told to', async () => {
    const created = await run('db migration-create', ['first']);
    expect(created.notes).to.equal('not opened');
    const [file, ...others] = await readdir(join(folder, 'migrations'));
    expect([created.printed, others]).to.deep.equal([`Created ${join(folder, 'migrations', file!)}`, []]);
    expect(await readFile(join(folder, 'migrations', file!), 'utf8')).to.include('create table "note"');
    expect((await run('db migration-create')).printed).to.include('No changes');
    if (serverUrl) {
      const mine = "select datname from pg_database where datname like 'purvey\\_scratch\\_%'";
      expect(await queryServer(serverUrl, mine)).to.deep.equal([]);
    }

    expect((await run('db dump', [join(folder, 'empty.sql')])).notes).to.equal('no table');
    const migrated = await run('db migrate');
    expect(migrated.printed).to.match(/^Applied Migration\d+_first/);
    expect(migrated.notes).to.deep.equal([]);
  });

  it('asks before it seeds or imports, unless forced or appending', async () => {
    const refused = await run('db seed');
    expect(refused).to.include({ status: 1, notes: 'not opened' });
    expect(refused.asked[0]).to.include('Delete every row');
    expect(await run('db seed', [], {}, true)).to.deep.include({ status: 0, notes: ['fixture'] });

    const { printed: file } = await run('db dump', [join(folder, 'dump.sql')], { gzip: true });
    expect(file).to.equal(join(folder, 'dump.sql.gz'));
    expect(await run('db seed', [], { append: true })).to.deep.include({
      asked: [],
      notes: ['fixture', 'fixture'],
    });
    expect(await run('db import', [file])).to.include({ status: 1, notes: 'not opened' });
    expect(await run('db import', [file], { force: true })).to.deep.include({
      status: 0,
      asked: [],
      notes: ['fixture'],
    });
  });
});
