import { bootstrap, loadApplication } from '@purvey/application';
import { migrate, ormModule, withoutDatabase } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import { Note, column, failureOf, load, optionsFor, useDatabase } from './support.js';

describe('the orm config', () => {
  const database = useDatabase();

  async function problemsOf(orm: unknown, environment = 'development'): Promise<string> {
    await using app = await loadApplication({ ...optionsFor(orm as OrmConfig), environment });
    return app
      .check()
      .problems.map(({ message }) => message)
      .join('\n');
  }

  const mistakes: [unknown, string][] = [
    [{ schema: 'public' }, 'dbSchema'],
    [{ datadir: 'data' }, 'Did you mean "dataDir"'],
    [{ url: 'postgres://host/db' }, 'Did you mean "clientUrl"'],
    [{ dbName: 'shop' }, 'needs orm.host'],
    [{ driver: class SqliteDriver {} }, 'only PostgreSQL'],
    [{ connections: { default: {} } }, 'is reserved'],
    [{ connections: { reporting: { schema: 'drop' } } }, 'orm.connections.reporting.schema'],
  ];
  for (const [orm, text] of mistakes) {
    it(`answers a mistake with: ${text}`, async () => expect(await problemsOf(orm)).to.include(text));
  }

  it("accepts MikroORM's options and empty variables", async () => {
    const orm = {
      clientUrl: '',
      dataDir: undefined,
      entitiesTs: [],
      schemaGenerator: {},
      pool: { max: 2 },
      slowQueryThreshold: 5,
    };
    expect(await problemsOf(orm)).to.equal('');
  });

  it('reports a malformed URL without its password', async () => {
    for (const clientUrl of [
      'postgres://app:hunter2%@host/db',
      'mysql://app:hunter2@host/db',
      'app:hunter2',
    ]) {
      expect(await problemsOf({ clientUrl }))
        .to.include('orm.clientUrl')
        .and.not.include('hunter2');
    }
  });

  it('wants a database in memory asked for in production', async () => {
    expect(await problemsOf({}, 'production')).to.include('must be set in production');
    expect(await problemsOf({ dataDir: 'memory://' }, 'production')).to.equal('');
  });

  it('gives the mapping and refuses queries without a database, also in production', async () => {
    await using app = await loadApplication({ ...optionsFor({ schema: 'sync' }), environment: 'production' });
    withoutDatabase(app);
    const { em } = await app.services.getAsync('orm');
    expect(em.getMetadata(Note).tableName).to.equal('note');
    expect((await failureOf(em.fork().count(Note))).message).to.include('without its database');
  });

  it('names the connections when given an unknown one', async () => {
    await using app = await load({});
    expect((await failureOf(migrate(app, { connection: 'other' }))).message).to.include('"default"');
  });

  it('uses a database in memory when given none, and says so', async () => {
    const lines: string[] = [];
    await using app = await bootstrap({
      modules: [ormModule],
      env: {},
      config: { orm: { logger: (line) => lines.push(line) } },
    });
    expect(await app.services.get('entityManager').execute('select 1 as one')).to.deep.equal([{ one: 1 }]);
    expect(lines.join()).to.include('in memory');
  });

  it('puts tables in dbSchema, gives hooks a scope, and stays closed afterwards', async () => {
    const options = optionsFor({ ...database.orm, schema: 'sync', dbSchema: 'shop' });
    let texts: unknown;
    const app = await bootstrap({
      ...options,
      modules: [
        ...options.modules!,
        {
          name: 'seeding',
          async onBootstrap({ services }) {
            await services.get('entityManager').insert(Note, { text: 'seeded' });
            texts = await column(services.get('entityManager'), 'shop.note', 'text');
          },
        },
      ],
    });
    const em = app.services.get('entityManager');
    await app.close();
    expect(texts).to.deep.equal(['seeded']);
    expect((await failureOf(em.fork().count(Note))).message).to.include('is closed');
  });
});
