import { join } from 'node:path';
import { bootstrap, type ConfigInput } from '@purvey/application';
import { domainModule, EntityService } from '@purvey/domain';
import { call } from '@purvey/service-manager';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { entities, failure, PostService, Tag } from './blog.js';

class Stranger {}

describe('domainModule', () => {
  let database: TestDatabase;
  before(async () => (database = await createTestDatabase()));
  after(() => database.drop());

  const settings = ({ orm }: TestDatabase) => ({ ...orm, entities, schema: 'sync', silent: true }) as const;
  const boot = (config: ConfigInput) =>
    bootstrap({
      modules: [domainModule],
      config: { ...config, orm: { ...settings(database), ...config.orm } },
    });

  it('has an empty loader when nothing is configured', async () => {
    await using app = await boot({});
    expect(app.services.get('DomainServiceLoader').names()).to.deep.equal([]);
  });

  it('converts the columns of an entity that is found by path, which Mocha gives a second MikroORM', async () => {
    const path = join(import.meta.dirname, 'fixtures/visit.entity.mjs');
    const { Visit } = await import(path);
    await using app = await boot({ orm: { entities: [path] }, domainServices: { entities: { Visit } } });
    await app.services.runInScope({}, async () => {
      const visits = app.services.get('domain.Visit');
      const visit = await visits.create({ at: '2030-01-02T03:04:05Z', ticket: '9007199254740993' });
      expect(visit.at).to.deep.equal(new Date('2030-01-02T03:04:05Z'));
      expect(await visits.count('ticket = 9007199254740993')).to.equal(1);
      expect((await failure(visits.count({ ticket: 'x' }))).message).to.include('at most 64 bits');
    });
  });

  it('serves an eager service, and honours defaults declared as getters', async () => {
    class HiddenTags extends EntityService<Tag> {
      readonly entity = Tag;
    }
    Object.defineProperty(HiddenTags.prototype, 'defaultFilters', { get: () => ({ none: { id: [] } }) });
    await using app = await boot({
      serviceManager: {
        factories: { early: call((posts: unknown) => ({ posts }), ['domain.PostService']) },
        eager: ['early'],
      },
      domainServices: { invokables: { PostService, HiddenTags } },
    });
    expect(app.services.get('early')).to.have.property('posts').that.is.instanceOf(PostService);
    await app.services.runInScope({}, async () => {
      const tags = app.services.get('domain.HiddenTags') as HiddenTags;
      await tags.create({ label: 'hidden' });
      expect([await tags.count(), await tags.count({}, { filters: false })]).to.deep.equal([0, 1]);
    });
  });

  it('reads and writes on a named connection', async () => {
    await using archive = await createTestDatabase();
    await using app = await boot({
      orm: { connections: { archive: settings(archive) } },
      domainServices: { entities: { Tag, OldTag: { entity: Tag, connection: 'archive' } } },
    });
    await app.services.runInScope({}, async () => {
      const [main, old] = ['Tag', 'OldTag'].map(
        (name) => app.services.get(`domain.${name}`) as EntityService<Tag>,
      );
      await old!.create({ label: 'old' });
      expect([await main!.exists({ label: 'old' }), await old!.exists({ label: 'old' })]).to.deep.equal([
        false,
        true,
      ]);
    });
  });

  it('fails the boot over a service that could not work, and names it', async () => {
    class Lost extends EntityService<Tag> {
      readonly entity = Tag;
      protected override readonly connection = 'nowhere';
    }
    const mistakes: [ConfigInput, RegExp][] = [
      [
        { domainServices: { entities: { Stranger } } },
        /entities\.Stranger serves Stranger, which is not among/,
      ],
      [
        { domainServices: { entities: { Tag: { entity: Tag, connection: 'nowhere' } } } },
        /entities\.Tag uses the connection "nowhere"/,
      ],
      [
        { domainServices: { entities: { Tag: { entity: Tag, defaultFilter: {} } as never } } },
        /Did you mean "defaultFilters"/,
      ],
      [{ domainServices: { invokables: { Lost }, eager: ['Lost'] } }, /entityManager\.nowhere[^]*Lost/],
      [{ domain: { pageSize: 0 } }, /domain\.pageSize must be/],
    ];
    for (const [config, text] of mistakes) {
      expect((await failure(boot(config).then((app) => app.close()))).message).to.match(text);
    }
  });
});
