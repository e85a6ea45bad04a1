import type { DispatchErrorEvent } from '@purvey/fastify';
import { expect } from 'chai';
import { failureOf, routesTo, useServers } from './server.js';

describe('HTTP error translators', () => {
  const serve = useServers();
  const thrown = new RangeError('select * from seat');
  const fail = () => Promise.reject(thrown);
  const soldOut = (error: unknown) =>
    error instanceof RangeError
      ? Object.assign(new Error('No seat is left.'), { code: 'SOLD_OUT' })
      : undefined;

  it('answer with the first translation, while listeners get the original', async () => {
    const { app, fastify } = await serve({
      ...routesTo({
        fail,
        create: () => app.services.getAsync('seat'),
        other: () => Promise.reject(new Error('x')),
      }),
      serviceManager: { factories: { seat: fail } },
      http: {
        errorStatus: { SOLD_OUT: 409 },
        errorTranslators: {
          none: () => undefined,
          soldOut,
          later: (error) => soldOut(error) && new Error('late'),
        },
      },
    });
    const heard: unknown[] = [];
    app.events.attach('dispatch.error', ({ params }: DispatchErrorEvent) => void heard.push(params.error));
    for (const path of ['/fail', '/create']) {
      expect((await fastify.inject(path)).json()).to.include({
        status: 409,
        code: 'SOLD_OUT',
        detail: 'No seat is left.',
      });
    }
    expect(heard[0]).to.equal(thrown);
    expect((await fastify.inject('/other')).statusCode).to.equal(500);
  });

  it('give 500 when one throws, and log both errors', async () => {
    const errorTranslators = { broken: () => expect.fail('cannot translate') };
    const { fastify, log } = await serve({ ...routesTo({ fail }), http: { errorTranslators } });
    expect((await fastify.inject('/fail')).statusCode).to.equal(500);
    expect(log.map(({ err }) => err?.message)).to.eql(['cannot translate', thrown.message]);
  });

  it('must be functions', async () => {
    const error = await failureOf(serve({ http: { errorTranslators: { text: './errors.js' as never } } }));
    expect(error.message).to.include('http.errorTranslators.text must be a function');
  });
});
