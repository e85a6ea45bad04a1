import { type ApplicationOptions, bootstrap, type Command, loadApplication } from '@purvey/application';
import { openApiModule } from '@purvey/resources';
import { expect } from 'chai';
import { z } from 'zod';
import { expectValidDocument } from '../../../test/openapi.js';
import { Maker, shop } from './shop.js';

/** What `purvey openapi` prints. */
async function printed(options: ApplicationOptions) {
  await using app = await loadApplication({ ...options, mode: 'command' });
  const lines: string[] = [];
  const command = app.services.pluginManager<Command>('commands').get('openapi');
  await app.services.runInScope({}, () =>
    command.run({ args: [], options: {} }, { print: (line: string) => lines.push(line) } as never),
  );
  return JSON.parse(lines.join('\n'));
}

const unopenable = { orm: { dataDir: '/dev/null/none' } };

describe('the OpenAPI document of resources', function () {
  this.timeout(60_000);
  let document: Awaited<ReturnType<typeof printed>>;

  before(async () => {
    document = await printed(shop({ ...unopenable, openapi: { info: { title: 'Shop' } } }));
  });

  it('is printed with no database, and is valid OpenAPI 3.1', async () => {
    await expectValidDocument(document);
    expect(document.info.title).to.equal('Shop');
    expect(document.paths['/api/products']).to.have.keys('get', 'post');
    expect(document.paths['/api/products/{id}']).to.have.keys('get', 'patch', 'delete');
    expect(document.paths['/catalogue']).to.have.keys('get');
    expect(document.paths['/api/products'].post).to.deep.include({
      operationId: 'products.create',
      tags: ['products'],
    });
  });

  it('describes responses by the mapping, and names no field that is not listed', () => {
    const { Maker, Product_catalogue, Sample } = document.components.schemas;
    expect(Maker.properties).to.eql({
      id: { type: 'integer' },
      name: { type: 'string' },
      address: { type: ['object', 'null'], properties: { city: { type: 'string' } }, required: ['city'] },
      products: { type: 'array', items: { type: 'integer' } },
    });
    expect(Product_catalogue.properties.maker).to.eql({ type: ['integer', 'null'] });
    const types = Object.entries<{ type?: string[] }>(Sample.properties).map(([name, { type }]) => [
      name,
      type?.[0],
    ]);
    expect(Object.fromEntries(types)).to.include({
      big: 'string',
      bigNumber: 'integer',
      exact: 'string',
      exactNumber: 'number',
      real: 'number',
      flag: 'boolean',
      words: 'array',
      size: 'object',
    });
    expect(Sample.properties.numbers.items).to.eql({ type: 'integer' });
    expect(JSON.stringify(document)).not.to.match(/margin|"cost"/);
  });

  it('describes a body by the input, or else by the writable fields', () => {
    const { ProductCreate, ProductUpdate, MakerCreate } = document.components.schemas;
    expect(ProductCreate.required).to.eql(['name']);
    expect(ProductCreate.properties.stock).to.include({ minimum: 0, default: 1 });
    expect(ProductUpdate).not.to.have.property('required');
    expect(ProductUpdate.properties).to.have.keys('name', 'stock', 'notes', 'maker', 'tags', 'version');
    expect(ProductUpdate.properties.stock).not.to.have.property('default');
    expect(MakerCreate.properties).to.have.keys('name', 'password', 'address');
    expect(MakerCreate.required).to.eql(['name']);
  });

  it('offers the parameters that each action takes', () => {
    const parameters = (path: string, method = 'get') =>
      document.paths[path][method].parameters.map(({ name }: { name: string }) => name);
    expect(parameters('/api/products')).to.eql(['filter', 'sort', 'page', 'pageSize']);
    expect(parameters('/catalogue')).to.eql(['sort', 'first', 'after', 'last', 'before']);
    expect(parameters('/api/products/{id}', 'patch')).to.eql(['id', 'If-Match']);
    expect(parameters('/tags/{id}', 'patch')).to.eql(['id']);
    expect(document.paths['/api/products'].post.responses[201].headers).to.have.keys('Location', 'ETag');
  });

  it('stays valid with an input that refers to itself and holds dates', async () => {
    const schema: z.ZodType = z.object({
      name: z.string(),
      since: z.date(),
      get parts() {
        return z.array(schema).optional();
      },
    });
    const nested = await printed(
      shop({
        ...unopenable,
        domainServices: { entities: { Nested: { entity: Maker, input: { schema } } } },
        resources: { nested: { service: 'Nested', actions: ['create', 'update'], fields: ['id'] } },
      }),
    );
    await expectValidDocument(nested);
    expect(nested.components.schemas.MakerCreate_nested.properties).to.deep.nested.include({
      since: { type: 'string', format: 'date-time' },
      'parts.items': { $ref: '#/components/schemas/MakerCreate_nested' },
    });
  });

  it("lays an action's own schema over its description", async () => {
    const actions = {
      list: { options: { schema: { summary: 'Find tags' } } },
      show: { options: { schema: { hide: true } } },
    };
    const { paths } = await printed(shop({ ...unopenable, resources: { tags: { actions } } }));
    expect(paths['/tags'].get).to.nested.include({
      summary: 'Find tags',
      'responses.200.description': 'One page.',
    });
    expect(paths).not.to.have.property('/tags/{id}');
  });

  it('is not printed for a config with mistakes', async () => {
    const error = await printed(shop({ ...unopenable, resources: { tags: { fields: ['lable'] } } })).catch(
      (each) => each,
    );
    expect(error.message).to.include('Tag has no field "lable"');
  });
});

