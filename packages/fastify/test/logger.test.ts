import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyRequest } from '@purvey/fastify';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import Fastify, { type FastifyBaseLogger, LogController } from 'fastify';
import { useServers } from './server.js';

describe('The service logger', () => {
  const serve = useServers();

  class Orders {
    readonly named: FastifyBaseLogger;

    constructor(readonly logger: FastifyBaseLogger) {
      this.named = logger.child({ part: 'orders' });
    }

    async place(request: FastifyRequest) {
      await sleep(request.url.length % 3);
      this.logger.warn(`plain ${request.id}`);
      this.named.warn(`named ${request.id}`);
      request.log.warn(`own ${request.id}`);
      this.logger.debug('detail');
      return 'ok';
    }
  }

  const shop = {
    controllers: { factories: { orders: construct(Orders, ['logger']) } },
    routes: { place: { path: '/', controller: 'orders', action: 'place' } },
  };

  it("adds each request's id, also through a child that was made before", async () => {
    const { fastify, log } = await serve(shop);
    await Promise.all(['/?', '/?a', '/?ab'].map((url) => fastify.inject(url)));
    expect(log).to.have.length(9);
    for (const { msg, reqId, part } of log) {
      const [kind, id] = msg.split(' ');
      expect([reqId, part]).to.eql([id, kind === 'named' ? 'orders' : undefined]);
    }
  });

  it('adds none outside a request', async () => {
    const { app, fastify, log } = await serve(shop);
    await fastify.inject('/');
    app.services.get('logger').warn('idle');
    await app.services.runInScope(() => app.services.get('logger').warn('job'));
    expect(log.slice(3).map((line) => [line.msg, 'reqId' in line])).to.eql([
      ['idle', false],
      ['job', false],
    ]);
  });

  it('follows a change of level', async () => {
    const { app, fastify, log } = await serve(shop);
    app.services.get('logger').level = 'debug';
    await fastify.inject('/');
    expect(log.at(-1)).to.include({ msg: 'detail', reqId: 'req-1' });
  });

  it("writes the id once, under the application's label, with the application's own logger", async () => {
    const lines: string[] = [];
    const loggerInstance = Fastify({
      logger: { level: 'warn', stream: { write: (line) => void lines.push(line) } },
    }).log;
    const logController = new LogController({ requestIdLogLabel: 'trace' });
    const { fastify } = await serve({
      ...shop,
      http: { logger: undefined, options: { loggerInstance, logController } },
    });
    await fastify.inject('/');
    expect(lines.map((line) => line.match(/"trace":"req-1"/g)?.length)).to.eql([1, 1, 1]);
  });

  it('can be spied on', async () => {
    const { app, fastify, log } = await serve(shop);
    const logger = app.services.get('logger');
    const { warn } = logger;
    const heard: string[] = [];
    logger.warn = ((text: string) => (heard.push(text), warn.call(logger, text))) as never;
    await fastify.inject('/');
    expect(heard).to.eql(['plain req-1']);
    expect(log[0]).to.include({ msg: 'plain req-1', reqId: 'req-1' });
  });

  it('stays silent with logger: false', async () => {
    const { fastify, log } = await serve({ ...shop, http: { logger: false } });
    expect([(await fastify.inject('/')).body, log]).to.eql(['ok', []]);
  });
});
