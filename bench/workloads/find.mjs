import assert from 'node:assert/strict';
import { bootstrap } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { tsImport } from 'tsx/esm/api';
import { Car, Company } from '../servers/cars.mjs';
import { median } from '../timing.mjs';

/**
 * Nanoseconds per `service.find` and per the same `em.find`. A 5% difference is smaller than that between
 * two processes, so the two take turns in one, each call in a new scope with an empty identity map.
 */
export async function find(_library, { smoke }) {
  const { createTestDatabase } = await tsImport('../../test/database.ts', import.meta.url);
  const database = await createTestDatabase();
  let app;
  try {
    app = await bootstrap({
      modules: [domainModule],
      config: {
        orm: { ...database.orm, entities: [Company, Car], schema: 'sync', silent: true },
        domainServices: { entities: { Car } },
      },
    });
    return await compare(app.services, smoke ? 20 : 2000);
  } finally {
    await app?.close();
    await database.drop();
  }
}

async function compare(services, pairs) {
  const em = services.get('entityManager');
  const cars = services.get('DomainServiceLoader').get('Car');
  await services.runInScope({}, async () => {
    for (let number = 0; number < 10; number++) {
      const company = em.create(Company, { name: `Company ${number}` });
      for (let year = 1990; year < 2020; year++) em.create(Car, { model: `Model ${year}`, year, company });
    }
    await em.flush();
  });

  const queries = {
    purvey: (name) => cars.find({ 'company.name': name, 'year >=': 2010 }, { orderBy: { id: 'asc' } }),
    'by-hand': (name) =>
      em.find(Car, { company: { name }, year: { $gte: 2010 } }, { orderBy: { id: 'asc' } }),
  };
  const times = { purvey: [], 'by-hand': [] };
  for (let pair = 0; pair < pairs; pair++) {
    const found = {};
    for (const side of pair % 2 ? ['purvey', 'by-hand'] : ['by-hand', 'purvey']) {
      await services.runInScope({}, async () => {
        // Each company is asked for in both orders.
        const name = `Company ${Math.floor(pair / 2) % 10}`;
        const start = performance.now();
        const rows = await queries[side](name);
        times[side].push((performance.now() - start) * 1e6);
        found[side] = rows.map((car) => car.id);
      });
    }
    assert.equal(found.purvey.length, 10);
    assert.deepEqual(found.purvey, found['by-hand']);
  }
  // The first half is the warm-up.
  return Object.fromEntries(Object.entries(times).map(([side, all]) => [side, median(all.slice(pairs / 2))]));
}
