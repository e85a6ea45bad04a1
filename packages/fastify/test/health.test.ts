import { setTimeout as sleep } from 'node:timers/promises';
import { defineModule } from '@purvey/application';
import type { RouteEvent } from '@purvey/fastify';
import { expect } from 'chai';
import { failureOf, routesTo, signal, useServers } from './server.js';

describe('Liveness and readiness', () => {
  const serve = useServers();
  const health = { liveness: '/live', readiness: '/ready' };

  it('are off unless configured', async () => {
    const { fastify } = await serve({});
    expect(fastify.printRoutes()).to.equal('(empty tree)');
  });

  it('ask every check at each probe, in its scope, and only for readiness', async () => {
    let up = true;
    const { fastify } = await serve({
      http: { health },
      readinessChecks: {
        factories: {
          cache: async () => ({ check: async () => up }),
          probe: (services) => ({ check: () => services.get('request').url === '/ready' }),
        },
        scoped: ['probe'],
      },
    });
    const ready = await fastify.inject('/ready');
    expect([ready.statusCode, ready.headers['cache-control']]).to.eql([200, 'no-store']);
    expect(ready.json()).to.eql({ status: 'ready', checks: { cache: 'passed', probe: 'passed' } });
    up = false;
    const unready = await fastify.inject('/ready');
    expect(unready.statusCode).to.equal(503);
    expect(unready.json()).to.eql({ status: 'unready', checks: { cache: 'failed', probe: 'passed' } });
    expect(await fastify.inject('/live')).to.include({ statusCode: 200, body: '{"status":"alive"}' });
  });

  it('log why a check failed or hung, and tell the client only that it did', async () => {
    let aborted = false;
    const { fastify, log } = await serve({
      http: { health: { ...health, timeout: 50 } },
      readinessChecks: {
        services: {
          queue: { check: () => Promise.reject(new Error('queue.internal refused')) },
          slow: { check: (stop: AbortSignal) => new Promise(() => (stop.onabort = () => (aborted = true))) },
        },
        factories: { shapeless: () => ({}) as never },
      },
    });
    expect((await fastify.inject('/ready')).json()).to.eql({
      status: 'unready',
      checks: { queue: 'failed', slow: 'timed out', shapeless: 'failed' },
    });
    const reasons = Object.fromEntries(log.map(({ check, err }) => [check, err?.message]));
    expect(reasons).to.include({ queue: 'queue.internal refused', slow: 'The check took more than 50 ms.' });
    expect(reasons.shapeless).to.include('check() method');
    expect(aborted).to.equal(true);
  });

  it('are named routes that guards see, public unless config says otherwise', async () => {
    const seen: unknown[] = [];
    for (const meta of [undefined, { role: 'monitor' }]) {
      const { app, fastify } = await serve({ http: { health: { ...health, meta } } });
      app.events.attach(
        'route',
        ({ params: { route } }: RouteEvent) => void seen.push([route.name, route.meta]),
      );
      await fastify.inject(meta ? '/ready' : '/live');
    }
    expect(seen).to.eql([
      ['health.liveness', { public: true }],
      ['health.readiness', { role: 'monitor' }],
    ]);
  });

  it('turn unready as shutdown begins, and go on serving through a delay that outlasts the timeout', async () => {
    let stopped = false;
    const worker = defineModule({ name: 'worker', onClosing: () => void (stopped = true) });
    const { app, url, fastify } = await serve(
      { ...routesTo({ page: () => 'ok' }), http: { health: { ...health, shutdownDelay: 1000 } } },
      { modules: [worker] },
    );
    expect((await fetch(`${url}/ready`)).status).to.equal(200);
    const closing = app.close({ timeout: 800 });
    const [ready, live, page] = await Promise.all(
      ['/ready', '/live', '/page'].map((path) => fetch(url + path)),
    );
    expect([ready!.status, live!.status, page!.status, stopped]).to.eql([503, 200, 200, false]);
    expect(await ready!.json()).to.eql({ status: 'closing', checks: {} });
    await closing;
    expect([stopped, fastify.server.listening]).to.eql([true, false]);
  });

  it('do not say ready when shutdown began during the checks', async () => {
    const asked = signal();
    const { app, url } = await serve({
      http: { health },
      readinessChecks: { services: { slow: { check: () => (asked.resolve(), sleep(30)) } } },
    });
    const response = fetch(`${url}/ready`);
    await asked.promise;
    await app.close();
    expect(await (await response).json()).to.eql({ status: 'closing', checks: { slow: 'passed' } });
  });

  it('do not delay the end of a boot that failed', async () => {
    const broken = defineModule({ name: 'broken', onBootstrap: () => expect.fail('no licence') });
    const config = { http: { health: { ...health, shutdownDelay: 3_600_000 } } };
    expect((await failureOf(serve(config, { modules: [broken] }))).message).to.equal('no licence');
  });

  for (const [wrong, pattern] of [
    [{ readyness: '/ready' }, /http\.health\.readyness.*"readiness"/s],
    [{ liveness: 'live' }, /http\.health\.liveness must be a path/],
    [{ shutdownDelay: '5s' }, /http\.health\.shutdownDelay must be a number/],
    [{ timeout: 0 }, /http\.health\.timeout must be a number/],
    [{ liveness: '/up', readiness: '/up' }, /http\.health\.readiness must differ/],
    [{ liveness: '/page' }, /routes\.page repeats GET \/page.*"health\.liveness"/],
    [true, /http\.health must be a table/],
  ] as const) {
    it(`refuse ${JSON.stringify(wrong)} at boot`, async () => {
      const config = { ...routesTo({ page: () => 'ok' }), http: { health: wrong as never } };
      expect((await failureOf(serve(config))).message).to.match(pattern);
    });
  }
});
