import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { tsImport } from 'tsx/esm/api';
import { median } from '../timing.mjs';

const TABLES = `
  create table company (id serial primary key, name varchar(255) not null);
  create table car (id serial primary key, model varchar(255) not null, year int not null,
    company_id int not null references company);
  insert into company (name) select 'Company ' || n from generate_series(1, 10) n;
  insert into car (model, year, company_id) select 'Model ' || n, 1990 + n % 30, 1 + n % 7 from generate_series(1, 300) n;
  analyze`;

const NEW_CAR = { model: 'Amazon', year: 1956, company: 3 };

const ACTIONS = {
  list: {
    request: (library) => ({
      path: `/cars?${library === 'purvey' ? 'filter=year%3E%3D2000&sort=-year' : 'from=2000'}&page=2&pageSize=20`,
    }),
    isRight: (body) => body.endsWith('"total":200,"page":2,"pageSize":20,"pageCount":10}'),
  },
  create: {
    request: () => ({
      path: '/cars',
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(NEW_CAR),
    }),
    isRight: (body) => body.endsWith('"model":"Amazon","year":1956,"company":{"id":3,"name":"Company 3"}}'),
  },
};

/**
 * Requests per second of one action of a resource, and of the same route written by hand. Each server is a process
 * of its own on loopback, both use one database, and they take short turns under load.
 */
export async function resource(_library, { smoke }, { action }) {
  const { createTestDatabase, queryServer } = await tsImport('../../test/database.ts', import.meta.url);
  const database = await createTestDatabase();
  const { clientUrl } = database.orm;
  const children = [];
  try {
    await queryServer(clientUrl, TABLES);
    const servers = [];
    for (const library of ['purvey', 'by-hand']) {
      const child = fork(new URL(`../servers/cars-${library}.mjs`, import.meta.url), [clientUrl], {
        execArgv: [],
      });
      children.push(child);
      const [origin] = await Promise.race([once(child, 'message'), once(child, 'exit')]);
      assert.match(String(origin), /^http:\/\/127\.0\.0\.1:/, `The server of ${library} did not start.`);
      const { path, ...request } = ACTIONS[action].request(library);
      servers.push({ library, url: origin + path, request, rates: [], answered: 0 });
    }

    const [ours, theirs] = await Promise.all(
      servers.map(async ({ url, request }) => (await fetch(url, request)).json()),
    );
    assert.deepEqual({ ...ours, id: 0 }, { ...theirs, id: 0 });

    async function turn(server, bound) {
      const result = await load(server, ACTIONS[action].isRight, bound);
      server.answered += result['2xx'];
      return result['2xx'] / result.duration;
    }
    // The compiler warms up by requests and not by time, which only bounds it on a busy machine.
    for (let second = 0; !smoke && second < 40 && servers.some(({ answered }) => answered < 8000); second++) {
      for (const server of servers) await turn(server, { duration: 1 });
    }
    for (let pair = 0; pair < (smoke ? 1 : 21); pair++) {
      for (const server of pair % 2 ? servers : servers.toReversed()) {
        server.rates.push(await turn(server, smoke ? { amount: 16 } : { duration: 0.5 }));
      }
    }
    const answered = servers[0].answered + servers[1].answered;
    const [{ stored }] = await queryServer(clientUrl, 'select count(*)::int - 300 as stored from car');
    assert.ok(
      action === 'create' ? stored >= answered : stored === 0,
      'each create, and no list, stored a row',
    );
    return Object.fromEntries(servers.map(({ library, rates }) => [library, median(rates)]));
  } finally {
    for (const child of children) child.kill('SIGKILL');
    await database.drop();
  }
}

async function load({ url, request }, verifyBody, bound) {
  // It ends a run only when it takes a sample.
  const result = await autocannon({
    url,
    ...request,
    connections: 8,
    sampleInt: 100,
    maxOverallRequests: 100_000,
    verifyBody,
    ...bound,
  });
  const { errors, non2xx, mismatches } = result;
  assert.deepEqual({ errors, non2xx, mismatches }, { errors: 0, non2xx: 0, mismatches: 0 });
  assert.ok(result['2xx'] > 0);
  return result;
}
