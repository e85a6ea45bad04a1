import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import autocannon from 'autocannon';

/** Requests per second of ../servers/LIBRARY.mjs, which runs in a process of its own on loopback. */
export async function http(library, { smoke }) {
  const server = fork(new URL(`../servers/${library}.mjs`, import.meta.url), { execArgv: [] });
  try {
    const origin = await new Promise((resolve, reject) => {
      server.once('message', resolve);
      server.once('exit', (code) => reject(new Error(`The server exited with ${code}.`)));
    });
    assert.equal(new URL(origin).hostname, '127.0.0.1');
    const hello = async (name) => (await fetch(`${origin}/hello/${name}`)).json();
    assert.deepEqual(await hello('Ada'), { hello: 'Ada', serial: 1 });
    assert.deepEqual(await hello('Grace'), { hello: 'Grace', serial: 2 });

    if (!smoke) await load(origin, 2);
    const { answered, seconds } = await load(origin, smoke ? 1 : 3);
    assert.ok((await hello('Ada')).serial > answered, 'each request made a service of its own');
    return answered / seconds;
  } finally {
    server.kill('SIGKILL');
  }
}

// Pipelining, as in Fastify's own benchmarks, spares the load generator, whose limit would hide differences.
async function load(origin, duration) {
  const result = await autocannon({
    url: `${origin}/hello/World`,
    connections: 16,
    pipelining: 10,
    duration,
    maxOverallRequests: 2_000_000,
    verifyBody: (body) => body.startsWith('{"hello":"World","serial":'),
  });
  const { errors, non2xx, mismatches } = result;
  assert.deepEqual({ errors, non2xx, mismatches }, { errors: 0, non2xx: 0, mismatches: 0 });
  assert.ok(result['2xx'] > 0);
  return { answered: result['2xx'], seconds: result.duration };
}
