import { type Application, bootstrap, remove } from '@purvey/application';
import { type FastifyReply, type FastifyRequest, HttpError, type RouteEvent } from '@purvey/fastify';
import type { Resource } from '@purvey/resources';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { responseChecker } from '../../../test/openapi.js';
import { shop } from './shop.js';

class OfferController {
  constructor(private readonly offers: Resource) {}

  create(request: FastifyRequest, reply: FastifyReply) {
    return this.offers.create(request, reply, { seller: request.headers['x-role'] });
  }

  async newest() {
    return this.offers.present(await this.offers.service.getAll({ orderBy: '-id', limit: 1 }));
  }

  show() {
    return { name: 'replaced', seller: null, maker: null };
  }
}

describe("a resource's actions", function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let app: Application;
  let expectDescribed: ReturnType<typeof responseChecker>;
  const queries: string[] = [];

  async function send(method: string, url: string, payload?: object, headers = {}) {
    const response = await app.services
      .get('fastify')
      .inject({ method: method as 'GET', url, payload, headers });
    const body = response.body ? response.json() : undefined;
    return { status: response.statusCode, headers: response.headers as Record<string, string>, body };
  }

  /** Every response that comes through here must also be as the OpenAPI document says. */
  async function call(...request: Parameters<typeof send>) {
    const answer = await send(...request);
    expectDescribed(request[0], request[1], answer.status, answer.headers['content-type'], answer.body);
    return answer;
  }

  const sql = (text: string) =>
    app.services.runInScope({}, () => app.services.get('entityManager').execute(text));
  const names = ({ body }: { body: { items: { name: string }[] } }) => body.items.map(({ name }) => name);
  const newProduct = async (data = {}) =>
    (await call('POST', '/api/products', { name: 'New', ...data })).headers.location!;

  before(async () => {
    database = await createTestDatabase();
    app = await bootstrap(
      shop({
        orm: { ...database.orm, onQuery: (text: string) => (queries.push(text), text) },
        resources: {
          offers: {
            service: 'Product',
            fields: ['name', 'seller', 'maker.name'],
            meta: { role: 'staff' },
            actions: {
              list: true,
              show: true,
              create: { controller: 'offer' },
              update: { meta: { role: 'admin' } },
              remove: true,
            },
          },
        },
        controllers: { factories: { offer: construct(OfferController, ['resource.offers']) } },
        routes: {
          'offers.remove': remove(),
          'offers.show': { controller: 'offer' } as never,
          newest: { path: '/newest', controller: 'offer', action: 'newest' },
        },
      }),
    );
    app.events.attach('route', ({ params: { route, request } }: RouteEvent) => {
      if (route.meta.role && route.meta.role !== request.headers['x-role'])
        throw new HttpError(403, route.name);
    });
    expectDescribed = responseChecker((await send('GET', '/docs/json')).body);
  });

  beforeEach(async () => {
    await sql('truncate maker, tag, product, sample restart identity cascade');
    await sql("insert into maker (name) select 'Maker ' || n from generate_series(1, 20) n");
    await sql("insert into tag values ('a', 'Ay'), ('b', 'Bee')");
    await sql(
      "insert into product (name, stock, maker_id) select 'P' || (10 + n), n % 3, n from generate_series(1, 20) n",
    );
    await sql("insert into product_tags select id, 'a' from product");
  });

  after(async () => {
    await app?.close();
    await database?.drop();
  });

  it('creates, shows, changes and removes a row, sending the listed fields and no others', async () => {
    const created = await call('POST', '/api/products', {
      name: 'Lamp',
      notes: 'Brass',
      maker: 2,
      tags: ['b'],
    });
    const lamp = {
      id: 21,
      name: 'Lamp',
      stock: 1,
      seller: null,
      notes: 'Brass',
      doubled: 2,
      maker: { name: 'Maker 2' },
      tags: [{ label: 'Bee' }],
    };
    expect(created).to.deep.nested.include({
      status: 201,
      body: lamp,
      'headers.location': '/api/products/21',
    });
    expect((await call('GET', '/api/products/21')).body).to.eql(lamp);

    const changed = { ...lamp, stock: 4, doubled: 8, maker: { name: 'Maker 3' } };
    expect((await call('PATCH', '/api/products/21', { stock: 4, maker: 3 })).body).to.eql(changed);
    expect((await call('GET', '/api/products?filter=name = "Lamp"')).body.items).to.eql([changed]);
    expect(await call('DELETE', '/api/products/21')).to.include({ status: 204, body: undefined });
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      for (const id of ['21', 'abc']) {
        expect(
          (await call(method, `/api/products/${id}`, method === 'PATCH' ? {} : undefined)).status,
        ).to.equal(404);
      }
    }
  });

  it('writes only what the service allows, and sends no hidden field of an embeddable', async () => {
    const data = {
      id: 99,
      name: 'Acme',
      password: 'secret',
      margin: 0,
      address: { city: 'Lund', doorCode: '1234' },
    };
    expect((await call('POST', '/makers', data)).body).to.eql({
      id: 21,
      name: 'Acme',
      address: { city: 'Lund' },
      products: [],
    });
    expect(await sql('select password, margin from maker where id = 21')).to.eql([
      { password: 'secret', margin: 40 },
    ]);
  });

  it("answers with the domain's problems", async () => {
    const invalid = await call('POST', '/api/products', { name: '', maker: 404 });
    expect(invalid.status).to.equal(422);
    expect(invalid.body.errors).to.have.keys('name', 'maker');
    expect((await call('POST', '/api/products')).status).to.equal(422);
    await sql('create table review (product_id int references product)');
    await sql('insert into review values (1)');
    expect((await call('DELETE', '/api/products/1')).body).to.include({ status: 409, code: 'ROW_IN_USE' });
  });

  it('only reads, unless more actions are listed', async () => {
    expect((await call('GET', '/catalogue/1')).body).to.eql({ name: 'P11', maker: 1, tags: ['a'] });
    for (const [method, url] of [
      ['POST', '/catalogue'],
      ['PATCH', '/catalogue/1'],
      ['DELETE', '/catalogue/1'],
    ]) {
      expect((await send(method!, url!, {})).body.code).to.equal('ROUTE_NOT_FOUND');
    }
  });

  it('refuses a write that a controller asks of a service with no rules for it', async () => {
    const catalogue = app.services.get('resource.catalogue') as Resource;
    const error = await catalogue.create({ body: { name: 'x' } } as never, {} as never).catch((each) => each);
    expect(error.message).to.include('does not say what a request may write');
  });

  it('filters and sorts by the listed paths alone', async () => {
    const query = new URLSearchParams({
      filter: "maker.name like 'Maker 1%' and tags.code = 'a'",
      sort: '-stock,name',
      page: '2',
      pageSize: '3',
    });
    const page = await call('GET', `/api/products?${query}`);
    expect(names(page)).to.eql(['P11', 'P20', 'P23']);
    expect(page.body).to.include({ total: 11, page: 2, pageSize: 3, pageCount: 4 });
    for (const refused of [
      'filter=cost = 7',
      'filter=stock = 1',
      'filter=maker.margin = 40',
      'filter=maker is null',
      'sort=cost',
      'sort=maker.name',
      'pageSize=101',
    ]) {
      expect((await call('GET', `/api/products?${refused}`)).body.code, refused).to.equal('INVALID_CRITERIA');
    }
    for (const refused of ["filter=code = 'a'", 'sort=code'])
      expect((await call('GET', `/tags?${refused}`)).status).to.equal(400);
  });

  it('pages by cursor in both directions', async () => {
    const first = await call('GET', '/catalogue?sort=-name&first=2');
    const second = await call('GET', `/catalogue?sort=-name&first=2&after=${first.body.endCursor}`);
    const back = await call('GET', `/catalogue?sort=-name&last=1&before=${second.body.startCursor}`);
    expect([first, second, back].map(names)).to.eql([['P30', 'P29'], ['P28', 'P27'], ['P29']]);
    expect(second.body).to.include({ total: 20, hasPrevPage: true, hasNextPage: true });
    expect((await call('GET', '/catalogue?after=nonsense')).status).to.equal(400);
  });

  it('takes as many queries for a long page as for a short one', async () => {
    for (const list of ['/api/products?pageSize=', '/catalogue?first=', '/makers?pageSize=']) {
      const counts = [];
      for (const size of [2, 20]) {
        queries.length = 0;
        expect((await call('GET', list + size)).body.items).to.have.length(size);
        counts.push(queries.length);
      }
      expect(counts[1], list).to.equal(counts[0]).and.be.within(2, 4);
    }
  });

  it('sends null for a related row that a filter hides', async () => {
    await sql('update maker set closed = true where id = 1');
    expect((await call('GET', '/api/products/1')).body.maker).to.equal(null);
    expect((await call('PATCH', '/api/products/1', { stock: 9 })).body.maker).to.equal(null);
  });

  it('gives a Location that leads to the row, whatever its key holds', async () => {
    const rows = {
      '/tags': { code: 'a/b, ö?#%', label: 'Odd' },
      '/prices': { product: 3, market: 'x,y/%2C', cents: 5 },
    };
    for (const [list, row] of Object.entries(rows)) {
      const { location } = (await call('POST', list, row)).headers;
      expect((await call('GET', `${location}?a=/`)).body).to.eql(row);
      const escapedAgain = location!.replace(/(?<=prices\/).*/, encodeURIComponent);
      expect((await call('GET', escapedAgain)).body).to.eql(row);
      expect((await call('DELETE', location!)).status).to.equal(204);
    }
    for (const id of ['3', '3,a,b', 'x,y', 'x%2C%25'])
      expect((await call('GET', `/prices/${id}`)).status).to.equal(404);
  });

  it('sends each kind of column as its schema says, after a write and after a read', async () => {
    const same = {
      big: '9007199254740993',
      bigNumber: 5,
      exact: '1.25',
      exactNumber: 1.25,
      real: 0.5,
      flag: true,
      moment: '2024-05-31T10:00:00.000Z',
      day: '2024-05-31',
      clock: '10:30:00',
      document: { a: [1] },
      words: ['a', 'b'],
      colour: 'red',
      size: { width: 3, height: 4 },
    };
    const created = await call('POST', '/samples', { ...same, email: 'ada@example.com' });
    expect(created.body).to.deep.include({ ...same, email: '…@example.com' });
    await sql("update sample set bytes = '\\x00ff', numbers = '{1,2}'");
    expect((await call('GET', created.headers.location!)).body).to.eql({
      ...created.body,
      bytes: 'AP8=',
      numbers: [1, 2],
    });
    const empty = await call('POST', '/samples', {});
    expect((await call('GET', empty.headers.location!)).body)
      .to.eql(empty.body)
      .and.include({ big: null, size: null });
  });

  describe('on a versioned entity', () => {
    it('gives an ETag, and 412 for a stale If-Match with nothing written', async () => {
      const path = await newProduct();
      const { etag } = (await call('GET', path)).headers;
      const changed = await call('PATCH', path, { stock: 2 }, { 'if-match': `"other", ${etag}` });
      expect(changed.body).to.include({ stock: 2, doubled: 4 });
      expect(changed.headers.etag)
        .to.equal((await call('GET', path)).headers.etag)
        .and.not.equal(etag);

      for (const stale of [etag, `W/${changed.headers.etag}`, '']) {
        expect((await call('PATCH', path, { stock: 3 }, { 'if-match': stale })).body).to.include({
          status: 412,
          code: 'PRECONDITION_FAILED',
        });
        expect((await call('DELETE', path, undefined, { 'if-match': stale })).status).to.equal(412);
      }
      expect((await call('GET', path)).body.stock).to.equal(2);
      const last = await call('PATCH', path, { stock: 3 }, { 'if-match': '*' });
      expect((await call('DELETE', path, undefined, { 'if-match': last.headers.etag })).status).to.equal(204);
      expect((await call('DELETE', path, undefined, { 'if-match': last.headers.etag })).status).to.equal(404);
    });

    it('lets exactly one of several writers with the same ETag through', async () => {
      const path = await newProduct();
      const headers = { 'if-match': (await call('GET', path)).headers.etag };
      const answers = await Promise.all([2, 3, 4, 5].map((stock) => call('PATCH', path, { stock }, headers)));
      expect(answers.map(({ status }) => status).sort()).to.eql([200, 412, 412, 412]);
      expect((await call('GET', path)).body).to.eql(answers.find(({ status }) => status === 200)!.body);
    });

    it('takes the ETag of a version that is a time', async () => {
      const { location, etag } = (await call('POST', '/samples', {})).headers;
      await sql("update sample set changed = changed - interval '1 hour'");
      expect((await call('PATCH', location!, { flag: true }, { 'if-match': etag })).status).to.equal(412);
      const current = (await call('GET', location!)).headers.etag;
      expect((await call('PATCH', location!, { flag: true }, { 'if-match': current })).status).to.equal(200);
    });

    it('gives 409 for a stale version in the body', async () => {
      const path = await newProduct();
      expect((await call('PATCH', path, { stock: 2, version: 1 })).status).to.equal(200);
      expect((await call('PATCH', path, { stock: 3, version: 1 })).status).to.equal(409);
    });

    it('has no ETag elsewhere, where If-Match is ignored', async () => {
      expect((await call('GET', '/tags/a')).headers).not.to.have.property('etag');
      expect((await send('PATCH', '/tags/a', { label: 'x' }, { 'if-match': '"1"' })).status).to.equal(200);
    });
  });

  describe('as routes', () => {
    it("show guards their names, and the resource's meta beneath the action's", async () => {
      expect((await send('GET', '/offers')).body).to.include({ status: 403, detail: 'offers.list' });
      expect((await send('GET', '/offers', undefined, { 'x-role': 'staff' })).status).to.equal(200);
      expect((await send('PATCH', '/offers/1', {}, { 'x-role': 'staff' })).status).to.equal(403);
      expect((await send('PATCH', '/offers/1', {}, { 'x-role': 'admin' })).status).to.equal(200);
    });

    it('can be wrapped, replaced or removed one at a time', async () => {
      const staff = { 'x-role': 'staff' };
      const offer = { name: 'Desk', seller: 'staff', maker: { name: 'Maker 1' } };
      expect(await call('POST', '/offers', { name: 'Desk', maker: 1 }, staff)).to.deep.include({
        status: 201,
        body: offer,
      });
      expect((await send('GET', '/newest')).body).to.eql([offer]);
      expect((await call('GET', '/offers/1', undefined, staff)).body.name).to.equal('replaced');
      expect((await send('DELETE', '/offers/1', undefined, staff)).body.code).to.equal('ROUTE_NOT_FOUND');
    });

    it('trigger present.pre once for all the rows of a response', async () => {
      const sizes: number[] = [];
      const { service } = app.services.get('resource.tags') as Resource;
      service.events.attach('present.pre', ({ params }) => void sizes.push(params.entities.length));
      await call('GET', '/tags');
      await call('GET', '/tags/a');
      await call('PATCH', '/tags/a', {});
      expect(sizes).to.eql([2, 1, 1]);
    });
  });
});
