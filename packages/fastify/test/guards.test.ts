import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { defineModule } from '@purvey/application';
import { type FastifyReply, HttpError, type RouteEvent } from '@purvey/fastify';
import { expect } from 'chai';
import { useServers } from './server.js';

describe('HTTP route listeners', () => {
  const serve = useServers();
  let actions: number;

  async function guarded(check: (event: RouteEvent) => unknown) {
    actions = 0;
    const direct = defineModule({
      name: 'direct',
      onBootstrap(app) {
        const fastify = app.services.get('fastify');
        fastify.addHook('onSend', async () => void (await turn()));
        fastify.register(async (child) => void child.get('/assets/*', () => ++actions));
      },
    });
    const config = {
      serviceManager: { services: { guard: { check } } },
      listeners: [{ service: 'guard', method: 'check', event: 'route' }],
      controllers: { services: { main: { run: () => ++actions } } },
      routes: {
        'admin.run': {
          method: 'POST',
          path: '/run',
          controller: 'main',
          action: 'run',
          meta: { role: 'admin' },
        },
      },
    };
    const server = await serve(config, { modules: [direct] });
    return { ...server, run: () => server.fastify.inject({ method: 'POST', url: '/run', body: { a: 1 } }) };
  }

  it('see the route and the parsed body, and what they return is ignored', async () => {
    const seen: unknown[] = [];
    const { run } = await guarded(({ params }) => seen.push(params.route, params.request.body));
    expect((await run()).body).to.equal('1');
    expect(seen).to.eql([
      {
        name: 'admin.run',
        method: 'POST',
        path: '/run',
        controller: 'main',
        action: 'run',
        meta: { role: 'admin' },
      },
      { a: 1 },
    ]);
  });

  it("refuse by throwing, on plugins' routes too, and are not asked about a 404", async () => {
    const { run, fastify } = await guarded(async ({ params }) => {
      await turn();
      throw new HttpError(403, params.route.name, { code: 'DENIED' });
    });
    expect((await run()).json()).to.include({ status: 403, code: 'DENIED', detail: 'admin.run' });
    expect((await fastify.inject('/assets/a.css')).json()).to.include({ status: 403, detail: '/assets/*' });
    expect((await fastify.inject({ method: 'HEAD', url: '/assets/a.css' })).statusCode).to.equal(403);
    expect((await fastify.inject('/nowhere')).statusCode).to.equal(404);
    expect(actions).to.equal(0);
  });

  it('refuse even with an empty reason', async () => {
    const { run } = await guarded(() => Promise.reject(undefined));
    expect((await run()).statusCode).to.equal(500);
    expect(actions).to.equal(0);
  });

  for (const [kind, answer] of Object.entries<(reply: FastifyReply) => unknown>({
    'a redirect': (reply) => void reply.redirect('/login'),
    'a returned reply': (reply) => reply.code(302).send({ to: '/login' }),
    'a stream': (reply) => void reply.code(302).send(Readable.from(['go'])),
  })) {
    it(`answer with ${kind}, which skips later listeners and the action`, async () => {
      const { app, run, log } = await guarded(({ params }) => answer(params.reply));
      app.events.attach('route', () => ++actions, -1);
      expect((await run()).statusCode).to.equal(302);
      await app.close();
      expect(actions).to.equal(0);
      expect(log).to.eql([]);
    });
  }
});
