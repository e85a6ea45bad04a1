import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import websocket from '@fastify/websocket';
import type { Application } from '@purvey/application';
import type { FastifyReply, FastifyRequest, FinishEvent, RouteEvent } from '@purvey/fastify';
import { expect } from 'chai';
import { failureOf, routesTo, signal, useServers } from './server.js';

interface Peer {
  send(text: string): void;
  on(event: string, listener: (data: Buffer) => void): void;
}

const get = (path: string, headers = '') => `GET ${path} HTTP/1.1\r\nHost: test\r\n${headers}\r\n`;
const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\n';
const HANDSHAKE = `${UPGRADE}Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${'A'.repeat(22)}==\r\n`;

describe('WebSockets and hijacked replies', () => {
  const serve = useServers();
  let app: Application;
  let steps: string[];
  let disposed: ReturnType<typeof signal<void>>;
  const step = (name: string) => void (app.services.get('session') && steps.push(name));
  /** Well under the five seconds for which an abandoned request is waited for. */
  const disposal = () => Promise.race([disposed.promise, sleep(2500, 'still open', { ref: false })]);

  async function start(chat: (...args: never[]) => unknown, isSocket = true) {
    steps = [];
    disposed = signal();
    const config = routesTo({ chat });
    config.routes.chat.options = { websocket: isSocket };
    const server = await serve({
      ...config,
      http: { plugins: { websocket } },
      serviceManager: {
        factories: {
          session: () => ({ [Symbol.dispose]: () => (steps.push('disposed'), disposed.resolve()) }),
        },
        scoped: ['session'],
      },
    });
    app = server.app;
    app.events.attach('finish', ({ params }: FinishEvent) => step(`aborted ${params.aborted}`));
    return server;
  }

  async function connect(url: string) {
    const client = new WebSocket(`${url.replace('http', 'ws')}/chat`);
    await once(client, 'open');
    return client;
  }

  it('keep their scope for the messages, and end it with the socket', async () => {
    const { url } = await start((socket: Peer) => {
      const { services } = app;
      socket.on(
        'message',
        services.bindScope((data) => (step(String(data)), socket.send('heard'))),
      );
      socket.on(
        'close',
        services.bindScope(() => step('closed')),
      );
    });
    const client = await connect(url);
    client.send('hello');
    await once(client, 'message');
    client.close();
    expect(await disposal()).to.equal(undefined);
    expect(steps).to.eql(['hello', 'closed', 'aborted false', 'disposed']);
  });

  it('end the scope of an injected socket', async () => {
    const { fastify } = await start(() => step('opened'));
    (await fastify.injectWS('/chat')).terminate();
    expect(await disposal()).to.equal(undefined);
    expect(steps).to.eql(['opened', 'aborted false', 'disposed']);
  });

  it('let an async handler finish when the client drops', async () => {
    const { url } = await start(async (socket: EventTarget) => {
      await once(socket, 'close');
      step(await sleep(20, 'saved'));
    });
    (await connect(url)).close();
    expect(await disposal()).to.equal(undefined);
    expect(steps).to.eql(['saved', 'aborted false', 'disposed']);
  });

  it('end the scope when the client has left before the handshake', async () => {
    const { send } = await start(() => step('opened'));
    const client = send(get('/chat', HANDSHAKE));
    app.events.attach('route', async ({ params }: RouteEvent) => {
      const closed = once(params.reply.raw, 'close');
      client.resetAndDestroy();
      await closed;
      step('guard');
    });
    expect(await disposal()).to.equal(undefined);
    expect(steps).to.eql(['guard', 'aborted true', 'disposed']);
  });

  it('are refused by a guard', async () => {
    const { send } = await start(() => step('opened'));
    app.events.attach('route', ({ params }: RouteEvent) => void params.reply.code(401).send());
    expect(await text(send(get('/chat', HANDSHAKE)))).to.include('401 Unauthorized');
    expect(await disposal()).to.equal(undefined);
    expect(steps).to.eql(['aborted false', 'disposed']);
  });

  it('are closed at shutdown', async () => {
    const { url } = await start(() => step('opened'));
    const closed = once(await connect(url), 'close');
    await app.close();
    await closed;
    expect(steps).to.eql(['opened', 'aborted false', 'disposed']);
  });

  it('are named and cut off when the client ignores the closing handshake', async () => {
    const { send } = await start(() => step('opened'));
    const socket = send(get('/chat?token=hunter2', HANDSHAKE));
    await once(socket, 'data');
    const closed = once(socket.resume(), 'close');
    const { message } = await failureOf(app.close({ timeout: 200 }));
    expect(message).to.include('1 request to the route "chat" (GET /chat)').and.not.include('hunter2');
    await closed;
  });

  it('end the scope of a reply that was answered on the socket itself', async () => {
    const { send } = await start((request: FastifyRequest, reply: FastifyReply) => {
      step('hijacked');
      reply.hijack();
      request.raw.socket.end('HTTP/1.1 204 No Content\r\n\r\n');
    }, false);
    send(get('/chat')).resume();
    expect(await disposal()).to.equal(undefined);
  });

  it('end the scope of an upgrade whose socket was detached from the response', async () => {
    const { send } = await start(() => {}, false);
    app.events.attach('route', ({ params: { request, reply } }: RouteEvent) => {
      reply.hijack().raw.detachSocket(request.raw.socket);
      request.raw.socket.resume().end('HTTP/1.1 101 Switching Protocols\r\n\r\n');
    });
    send(get('/chat', UPGRADE)).resume();
    expect(await disposal()).to.equal(undefined);
  });
});

