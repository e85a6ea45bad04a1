import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import autocannon from 'autocannon';
import { median } from '../timing.mjs';

const LIBRARIES = ['purvey', 'nestjs', 'by-hand'];

/**
 * Requests per second of each ../servers/LIBRARY.mjs, which runs in a process of its own on loopback. A machine's
 * speed drifts by more than the difference in question, so the servers take short turns under load.
 */
export async function http(_library, { smoke }) {
  const children = LIBRARIES.map((library) =>
    fork(new URL(`../servers/${library}.mjs`, import.meta.url), { execArgv: [] }),
  );
  try {
    const origins = await Promise.all(children.map(originOf));
    const servers = LIBRARIES.map((library, index) => ({
      library,
      origin: origins[index],
      rates: [],
      answered: 0,
    }));
    for (const { origin } of servers) {
      assert.deepEqual(await hello(origin, 'Ada'), { hello: 'Ada', serial: 1 });
      assert.deepEqual(await hello(origin, 'Grace'), { hello: 'Grace', serial: 2 });
      if (!smoke) await load(origin, 2);
    }
    for (let turn = 0; turn < (smoke ? 1 : 9); turn++) {
      for (const server of servers.map((_, index) => servers[(index + turn) % servers.length])) {
        const { answered, seconds } = await load(server.origin, 0.5);
        server.rates.push(answered / seconds);
        server.answered += answered;
      }
    }
    for (const { origin, answered } of servers) {
      assert.ok((await hello(origin, 'Ada')).serial > answered, 'each request made a service of its own');
    }
    return Object.fromEntries(servers.map(({ library, rates }) => [library, median(rates)]));
  } finally {
    for (const child of children) child.kill('SIGKILL');
  }
}

async function originOf(child) {
  const origin = await new Promise((resolve, reject) => {
    child.once('message', resolve);
    child.once('exit', (code) => reject(new Error(`The server exited with ${code}.`)));
  });
  assert.equal(new URL(origin).hostname, '127.0.0.1');
  return origin;
}

const hello = async (origin, name) => (await fetch(`${origin}/hello/${name}`)).json();

// Pipelining, as in Fastify's own benchmarks, spares the load generator, whose limit would hide differences.
async function load(origin, duration) {
  const result = await autocannon({
    url: `${origin}/hello/World`,
    connections: 16,
    pipelining: 10,
    duration,
    // It ends a run only when it takes a sample.
    sampleInt: 100,
    maxOverallRequests: 2_000_000,
    verifyBody: (body) => body.startsWith('{"hello":"World","serial":'),
  });
  const { errors, non2xx, mismatches } = result;
  assert.deepEqual({ errors, non2xx, mismatches }, { errors: 0, non2xx: 0, mismatches: 0 });
  assert.ok(result['2xx'] > 0);
  return { answered: result['2xx'], seconds: result.duration };
}
