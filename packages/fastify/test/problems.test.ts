import { defineModule } from '@purvey/application';
import { type DispatchErrorEvent, type FastifyReply, type FastifyRequest, HttpError } from '@purvey/fastify';
import { expect } from 'chai';
import { routesTo, useServers } from './server.js';

const throwing = (error: unknown) => routesTo({ fail: () => Promise.reject(error) });
const coded = (code: string, more = {}) => Object.assign(new Error('the message'), { code }, more);
const BARE = { type: 'about:blank', title: 'Internal Server Error', status: 500 };

describe('HTTP problem responses', () => {
  const serve = useServers();

  it('maps a code through the table that modules add to, with messages per field', async () => {
    const module = defineModule({ name: 'codes', config: { http: { errorStatus: { BAD_INPUT: 422 } } } });
    const messages = { name: ['Required.'] };
    const { fastify, log } = await serve(throwing(coded('BAD_INPUT', { messages })), { modules: [module] });
    const response = await fastify.inject('/fail');
    expect(response.statusCode).to.equal(422);
    expect(response.headers['content-type']).to.match(/^application\/problem\+json/);
    expect(response.json()).to.eql({
      type: 'about:blank',
      title: 'Unprocessable Entity',
      status: 422,
      detail: 'the message',
      code: 'BAD_INPUT',
      errors: messages,
    });
    expect(log).to.eql([]);
  });

  for (const [kind, error] of Object.entries({
    'an unknown error': coded('ECONNREFUSED'),
    'a code named like a member of Object': coded('constructor'),
    "another server's status": coded('UPSTREAM', { status: 401 }),
    'a thrown string': 'the message',
    'a thrown undefined': undefined,
  })) {
    it(`logs ${kind} and gives a bare 500`, async () => {
      const { fastify, log } = await serve(throwing(error));
      expect((await fastify.inject('/fail')).json()).to.eql(BARE);
      expect(log).to.have.length(1);
      expect(log[0]).to.include({ level: 50, route: 'fail' }).and.have.property('reqId');
    });
  }

  it('logs to a logger that replaces the built-in one', async () => {
    const logged: unknown[] = [];
    const error = new Error('boom');
    const logger = { error: ({ err }: { err: unknown }) => logged.push(err) };
    const { fastify } = await serve(throwing(error), { overrides: { logger } });
    await fastify.inject('/fail');
    expect(logged).to.eql([error]);
  });

  it('keeps the message of a listed server error to itself', async () => {
    const { fastify } = await serve({ ...throwing(coded('DOWN')), http: { errorStatus: { DOWN: 503 } } });
    expect((await fastify.inject('/fail')).json())
      .to.include({ status: 503, code: 'DOWN' })
      .and.not.have.property('detail');
  });

  it("sends an HttpError's detail and headers, also from inside a factory", async () => {
    const user = () => {
      throw new HttpError(401, 'Sign in first.', { headers: { 'www-authenticate': 'Bearer' } });
    };
    const { app, fastify } = await serve({
      ...routesTo({ me: (): unknown => app.services.get('user') }),
      serviceManager: { factories: { user }, scoped: ['user'] },
    });
    const response = await fastify.inject('/me');
    expect(response.json()).to.include({ status: 401, detail: 'Sign in first.' });
    expect(response.headers['www-authenticate']).to.equal('Bearer');
    expect(() => new HttpError(200)).to.throw(RangeError);
  });

  it("turns Fastify's own refusals into problems", async () => {
    const { url } = await serve({
      ...routesTo({ save: () => 'saved' }, 'POST'),
      http: { options: { bodyLimit: 20 } },
    });
    const post = (type: string, body: string) =>
      fetch(`${url}/save`, { method: 'POST', headers: { 'content-type': type }, body });
    const responses = await Promise.all([
      post('application/json', '{"a":'),
      post('application/json', '{"__proto__":1}'),
      post('application/json', `"${'a'.repeat(30)}"`),
      post('application/xml', '<a/>'),
      fetch(`${url}/nowhere?token=secret`),
      fetch(`${url}/%zz`),
    ]);
    expect(responses.map((response) => response.status)).to.eql([400, 400, 413, 415, 404, 400]);
    for (const response of responses) {
      expect(response.headers.get('content-type')).to.match(/^application\/problem\+json/);
      expect(await response.text())
        .to.include(`"status":${response.status}`)
        .and.not.include('secret');
    }
  });

  it('still answers when the problem cannot be serialized', async () => {
    const { fastify } = await serve(throwing(coded('ODD', { statusCode: 400, messages: { a: 1n } })));
    expect((await fastify.inject('/fail')).json()).to.eql(BARE);
  });

  it('lets a dispatch.error listener answer, or only watch', async () => {
    const { app, fastify } = await serve(throwing(new HttpError(403)));
    const seen: unknown[] = [];
    app.events.attach('dispatch.error', ({ params: { status, route, reply } }: DispatchErrorEvent) => {
      seen.push([status, route?.name]);
      if (status === 404) reply.type('text/html').send('<h1>Lost</h1>');
    });
    expect(await fastify.inject('/nowhere')).to.include({ statusCode: 404, body: '<h1>Lost</h1>' });
    expect((await fastify.inject('/fail')).json()).to.include({ status: 403 });
    expect(seen).to.eql([
      [404, undefined],
      [403, 'fail'],
    ]);
  });

  it('sends the first problem when a dispatch.error listener fails', async () => {
    const { app, fastify, log } = await serve(throwing(new HttpError(403)));
    app.events.attach('dispatch.error', () => Promise.reject(new Error('listener broke')));
    expect((await fastify.inject('/fail')).statusCode).to.equal(403);
    expect(log[0]?.err?.message).to.equal('listener broke');
  });

  it("keeps a module's own not-found handler", async () => {
    const lost = (_request: FastifyRequest, reply: FastifyReply) => reply.code(404).send('lost');
    const module = defineModule({
      name: 'own',
      onBootstrap: (app) => void app.services.get('fastify').setNotFoundHandler(lost),
    });
    const { fastify } = await serve({}, { modules: [module] });
    expect((await fastify.inject('/nowhere')).body).to.equal('lost');
  });
});
