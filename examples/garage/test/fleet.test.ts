import { type Application, bootstrap } from '@purvey/application';
import { loadFixtures } from '@purvey/orm';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { Car } from '../dist/fleet/cars/car.js';
import { CarRepository } from '../dist/fleet/cars/car-repository.js';
import { options } from '../dist/options.js';

describe('the garage in process', function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let app: Application;
  let carsAfterCommand: number;
  const queries: string[] = [];

  const sql = (text: string) =>
    app.services.runInScope({}, () => app.services.get('entityManager').execute(text));
  const get = async (url: string) => (await app.services.get('fastify').inject(url)).json();

  before(async () => {
    database = await createTestDatabase();
    const onQuery = (text: string) => (queries.push(text), text);
    const settings = {
      ...options,
      env: database.env,
      config: { http: { listen: false }, orm: { silent: true, onQuery } },
      overrides: { clock: { now: () => new Date('1986-06-01') } },
    };
    app = await bootstrap({ ...settings, mode: 'command' });
    carsAfterCommand = (await sql('select id from car')).length;
    await loadFixtures(app);
    await app.close();
    app = await bootstrap(settings);
  });

  after(async () => {
    await app?.close();
    await database?.drop();
  });

  it('adds no sample data for a command, nor to a database that was seeded by hand', async () => {
    expect(carsAfterCommand).to.equal(0);
    expect(await get('/api/summary')).to.include({ companies: 6, cars: 15 });
  });

  it('has migrations that match its entities', async () => {
    expect((await app.services.get('orm').schema.getUpdateSchemaSQL({ wrap: false })).trim()).to.equal('');
  });

  it("gives the car repository the application's clock, in a transaction too", async () => {
    expect((await get('/api/summary')).vintageCars).to.equal(3);
    await app.services.runInScope({}, () =>
      app.services.get('entityManager').transactional(async (em) => {
        expect(em.getRepository(Car)).to.be.instanceOf(CarRepository);
        expect(await em.getRepository(Car).countVintage()).to.equal(3);
      }),
    );
  });

  it('reads the categories of a whole page with one query', async () => {
    queries.length = 0;
    const { items } = await get('/api/cars?pageSize=100');
    expect(items.flatMap((car: Car) => car.categories.map(({ name }) => name)))
      .to.have.length(26)
      .and.not.include(undefined);
    expect(queries.filter((text) => text.includes('from "category"'))).to.have.length(1);
    expect(queries).to.have.length.at.most(4);
  });

  it('reads an untidy legacy value, and leaves it alone when another field changes', async () => {
    const id = (
      await sql(`update car set category_ids = ' 2, 1,,x,2,404' where model = 'DS' returning id`)
    )[0]!.id;
    const response = await app.services
      .get('fastify')
      .inject({ method: 'PATCH', url: `/api/cars/${id}`, body: { year: 1999 } });
    expect(response.json().categories.map(({ name }: { name: string }) => name)).to.eql(['Sports', 'Family']);
    expect(await sql(`select category_ids from car where id = ${id}`)).to.eql([
      { category_ids: ' 2, 1,,x,2,404' },
    ]);
  });
});