describe('Event streams at shutdown', () => {
  const serve = useServers();
  const type = 'text/event-stream';

  for (const [kind, follow] of Object.entries({
    'a hijacked reply that goes on writing': (_request: FastifyRequest, reply: FastifyReply) => {
      const { raw } = reply.hijack();
      raw.writeHead(200, { 'Content-Type': type }).write('data: first\n\n');
      const end = raw.end.bind(raw);
      raw.end = () => (end(), raw.write('data: late\n\n'), raw);
    },
    'a stream': (_request: FastifyRequest, reply: FastifyReply) => {
      const stream = new PassThrough();
      stream.write('data: first\n\n');
      return reply.type(`${type}; charset=utf-8`).send(stream);
    },
    'a web stream': async () => {
      const body = new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from('data: first\n\n')) });
      return new Response(body, { headers: { 'content-type': type } });
    },
    'an action that waits for the end': async (request: FastifyRequest, reply: FastifyReply) => {
      reply.raw.writeHead(200, ['content-type', type]).write('data: first\n\n');
      await new Promise((resolve) => request.raw.on('close', resolve));
    },
    'an action that writes until its socket has gone': async (
      request: FastifyRequest,
      reply: FastifyReply,
    ) => {
      const { socket } = request;
      reply.hijack().raw.writeHead(200, { 'content-type': type }).write('data: first\n\n');
      while (!socket.destroyed) await sleep(5);
    },
  })) {
    it(`ends ${kind}, cleanly`, async () => {
      const { app, url } = await serve(routesTo({ follow }));
      const response = await fetch(`${url}/follow`);
      await app.close({ timeout: 3000 });
      expect(await response.text()).to.equal('data: first\n\n');
    });
  }

  it("keeps the scope for the stream's close listener", async () => {
    let heard: unknown;
    const follow = (_request: FastifyRequest, { raw }: FastifyReply) => {
      raw.writeHead(200, { 'content-type': type }).write('data: first\n\n');
      raw.on(
        'close',
        app.services.bindScope(() => (heard = app.services.get('request').url)),
      );
    };
    const { app, url } = await serve(routesTo({ follow }));
    await fetch(`${url}/follow`);
    await app.close({ timeout: 3000 });
    expect(heard).to.equal('/follow');
  });

  it('ends one over HTTP/2', async () => {
    const follow = (_request: FastifyRequest, reply: FastifyReply) =>
      void reply.hijack().raw.writeHead(200, { 'content-type': type }).write('data: first\n\n');
    const { app, url } = await serve({
      ...routesTo({ follow }),
      http: { options: { http2: true } as never },
    });
    const session = connectHttp2(url);
    const stream = session.request({ ':path': '/follow' });
    await once(stream, 'response');
    const body = text(stream).finally(() => session.close());
    await app.close({ timeout: 3000 });
    expect(await body).to.equal('data: first\n\n');
  });

  it('ends one that begins during the drain', async () => {
    const arrived = signal();
    const { app, url, fastify } = await serve(
      routesTo({
        async follow(_request: FastifyRequest, reply: FastifyReply) {
          arrived.resolve();
          while (fastify.server.listening) await sleep(2);
          reply.hijack().raw.writeHead(200, { 'content-type': type }).write('data: first\n\n');
        },
      }),
    );
    const response = fetch(`${url}/follow`);
    await arrived.promise;
    await app.close({ timeout: 3000 });
    expect(await (await response).text()).to.equal('data: first\n\n');
  });

  it("leaves the application's preClose hook the last word", async () => {
    const stream = new PassThrough();
    stream.write('data: first\n\n');
    const { app, url } = await serve({
      ...routesTo({
        follow: (_request: FastifyRequest, reply: FastifyReply) => reply.type(type).send(stream),
      }),
      http: {
        plugins: {
          farewell: async (fastify) =>
            void fastify.addHook('preClose', async () => void stream.end('data: bye\n\n')),
        },
      },
    });
    const response = await fetch(`${url}/follow`);
    await app.close();
    expect(await response.text()).to.equal('data: first\n\ndata: bye\n\n');
  });

  for (const [method, contentType] of [
    ['POST', type],
    ['GET', 'text/csv'],
  ] as const) {
    it(`lets ${contentType} in answer to a ${method} finish`, async () => {
      const stream = new PassThrough();
      stream.write('first ');
      const answer = (_request: FastifyRequest, reply: FastifyReply) => reply.type(contentType).send(stream);
      const { app, url } = await serve(routesTo({ answer }, method));
      const response = await fetch(`${url}/answer`, { method });
      const closing = app.close();
      stream.end(await sleep(120, 'last'));
      await closing;
      expect(await response.text()).to.equal('first last');
    });
  }

  it('names each route that holds it up, in the error and early in the log', async () => {
    const endless = (_request: FastifyRequest, reply: FastifyReply) => void reply.hijack().raw.write('first');
    const { app, send, log } = await serve(routesTo({ report: endless, backup: endless }));
    for (const path of ['/report', '/report', '/backup']) await once(send(get(path)), 'data');
    const { message } = await failureOf(app.close({ timeout: 2100 }));
    const routes =
      '2 requests to the route "report" (GET /report), 1 request to the route "backup" (GET /backup)';
    expect(message).to.include(routes);
    expect(log.map(({ msg }) => msg)).to.include(`Shutdown is waiting for ${routes}.`);
  });
});

