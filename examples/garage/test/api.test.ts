import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { type Answer, type Garage, startGarage } from './process.js';

describe('the garage over HTTP', function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let garage: Garage;

  before(async () => {
    database = await createTestDatabase();
    garage = await startGarage(database.env);
  });

  after(async () => {
    await garage?.stop();
    await database?.drop();
  });

  const list = (name: string, query: Record<string, string>) =>
    garage.call('GET', `/api/${name}?${new URLSearchParams(query)}`);
  const models = async (query: Record<string, string>) =>
    (await list('cars', query)).body.items.map((car: { model: string }) => car.model);

  function expectProblem({ status, headers, body }: Answer, expected: number, label?: string) {
    expect(status, label).to.equal(expected);
    expect(headers.get('content-type')).to.match(/^application\/problem\+json/);
    expect(body.status).to.equal(expected);
  }

  it('serves the page, and no file from outside its folder', async () => {
    expect((await garage.call('GET', '/')).body).to.include('<title>Garage</title>');
    expectProblem(await garage.call('GET', '/..%2fconfig/global.yaml'), 404);
  });

  it('lists the sample data a page at a time, with countries and categories', async () => {
    const { body } = await list('cars', { sort: '-year,model', page: '2', pageSize: '2' });
    expect(body).to.include({ total: 15, page: 2, pageSize: 2, pageCount: 8 });
    expect(body.items[0]).to.deep.nested.include({
      model: 'Taycan',
      year: 2019,
      'company.name': 'Porsche',
      'company.country': { code: 'DE', name: 'Germany' },
    });
    expect(body.items[0].categories.map(({ name }: { name: string }) => name)).to.eql([
      'Family',
      'Sports',
      'Electric',
    ]);
    expect((await garage.call('GET', '/api/companies')).body).to.have.keys(
      'items',
      'total',
      'page',
      'pageSize',
      'pageCount',
    );
  });

  it('filters through relations, in both directions', async () => {
    const filter = "year < 1980 and (company.country = 'SE' or company.name = 'Fiat')";
    expect(await models({ filter, sort: '-company.name,year' })).to.eql(['Amazon', '245', '500']);
    const { body } = await list('companies', { filter: 'cars.year < 1956' });
    expect(body).to.nested.include({ total: 1, 'items[0].name': 'Citroën' });
  });

  it('gives 400 for criteria that are malformed or not allowed', async () => {
    const queries = [
      'filter=year >',
      'filter=yeer = 1',
      "filter=year = 'old'",
      "filter=categories = '1'",
      'filter=company.cars.year = 1',
      'filter=1=1; drop table car',
      'sort=categories',
      'sort=year;--',
      'page=two',
      'page=1&page=2',
      'pageSize=0',
      'pageSize=100000',
    ];
    for (const query of queries) expectProblem(await garage.call('GET', `/api/cars?${query}`), 400, query);
  });

  it('creates, shows, changes and deletes a company and its car', async () => {
    const created = await garage.call('POST', '/api/companies', { name: 'Saab' });
    const path = `/api/companies/${created.body.id}`;
    expect(created.status).to.equal(201);
    expect(created.headers.get('location')).to.equal(path);
    const company = { id: created.body.id, name: 'Saab', country: { code: 'SE', name: 'Sweden' } };
    expect((await garage.call('PATCH', path, { id: 999, country: 'se' })).body).to.eql(company);
    expect((await garage.call('GET', path)).body).to.eql(company);

    const car = await garage.call('POST', '/api/cars', { model: '900', year: 1978, company: company.id });
    const carPath = `/api/cars/${car.body.id}`;
    expect(car.status).to.equal(201);
    await garage.call('PATCH', carPath, { year: '1979', categories: ['2', 1] });
    const categories = [
      { id: 1, name: 'Family' },
      { id: 2, name: 'Sports' },
    ];
    expect((await garage.call('GET', carPath)).body).to.eql({ ...car.body, year: 1979, company, categories });

    expect((await garage.call('PATCH', path, { country: '' })).body.country).to.equal(null);
    expect((await garage.call('DELETE', path)).status).to.equal(204);
    expectProblem(await garage.call('GET', path), 404);
    expectProblem(await garage.call('GET', carPath), 404);
  });

  it('gives 404 for an unknown or malformed id', async () => {
    for (const name of ['companies', 'cars']) {
      for (const id of ['999999', 'abc', '1.5', '-1', '%00', '99999999999999999999', '9'.repeat(200)]) {
        const path = `/api/${name}/${id}`;
        expectProblem(await garage.call('GET', path), 404, path);
        expectProblem(await garage.call('PATCH', path, {}), 404, path);
        expectProblem(await garage.call('DELETE', path), 404, path);
      }
    }
  });

  it('gives 400 for malformed JSON, and 422 with every wrong field', async () => {
    expectProblem(await garage.call('POST', '/api/companies', '{"name":'), 400);
    const cases: [string, unknown, string[]][] = [
      ['companies', {}, ['name']],
      ['companies', { name: ' ', country: 'Narnia' }, ['name', 'country']],
      ['companies', { name: 'a\0b' }, ['name']],
      ['companies', { name: { $ne: null } }, ['name']],
      ['companies', [], ['']],
      ['cars', {}, ['model', 'year', 'company']],
      [
        'cars',
        { model: 'x'.repeat(256), year: 1700, company: 2 ** 40, categories: [99] },
        ['model', 'year', 'company', 'categories'],
      ],
    ];
    for (const [name, data, fields] of cases) {
      const answer = await garage.call('POST', `/api/${name}`, data);
      expectProblem(answer, 422, JSON.stringify(data));
      expect(answer.body.errors).to.have.keys(fields);
    }
  });

  it('gives 422 for a category that is not an id', async () => {
    const answer = await garage.call('PATCH', '/api/cars/1', { categories: ['x', { id: 1 }] });
    expectProblem(answer, 422);
    expect(answer.body.errors).to.include.keys('categories.0', 'categories.1');
  });

  it('keeps company names unique, also in a race', async () => {
    const answers = await Promise.all(
      Array.from({ length: 6 }, () => garage.call('POST', '/api/companies', { name: 'Tatra' })),
    );
    expect(answers.map(({ status }) => status).sort()).to.eql([201, 422, 422, 422, 422, 422]);
    for (const { body } of answers.filter(({ status }) => status === 422)) {
      expect(body.errors).to.eql({ name: ['There is already a company called Tatra.'] });
    }
    const path = answers.find(({ status }) => status === 201)!.headers.get('location')!;
    expect((await garage.call('PATCH', path, { name: 'Tatra' })).status).to.equal(200);
    expectProblem(await garage.call('PATCH', path, { name: 'Volvo' }), 422);
  });

  it('stops cleanly on Ctrl-C and has the data at the next start', async () => {
    const { body } = await garage.call('POST', '/api/companies', { name: 'Škoda <&>' });
    const summary = await garage.call('GET', '/api/summary');
    expect(await garage.stop('SIGINT')).to.equal(0);
    expect(garage.output()).not.to.match(/error/i);
    garage = await startGarage(database.env);
    expect((await garage.call('GET', `/api/companies/${body.id}`)).body).to.eql(body);
    expect((await garage.call('GET', '/api/summary')).body).to.eql(summary.body);
  });

  it('finishes a write that is in flight at SIGTERM before it closes the database', async () => {
    const headers = { 'content-type': 'application/json', expect: '100-continue' };
    const upload = request(`${garage.url}/api/companies`, { method: 'POST', headers });
    await once(upload, 'continue');
    const exited = garage.stop('SIGTERM');
    while (await garage.call('GET', '/').catch(() => false)) await sleep(10);
    const [response] = await once(upload.end('{"name":"Last in"}'), 'response');
    expect(response.resume().statusCode).to.equal(201);
    expect(await exited).to.equal(0);
    garage = await startGarage(database.env);
    expect((await garage.call('GET', response.headers.location)).body.name).to.equal('Last in');
  });

  it('does not bring the sample data back once everything is deleted', async () => {
    for (const { id } of (await list('companies', {})).body.items)
      await garage.call('DELETE', `/api/companies/${id}`);
    expect(await garage.stop('SIGTERM')).to.equal(0);
    garage = await startGarage(database.env);
    expect((await garage.call('GET', '/api/summary')).body).to.eql({ companies: 0, cars: 0, vintageCars: 0 });
  });
});