describe('the OpenAPI document of ordinary routes', function () {
  this.timeout(60_000);
  const greeting = { type: 'object', properties: { text: { type: 'string' } } };

  function options(environment: string, openapi = {}, more: object[] = []): ApplicationOptions {
    const route = { controller: 'home', action: 'show' };
    const config = {
      http: { listen: false, logger: false },
      openapi,
      controllers: { services: { home: { show: () => ({ text: 'Hello' }) } } },
      routes: {
        greet: { ...route, path: '/hello/:name', options: { schema: { response: { 200: greeting } } } },
        echo: { ...route, method: ['put', 'POST'], path: '/echo', options: { schema: { body: greeting } } },
        plain: { ...route, path: '/plain' },
      },
    };
    return { modules: [openApiModule, ...(more as never[])], environment, config };
  }

  async function statuses(given: ApplicationOptions, ...urls: string[]) {
    await using app = await bootstrap(given);
    return await Promise.all(
      urls.map(async (url) => (await app.services.get('fastify').inject(url)).statusCode),
    );
  }

  it('holds those with a schema, and is served as it is printed', async () => {
    const security = {
      security: [{ token: [] }],
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    };
    const document = await printed(options('production', security));
    await expectValidDocument(document);
    expect(document.paths).to.have.keys('/hello/{name}', '/echo');
    expect(document.paths['/hello/{name}'].get.operationId).to.equal('greet');
    expect(document.components.securitySchemes).to.have.keys('token');
    await using app = await bootstrap(options('development', security));
    expect((await app.services.get('fastify').inject('/docs/json')).json()).to.eql(document);
  });

  it('is served with the routes and shared schemas that modules add to Fastify', async () => {
    const direct = {
      name: 'direct',
      onBootstrap({ services }: Awaited<ReturnType<typeof bootstrap>>) {
        services.get('fastify').addSchema({ $id: 'Greeting', ...greeting });
        services
          .get('fastify')
          .get('/direct', { schema: { response: { 200: { $ref: 'Greeting#' } } } }, () => ({}));
      },
    };
    await using app = await bootstrap(options('development', {}, [direct]));
    const document = (await app.services.get('fastify').inject('/docs/json')).json();
    await expectValidDocument(document);
    expect(document.paths).to.include.keys('/direct');
    expect(document.components.schemas).to.have.keys('Greeting');
  });

  it('is not printed with a reference that leads nowhere', async () => {
    const routes = {
      shared: {
        path: '/shared',
        controller: 'home',
        action: 'show',
        options: { schema: { response: { 200: { $ref: 'Greeting#' } } } },
      },
    };
    const error = await printed(options('development', {}, [{ name: 'shared', config: { routes } }])).catch(
      (each) => each,
    );
    expect(error.message).to.include('the shared schema "Greeting#"');
  });

  it("names a route that takes the page's path", async () => {
    const error = await bootstrap(options('development', { path: '/plain' })).catch((each) => each);
    expect(error.message).to.include('routes.plain takes /plain, where the OpenAPI page is');
  });

  it('has a page that is off in production unless asked for', async () => {
    const urls = ['/docs', '/docs/json', '/plain'];
    expect(await statuses(options('development'), ...urls)).to.eql([200, 200, 200]);
    expect(await statuses(options('development', { page: false }), ...urls)).to.eql([404, 404, 200]);
    expect(await statuses(options('production'), ...urls)).to.eql([404, 404, 200]);
    expect(
      await statuses(options('production', { page: true, path: '/api/help' }), '/api/help', '/docs'),
    ).to.eql([200, 404]);
  });
});