describe('Connections at shutdown', () => {
  const serve = useServers();

  it('deliver all of a response that was ended but not yet read', async () => {
    const size = 30_000_000;
    const { app, url } = await serve(routesTo({ download: () => Buffer.alloc(size) }));
    const response = await fetch(`${url}/download`);
    const closing = app.close();
    await sleep(100);
    expect((await response.arrayBuffer()).byteLength).to.equal(size);
    await closing;
  });

  it('are named and cut off when a library has taken them over', async () => {
    const { app, fastify, send } = await serve({});
    fastify.server.on('upgrade', (_request, socket) =>
      socket.write('HTTP/1.1 101 Switching Protocols\r\n\r\n'),
    );
    const socket = send(get('/', UPGRADE));
    await once(socket, 'data');
    const closed = once(socket.resume(), 'close');
    expect((await failureOf(app.close({ timeout: 200 }))).message).to.include(
      '1 connection outside any route',
    );
    await closed;
  });

  it("are not held by an action that ran its route's handler again", async () => {
    let calls = 0;
    const retry = async (request: FastifyRequest, reply: FastifyReply) =>
      ++calls === 1 ? request.routeOptions.handler.call(request.server, request, reply) : 'second try';
    const { app, url } = await serve(routesTo({ retry }));
    expect(await (await fetch(`${url}/retry`)).text()).to.equal('second try');
    expect(await app.close({ timeout: 1000 }).catch((error) => error.message)).to.equal(undefined);
  });

  it('do not wait for an action that has answered and awaits the closing', async () => {
    const closed = signal<unknown>();
    const stop = async (_request: FastifyRequest, reply: FastifyReply) => {
      void reply.send('bye');
      closed.resolve(await app.close({ timeout: 3000 }).catch((error) => error));
    };
    const { app, url } = await serve(routesTo({ stop }));
    expect(await (await fetch(`${url}/stop`)).text()).to.equal('bye');
    expect(await closed.promise).to.equal(undefined);
  });
});
