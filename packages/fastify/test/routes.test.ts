import { defineModule, loadApplication, type PluginsConfig } from '@purvey/application';
import { type FastifyReply, type FastifyRequest, httpModule } from '@purvey/fastify';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import type { FastifyInstance } from 'fastify';
import { inject, injectable } from 'inversify';
import { failureOf, routesTo, useServers } from './server.js';

@injectable()
class Greeter {
  constructor(@inject('greeting') private readonly greeting: string) {}

  hello(request: FastifyRequest<{ Params: { name: string } }>) {
    return { text: `${this.greeting}, ${request.params.name}` };
  }

  field = (_request: FastifyRequest, reply: FastifyReply) => reply.code(201).send(this.greeting);
}

class Echo {
  constructor(private readonly request: FastifyRequest) {}

  url() {
    return this.request.url;
  }
}

const greeter = {
  serviceManager: { services: { greeting: 'Hello' } },
  controllers: { invokables: { Greeter } },
};
const hello = { path: '/hello/:name', controller: 'Greeter', action: 'hello' };

describe('HTTP routes', () => {
  const serve = useServers();

  it('serves an injected controller on loopback', async () => {
    const { url } = await serve({ ...greeter, routes: { hello } });
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(await (await fetch(`${url}/hello/Ada`)).json()).to.eql({ text: 'Hello, Ada' });
  });

  it('takes several methods in any case, an action that is a field, and inject() with no socket', async () => {
    const routes = { field: { method: ['post', 'PUT'], path: '/', controller: 'Greeter', action: 'field' } };
    const { fastify } = await serve({ ...greeter, routes, http: { listen: false } });
    expect(fastify.server.listening).to.equal(false);
    for (const method of ['POST', 'PUT'] as const) {
      expect(await fastify.inject({ method, url: '/' })).to.include({ statusCode: 201, body: 'Hello' });
    }
  });

  it('names a controller by its class', async () => {
    const routes = { hello: { ...hello, controller: Greeter } };
    const { fastify } = await serve({ ...greeter, controllers: { invokables: [Greeter] }, routes });
    expect((await fastify.inject('/hello/Ada')).statusCode).to.equal(200);
  });

  it('builds a scoped controller for each request, with async dependencies too', async () => {
    const { fastify } = await serve({
      serviceManager: { factories: { slow: async (services) => services.get('request') }, scoped: ['slow'] },
      controllers: {
        factories: { direct: construct(Echo, ['request']), awaited: construct(Echo, ['slow']) },
        scoped: ['direct', 'awaited'],
      },
      routes: {
        direct: { path: '/direct', controller: 'direct', action: 'url' },
        awaited: { path: '/awaited', controller: 'awaited', action: 'url' },
      },
    });
    for (const path of ['/direct?1', '/direct?2', '/awaited?1', '/awaited?2']) {
      expect((await fastify.inject(path)).body).to.equal(path);
    }
  });

  it('lets a shared controller follow the request through a lazy proxy, and refuses to capture it', async () => {
    const config = {
      controllers: { factories: { Echo: construct(Echo, ['request']) } },
      routes: { echo: { path: '/', controller: 'Echo', action: 'url' } },
    };
    expect((await failureOf(serve(config))).message).to.include('CAPTIVE_DEPENDENCY');
    const { fastify } = await serve({ ...config, serviceManager: { lazy: ['request'] } });
    for (const path of ['/?1', '/?2']) expect((await fastify.inject(path)).body).to.equal(path);
  });

  it('takes a DELETE labelled as JSON, with or without a body', async () => {
    const { url } = await serve(routesTo({ remove: ({ body }: FastifyRequest) => body ?? 'none' }, 'DELETE'));
    const headers = { 'content-type': 'application/json' };
    for (const body of [undefined, '[1]']) {
      expect(await (await fetch(`${url}/remove`, { method: 'DELETE', headers, body })).text()).to.equal(
        body ?? 'none',
      );
    }
  });

  it('passes route options to Fastify', async () => {
    const options = { schema: { params: { type: 'object', properties: { name: { type: 'integer' } } } } };
    const { fastify } = await serve({ ...greeter, routes: { hello: { ...hello, options } } });
    expect((await fastify.inject('/hello/Ada')).json()).to.include({
      status: 400,
      code: 'FST_ERR_VALIDATION',
    });
  });

  it('registers plugins from config, then those of modules, before the routes', async () => {
    const stamp = Object.assign(
      async (fastify: FastifyInstance, { text = 'bare' }: { text?: string }) => {
        fastify.addHook('onRequest', async (_request, reply) => {
          reply.header('x-order', `${reply.getHeader('x-order') ?? ''}${text};`);
        });
      },
      { [Symbol.for('skip-override')]: true },
    );
    const late = defineModule({
      name: 'late',
      onBootstrap: (app) => void app.services.get('fastify').register(stamp, { text: 'module' }),
    });
    const { fastify } = await serve(
      {
        ...greeter,
        routes: { hello },
        http: {
          plugins: {
            a: stamp,
            b: { plugin: stamp, options: { text: 'fixed' } },
            c: { plugin: stamp, options: async (services) => ({ text: services.get('greeting') }) },
          },
        },
      },
      { modules: [late] },
    );
    expect((await fastify.inject('/hello/Ada')).headers['x-order']).to.equal('bare;fixed;Hello;module;');
  });

  it("offers Fastify's log as the service logger", async () => {
    const { app, fastify, log } = await serve({});
    expect(app.services.get('logger')).to.equal(fastify.log);
    app.services.get('logger').warn('careful');
    expect(log.map((line) => line.msg)).to.eql(['careful']);
  });

  it('does not listen for a command', async () => {
    const { fastify } = await serve({}, { mode: 'command' });
    expect(fastify.server.listening).to.equal(false);
  });

  describe('at boot', () => {
    it('reports every mistake together, with near names, before anything is built', async () => {
      await using app = await loadApplication({
        modules: [httpModule],
        config: {
          ...greeter,
          http: { prot: 1, port: 70000, errorStatus: { ODD: 200 }, plugins: { none: 3 } } as never,
          routes: {
            a: { ...hello, controller: 'Greter' },
            b: { ...hello, path: '/b', action: 'helo' },
            c: { ...hello, path: 'c', methd: 'GET' } as never,
            d: { ...hello, path: '/d', method: 'FETCH' },
            e: { ...hello, path: '/b' },
            f: { ...hello, path: '/f', action: 'toString' },
            g: null as never,
          },
        },
      });
      const messages = app.check().problems.map((problem) => problem.message);
      const expected = [
        /http\.prot.*"port"/s,
        /http\.port.*65535/s,
        /http\.errorStatus\.ODD/,
        /http\.plugins\.none/,
        /routes\.a\.controller.*"Greter".*"Greeter"/s,
        /routes\.b\.action.*"helo".*"hello"/s,
        /routes\.c\.methd.*"method"/s,
        /routes\.c\.path/,
        /routes\.d\.method/,
        /routes\.e.*GET \/b.*"b"/s,
        /routes\.f\.action/,
        /routes\.g/,
      ];
      for (const pattern of expected)
        expect(
          messages.filter((text) => pattern.test(text)),
          `${pattern}`,
        ).to.have.length(1);
      expect(messages).to.have.length(expected.length);
    });

    it('never takes a service of the application for a controller', async () => {
      const error = await failureOf(
        serve({ routes: { a: { path: '/', controller: 'fastify', action: 'close' } } }),
      );
      expect(error.message).to.include('routes.a.controller');
    });

    for (const [kind, controllers] of Object.entries<PluginsConfig>({
      'a ready value': { services: { main: { list() {} } } },
      'an async factory': { factories: { main: async () => ({ list() {} }) } },
      'an aliased class': { invokables: { other: class {} }, aliases: { main: 'other' } },
      'a decorated class': {
        invokables: {
          main: class {
            lst() {}
          },
        },
        delegators: { main: [() => ({})] },
      },
      'a scoped recipe': { factories: { main: construct(Echo, ['request']) }, scoped: ['main'] },
    })) {
      it(`fails on a missing action of ${kind}`, async () => {
        const error = await failureOf(
          serve({ controllers, routes: { a: { path: '/', controller: 'main', action: 'lst' } } }),
        );
        expect(error.message).to.match(/routes\.a\.action.*"lst"/s);
      });
    }

    it('does not run a scoped factory without a request', async () => {
      const { fastify } = await serve({
        controllers: {
          factories: { main: (services) => new Echo(services.get('request')) },
          scoped: ['main'],
        },
        routes: { a: { path: '/', controller: 'main', action: 'url' } },
      });
      expect((await fastify.inject('/?a')).body).to.equal('/?a');
    });

    it('says which port is taken, and closes what had started', async () => {
      const port = Number(new URL((await serve({})).url).port);
      let closed = false;
      const pool = () => ({ [Symbol.dispose]: () => (closed = true) });
      const error = await failureOf(
        serve({ http: { port }, serviceManager: { factories: { pool }, eager: ['pool'] } }),
      );
      expect(error.message).to.include(`127.0.0.1:${port}`).and.include('http.port');
      expect(closed).to.equal(true);
    });

    it('fails with the error of a plugin', async () => {
      const broken = async () => Promise.reject(new Error('no licence'));
      const error = await failureOf(serve({ ...routesTo({ a: () => 1 }), http: { plugins: { broken } } }));
      expect(error.message).to.include('no licence');
    });
  });
});
