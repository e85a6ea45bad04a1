import { bootstrap, type ConfigInput, loadApplication, remove } from '@purvey/application';
import { EntityService } from '@purvey/domain';
import { expect } from 'chai';
import { createTestDatabase } from '../../../test/database.js';
import { Maker, shop, Tag } from './shop.js';

let created = 0;

class MakerService extends EntityService<object> {
  readonly entity = Maker;
  readonly serial = ++created;
}

/** The problems that `purvey check` would list. The database is one that cannot be opened. */
async function problemsOf(config: object): Promise<string[]> {
  await using app = await loadApplication(shop({ orm: { dataDir: '/dev/null/none' }, ...config }));
  return app.check().problems.map(({ message }) => message);
}

describe('checking resources', function () {
  this.timeout(120_000);
  const extra = (settings: object, rest = {}) => ({
    resources: { extra: { service: 'Product', fields: ['id'], ...settings } },
    ...rest,
  });
  const byClass = { domainServices: { invokables: { MakerService }, aliases: { Firm: 'MakerService' } } };

  it('finds nothing wrong with a sound config', async () => {
    expect(await problemsOf({})).to.eql([]);
  });

  it('says where a mistake is, who made it and what is near', async () => {
    expect(await problemsOf(extra({ fields: ['id', 'maker.nmae'] }))).to.eql([
      '[INVALID_CONFIG] resources.extra.fields.1 is "maker.nmae". Maker has no field "nmae".\n' +
        '  Declared:  in the config option\n' +
        '  Similar:   "maker.name"',
    ]);
  });

  const mistakes: [string, object, RegExp][] = [
    ['an unknown service', { service: 'Prodcut' }, /service names "Prodcut".*Similar: +"Product"/s],
    ['a missing service', { service: undefined }, /service must be the name of a domain service/],
    ['no fields', { fields: [] }, /fields must be a list/],
    ['an unknown key', { filters: ['name'] }, /filters is not a known key.*"filter"/s],
    [
      'an unknown action in a list',
      { actions: ['list', 'craete'] },
      /actions\.1 is not one of.*Similar: +"create"/s,
    ],
    [
      'an unknown action in a table',
      { actions: { shwo: true } },
      /actions\.shwo is not one of.*Similar: +"show"/s,
    ],
    [
      "an action's unknown key",
      { actions: { show: { mata: {} } } },
      /show\.mata is not a known key.*"meta"/s,
    ],
    [
      "an action's unknown controller",
      { actions: { show: { controller: 'nobody' } } },
      /not among the controllers/,
    ],
    ['a path with a parameter', { path: '/makers/:maker/products' }, /path must be a path/],
    ['a path that is taken', { path: '/tags', actions: ['list'] }, /repeats GET \/tags/],
    ['an unknown way of paging', { paging: 'offset' }, /paging must be "number" or "cursor"/],
    ['a hidden field', { fields: ['maker.password'] }, /"maker.password" is hidden/],
    ['a path into a column', { fields: ['name.first'] }, /"name" is a column/],
    ['a name from the prototype', { fields: ['constructor'] }, /no field "constructor"/],
    ['an unknown path to filter by', { filter: ['maker.nmae'] }, /filter\.0 is "maker.nmae".*"maker.name"/],
    ['a sort by many rows', { sort: ['tags.label'] }, /sort\.0 is "tags.label".*many rows/],
    [
      'a write with no rules',
      { service: 'Catalogue', actions: ['create'] },
      /has "create", but the service "Catalogue" does not say/,
    ],
    ['an unknown entity', { entity: 'Prodcut' }, /Prodcut, which is not among the entities.*"Product"/s],
  ];
  for (const [what, settings, expected] of mistakes) {
    it(`names ${what}`, async () => {
      const problems = await problemsOf(extra(settings));
      expect(
        problems.filter((text) => expected.test(text)),
        problems.join('\n'),
      ).to.have.length(1);
    });
  }

  it('reports an unknown service once', async () => {
    expect(await problemsOf(extra({ service: 'Prodcut' }))).to.have.length(1);
  });

  it('reports all mistakes together', async () => {
    expect(await problemsOf(extra({ fields: ['a', 'b'], filter: ['c'], sort: ['d'] }))).to.have.length(4);
  });

  it('refuses sections of the wrong form', async () => {
    expect((await problemsOf({ resources: ['cars'] }))[0]).to.include('resources must be a table');
    expect((await problemsOf({ resources: { cars: null } }))[0]).to.include('resources.cars must be a table');
    expect((await problemsOf({ resources: { 'a.b': { service: 'Tag', fields: ['code'] } } }))[0]).to.include(
      'needs a name',
    );
    expect((await problemsOf({ openapi: { pgae: true } }))[0]).to.match(
      /openapi\.pgae is not a known key.*"page"/s,
    );
    expect((await problemsOf({ openapi: { info: { version: 1 } } }))[0]).to.include(
      'title and version are text',
    );
  });

  it('asks no rules of the service for a write that is removed', async () => {
    const settings = { service: 'Catalogue', actions: ['list', 'create'] };
    expect(await problemsOf(extra(settings, { routes: { 'extra.create': remove() } }))).to.eql([]);
  });

  it("finds a class's entity by the service's name or by `entity`, and creates no service", async () => {
    created = 0;
    expect((await problemsOf(extra({ service: 'Firm', fields: ['stock'] }, byClass)))[0]).to.include(
      'Maker has no field',
    );
    const unnamed = { domainServices: { invokables: { Firm: MakerService } } };
    expect((await problemsOf(extra({ service: 'Firm' }, unnamed)))[0]).to.include('needs "entity"');
    expect(await problemsOf(extra({ service: 'Firm', entity: Maker }, unnamed))).to.eql([]);
    expect(created).to.equal(0);
  });

  it('fails the boot for what only the built service shows', async () => {
    await using database = await createTestDatabase();
    const failure = (config: object) =>
      bootstrap(shop({ orm: database.orm, ...config } as ConfigInput)).then(
        (app) => app.close(),
        (error) => error.message,
      );
    expect(await failure(extra({ service: 'Firm', actions: ['update'] }, byClass))).to.include(
      'has "update", but the service "Firm" does not say',
    );
    // Validators alone leave every other field open.
    const loose = { domainServices: { entities: { Loose: { entity: Tag, input: { validators: {} } } } } };
    expect(
      await failure(extra({ service: 'Loose', fields: ['code'], actions: ['create'] }, loose)),
    ).to.include('does not say what a request may write');
  });
});
