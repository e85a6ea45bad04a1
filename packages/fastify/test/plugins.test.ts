import rateLimit from '@fastify/rate-limit';
import swagger from '@fastify/swagger';
import { type Application, defineModule } from '@purvey/application';
import { httpModule } from '@purvey/fastify';
import { call, type Locator } from '@purvey/service-manager';
import { expect } from 'chai';
import Fastify, { type FastifyInstance } from 'fastify';
import { failureOf, routesTo, useServers } from './server.js';

describe('Fastify plugins from config', () => {
  const serve = useServers();
  const limit = { plugin: rateLimit, options: { max: 1 } };
  const ok = async () => 'ok';
  const addPage = (fastify: FastifyInstance) => void fastify.get('/page', ok);
  const pagePlugin = async (fastify: FastifyInstance) => addPage(fastify);
  const unwrapped = (plugin: (fastify: FastifyInstance) => unknown) =>
    Object.assign(async (fastify: FastifyInstance) => void plugin(fastify), {
      [Symbol.for('skip-override')]: true,
    });
  const atBootstrap = (use: (fastify: FastifyInstance) => unknown) =>
    defineModule({
      name: 'pages',
      onBootstrap: async (app: Application) => void (await use(app.services.get('fastify'))),
    });
  const awaiting = (use: (fastify: FastifyInstance) => unknown) => ({
    factories: {
      async pages(services: Locator) {
        await use(await services.getAsync('fastify'));
        return { max: 1 };
      },
    },
    eager: ['pages'],
  });

  async function twice(fastify: FastifyInstance, method = 'GET') {
    const send = async () => (await fastify.inject({ method: method as 'GET', url: '/page' })).statusCode;
    return [await send(), await send()];
  }

  for (const [way, use] of Object.entries<(fastify: FastifyInstance) => unknown>({
    'get()': addPage,
    'all()': (fastify) => void fastify.all('/page', ok),
    'route(), with options that are then reused': (fastify) => {
      const options = { method: 'GET', url: '/page', handler: ok };
      fastify.route(options).route(Object.assign(options, { url: '/other' }));
    },
    'a plugin': (fastify) => void fastify.register(pagePlugin),
    'an awaited plugin': (fastify) => fastify.register(pagePlugin),
  })) {
    for (const place of ['after', 'before']) {
      it(`limit a route from ${way}, in a module ${place} httpModule`, async () => {
        const modules = place === 'after' ? [atBootstrap(use)] : [atBootstrap(use), httpModule];
        const { fastify, log } = await serve({ http: { plugins: { limit } } }, { modules });
        expect(await twice(fastify)).to.eql([200, 429]);
        expect(log).to.eql([]);
      });
    }
  }

  for (const [source, config] of Object.entries({
    config: routesTo({ page: ok }),
    'an eager service': {
      serviceManager: {
        factories: { pages: call((fastify: FastifyInstance) => (addPage(fastify), {}), ['fastify']) },
        eager: ['pages'],
      },
    },
    'an eager service that awaits the server': { serviceManager: awaiting(addPage) },
    'an eager service that awaits the server, and then a plugin of its own': {
      serviceManager: awaiting((fastify) => fastify.register(pagePlugin)),
    },
    'an eager service that awaits the server, as the options of a plugin await another service': {
      serviceManager: [awaiting(addPage), { factories: { max: async () => 1 } }],
      http: {
        plugins: {
          limit: {
            ...limit,
            options: async (services: Locator) => ({ max: await services.getAsync('max') }),
          },
        },
      },
    },
    'the second of two eager services that await the server': {
      serviceManager: [
        {
          factories: { first: async (services: Locator) => [await services.getAsync('fastify')] },
          eager: ['first'],
        },
        awaiting(addPage),
      ],
    },
    'an earlier plugin': { http: { plugins: { pages: pagePlugin, limit } } },
    'an earlier plugin that is not encapsulated': { http: { plugins: { pages: unwrapped(addPage), limit } } },
  })) {
    it(`limit a route from ${source}`, async () => {
      const { fastify, log } = await serve({ http: { plugins: { limit } }, ...config });
      expect(await twice(fastify)).to.eql([200, 429]);
      expect(log).to.eql([]);
    });
  }

  it('report a circle when their options need a service that awaits the server', async () => {
    const plugins = { limit: { ...limit, options: (services: Locator) => services.getAsync('pages') } };
    const error = await failureOf(serve({ serviceManager: awaiting(addPage), http: { plugins } }));
    expect(error.code).to.equal('CIRCULAR_DEPENDENCY');
  });

  it("limit a route of the application's own HTTP method", async () => {
    const pages = atBootstrap((fastify) => {
      fastify.addHttpMethod('PURGE');
      (fastify as unknown as { purge: FastifyInstance['get'] }).purge('/page', ok);
    });
    const { fastify } = await serve({ http: { plugins: { limit } } }, { modules: [pages] });
    expect(await twice(fastify, 'PURGE')).to.eql([200, 429]);
  });

  it('show @fastify/swagger the routes of config and of modules alike', async () => {
    const plugins = { swagger: { plugin: swagger, options: { openapi: {} } } };
    const { fastify } = await serve(
      { ...routesTo({ own: ok }), http: { plugins } },
      { modules: [atBootstrap(addPage)] },
    );
    expect(fastify.swagger().paths).to.have.all.keys('/own', '/page');
  });

  it('name the routes that they came too late for', async () => {
    const pages = unwrapped((fastify) => fastify.register(pagePlugin));
    const { log } = await serve({ http: { plugins: { pages, limit } } });
    expect(log).to.have.length(1);
    expect(log[0]!.msg).to.match(/http\.plugins\.limit does not apply.*\/page/s);
  });

  it("apply to the application's own instance, and name the routes that it came with", async () => {
    const lines: string[] = [];
    const own = () =>
      Fastify({ logger: { stream: { write: (line) => void lines.push(line) } } }).get('/old', ok);
    const { fastify } = await serve(
      { http: { listen: false, plugins: { limit } }, serviceManager: { factories: { fastify: own } } },
      { modules: [atBootstrap(addPage)] },
    );
    expect(await twice(fastify)).to.eql([200, 429]);
    expect(lines[0])
      .to.match(/http\.plugins\.limit does not apply.*\/old/)
      .and.not.include('/page');
  });

  it('load after every onBootstrap, and outside any scope', async () => {
    let seen: unknown[] = [];
    const look = async (fastify: FastifyInstance, { app }: { app: Application }) => {
      seen = [fastify.hasDecorator('licence'), app.services.currentScope];
    };
    await serve(
      {
        http: {
          plugins: { look: { plugin: look, options: (services) => ({ app: services.get('application') }) } },
        },
      },
      { modules: [atBootstrap((fastify) => void fastify.decorate('licence', 'MIT'))] },
    );
    expect(seen).to.eql([true, undefined]);
  });

  it('do not start when the boot has failed', async () => {
    let started = false;
    const plugins = { late: async () => void (started = true) };
    const broken = atBootstrap(() => Promise.reject(new Error('no licence')));
    const error = await failureOf(serve({ http: { plugins } }, { modules: [broken] }));
    expect([error.message, started]).to.eql(['no licence', false]);
  });

  it('fail the boot on a route that is added twice', async () => {
    const pages = atBootstrap((fastify) => [fastify, fastify].forEach(addPage));
    const error = await failureOf(serve({ http: { plugins: { limit } } }, { modules: [pages] }));
    expect(error.code).to.equal('FST_ERR_DUPLICATED_ROUTE');
  });
});
