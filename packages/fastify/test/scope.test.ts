import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Application, defineModule } from '@purvey/application';
import type { FastifyInstance, FastifyReply, FastifyRequest, FinishEvent } from '@purvey/fastify';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import { failureOf, routesTo, signal, useServers } from './server.js';

describe('HTTP request scope', () => {
  const serve = useServers();
  let app: Application;
  let steps: string[];
  let disposed: ReturnType<typeof signal<void>>;

  class Work {
    constructor(readonly request: FastifyRequest) {}

    [Symbol.dispose]() {
      steps.push('disposed');
      disposed.resolve();
    }
  }

  const work = () => app.services.get('work') as Work;
  const step = (name: string) => void (work() && steps.push(name));
  const get = (path: string) => `GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`;

  async function start(actions: object, setUp?: (fastify: FastifyInstance) => unknown, method?: string) {
    steps = [];
    disposed = signal();
    const hooks = defineModule({
      name: 'hooks',
      onBootstrap: (app) => void setUp?.(app.services.get('fastify')),
    });
    const serviceManager = { factories: { work: construct(Work, ['request']) }, scoped: ['work'] };
    const server = await serve({ ...routesTo(actions, method), serviceManager }, { modules: [hooks] });
    app = server.app;
    return server;
  }

  it('survives a slow body and every hook, and is disposed once after finish', async () => {
    const names = [
      'onRequest',
      'preParsing',
      'preValidation',
      'preHandler',
      'preSerialization',
      'onSend',
      'onResponse',
    ];
    const { send, log } = await start(
      { save: (request: FastifyRequest) => (step('action'), request.body) },
      (fastify) => {
        for (const name of [...names, 'onResponse']) {
          fastify.addHook(name as 'onRequest', async () => step(await sleep(2, name)));
        }
      },
      'POST',
    );
    app.events.attach('finish', async ({ params }: FinishEvent) => {
      await sleep(2);
      step(`finish ${params.route?.name} ${params.reply.statusCode} ${params.aborted}`);
    });
    const socket = send(
      'POST /save HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 7\r\n\r\n{"a"',
    );
    await sleep(30);
    socket.write(':1}');
    await disposed.promise;
    await app.close();
    expect(steps).to.eql([
      ...names.slice(0, 4),
      'action',
      ...names.slice(4),
      'onResponse',
      'finish save 200 false',
      'disposed',
    ]);
    expect(log).to.eql([]);
  });

  it('keeps concurrent requests apart', async () => {
    const { url } = await start({
      async who(request: FastifyRequest, reply: FastifyReply) {
        const first = work();
        await sleep(request.url.length % 5);
        return first === work() && app.services.get('reply') === reply ? work().request.url : 'mixed up';
      },
    });
    const paths = Array.from({ length: 50 }, (_, index) => `/who?${'x'.repeat(index)}.`);
    expect(await Promise.all(paths.map(async (path) => (await fetch(url + path)).text()))).to.eql(paths);
    await app.close();
    expect(steps).to.have.length(50);
  });

  it('reaches the action after a hook has lost the async context', async () => {
    const elsewhere = new AsyncResource('pool');
    const { fastify } = await start({ who: () => work().request.url }, (fastify) =>
      fastify.addHook('preHandler', (_request, _reply, done) => elsewhere.runInAsyncScope(done)),
    );
    expect((await fastify.inject('/who')).body).to.equal('/who');
  });

  it('lasts through a stream that waits for a slow reader', async () => {
    function* chunks() {
      for (let count = 0; count < 200; count++) yield work().request.url.padEnd(65536);
      step('last chunk');
    }
    const { url } = await start({ stream: () => Readable.from(chunks(), { objectMode: false }) });
    const response = await fetch(`${url}/stream`);
    await sleep(50);
    expect(await response.text()).to.have.length(200 * 65536);
    await app.close();
    expect(steps).to.eql(['last chunk', 'disposed']);
  });

  it('lasts through an error and its listeners', async () => {
    const { fastify } = await start({ fail: () => Promise.reject(new Error('boom')) });
    app.events.attach('dispatch.error', async () => step(await sleep(2, 'error')));
    await fastify.inject('/fail');
    await app.close();
    expect(steps).to.eql(['error', 'disposed']);
  });

  it('lasts while an action works on after its reply', async () => {
    const { url } = await start({
      async early(_request: FastifyRequest, reply: FastifyReply) {
        await reply.send('accepted');
        step(await sleep(20, 'afterwards'));
      },
    });
    await (await fetch(`${url}/early`)).text();
    await app.close();
    expect(steps).to.eql(['afterwards', 'disposed']);
  });

  it('is disposed when a finish listener fails, and logs a failed disposal', async () => {
    const broken = () => ({ [Symbol.dispose]: () => expect.fail('cannot close') });
    const { fastify, log } = await start({ use: () => (step('action'), app.services.get('broken'), 'ok') });
    app.services.configure({ factories: { broken }, scoped: ['broken'] });
    app.events.attach('finish', () => expect.fail('listener broke'));
    expect((await fastify.inject('/use')).body).to.equal('ok');
    await app.close();
    expect(steps).to.eql(['action', 'disposed']);
    expect(log.map((line) => line.msg)).to.eql([
      'A finish listener failed',
      "Could not dispose the request's scope",
    ]);
  });

  describe('when the client goes away', () => {
    let arrived: ReturnType<typeof signal<void>>;

    async function outliveClient(reply: FastifyReply, name: string) {
      arrived.resolve();
      await once(reply.raw, 'close');
      step(await sleep(20, name));
    }

    async function abandon(server: Awaited<ReturnType<typeof start>>, request: string) {
      arrived = signal();
      app.events.attach('finish', ({ params }: FinishEvent) => step(`aborted ${params.aborted}`));
      const socket = server.send(request);
      await arrived.promise;
      socket.destroy();
      await disposed.promise;
      await app.close();
    }

    for (const [kind, result] of Object.entries<() => unknown>({
      'a value': () => 'late',
      nothing: () => undefined,
      'a stream': () => Readable.from(['late']),
    })) {
      it(`waits for an action that returns ${kind}`, async () => {
        const slow = (_request: FastifyRequest, reply: FastifyReply) =>
          outliveClient(reply, 'action').then(result);
        await abandon(await start({ slow }), get('/slow'));
        expect(steps).to.eql(['action', 'aborted true', 'disposed']);
      });
    }

    it('waits for the hooks around the action', async () => {
      const server = await start({ quick: () => (step('action'), 'late') }, (fastify) => {
        fastify.addHook('preHandler', (_request, reply) => outliveClient(reply, 'preHandler'));
        fastify.addHook('onRequestAbort', async (_request) => step('onRequestAbort'));
        fastify.addHook('onSend', async () => step(await sleep(5, 'onSend')));
      });
      await abandon(server, get('/quick'));
      expect(steps).to.eql(['onRequestAbort', 'preHandler', 'action', 'onSend', 'aborted true', 'disposed']);
    });

    it('is disposed in the end when a hook never goes on', async () => {
      const server = await start({ never: () => step('action') }, (fastify) =>
        fastify.addHook('preHandler', () => arrived.resolve()),
      );
      await abandon(server, get('/never'));
      expect(steps).to.eql(['aborted true', 'disposed']);
    });

    it('is disposed in the middle of an upload', async () => {
      const server = await start(
        { save: () => step('action') },
        (fastify) => fastify.addHook('preParsing', async () => arrived.resolve()),
        'POST',
      );
      await abandon(
        server,
        'POST /save HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{',
      );
      expect(steps).to.eql(['aborted true', 'disposed']);
      expect(server.log).to.eql([]);
    });

    it('is disposed in the middle of a download', async () => {
      async function* endless() {
        yield 'first';
        arrived.resolve();
        for (;;) yield await sleep(5, 'more');
      }
      await abandon(await start({ stream: () => Readable.from(endless()) }), get('/stream'));
      expect(steps).to.eql(['aborted true', 'disposed']);
    });

    it('is disposed for a pipelined request that never had its turn', async () => {
      const server = await start({
        first: (_request: FastifyRequest, reply: FastifyReply) => once(reply.raw, 'close').then(() => 'late'),
        second: () => (arrived.resolve(), 'queued'),
      });
      await abandon(server, get('/first') + get('/second'));
      expect(steps.filter((name) => name === 'disposed')).to.have.length(2);
    });
  });

  describe('when the application closes', () => {
    it('stops accepting, finishes the request in flight, and only then shuts down', async () => {
      const [arrived, proceed] = [signal(), signal()];
      const { url, send, fastify } = await start(
        { slow: async () => (arrived.resolve(), await proceed.promise, step('action'), 'done') },
        (fastify) => fastify.addHook('onClose', async () => void steps.push('plugin closed')),
      );
      const response = text(send(get('/slow')));
      await arrived.promise;
      const closing = app.close();
      while (fastify.server.listening) await sleep(2);
      expect(await failureOf(fetch(url))).to.have.nested.property('cause.code', 'ECONNREFUSED');
      proceed.resolve();
      expect(await response).to.match(/200 OK.*connection: close.*done$/is);
      await closing;
      expect(steps).to.eql(['action', 'disposed', 'plugin closed']);
    });

    it('cuts off a response that outlasts the timeout, and says what hung', async () => {
      const { send } = await start({
        endless: (_request: FastifyRequest, reply: FastifyReply) => void reply.hijack().raw.write('first'),
      });
      const socket = send(get('/endless'));
      await once(socket, 'data');
      const closed = once(socket, 'close');
      const error = await failureOf(app.close({ timeout: 200 }));
      expect(error.code).to.equal('SHUTDOWN_TIMEOUT');
      expect(error.message).to.match(/onClosing.*http|http.*onClosing/s);
      await closed;
    });

    it('does not wait for idle or unused connections', async () => {
      const { send } = await start({ quick: () => 'done' });
      const [unused, idle] = [send(''), send(get('/quick'))];
      await once(idle, 'data');
      const closed = [unused.resume(), idle].map((socket) => once(socket, 'close'));
      await app.close();
      expect(await Promise.all(closed)).to.have.length(2);
    });
  });
});
