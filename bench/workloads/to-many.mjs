import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/core';
import { bootstrap } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { tsImport } from 'tsx/esm/api';
import { median } from '../timing.mjs';

const id = () => p.integer().primary();
const Owner = defineEntity({
  name: 'Owner',
  properties: {
    id: id(),
    age: p.integer(),
    pets: () => p.oneToMany(Pet).mappedBy('owner'),
    clubs: () => p.manyToMany(Club),
  },
});
const Pet = defineEntity({
  name: 'Pet',
  properties: {
    id: id(),
    legs: p.integer(),
    owner: () => p.manyToOne(Owner).nullable().index(),
    visits: () => p.oneToMany(Visit).mappedBy('pet'),
  },
});
const Visit = defineEntity({
  name: 'Visit',
  filters: { held: { cond: { cancelled: false }, default: true } },
  properties: { id: id(), fee: p.integer(), cancelled: p.boolean(), pet: () => p.manyToOne(Pet).index() },
});
const Club = defineEntity({ name: 'Club', properties: { id: id(), name: p.text() } });

const pet = (more = '') => `exists (select 1 from pet p where p.owner_id = o.id ${more})`;
const visit = (more = '') =>
  `exists (select 1 from visit v where v.pet_id = p.id and not v.cancelled ${more})`;
const member = 'exists (select 1 from owner_clubs m where m.owner_id = o.id)';
const inClub = `exists (select 1 from owner_clubs m join club c on c.id = m.club_id where m.owner_id = o.id and c.name like 'club 1%')`;
const sibling = 'exists (select 1 from pet s where s.owner_id = p.owner_id and s.legs = 3)';

/** Each to-many form: the service, the criteria, and the condition as one would write it in SQL. */
const FORMS = [
  ['Owner', 'pets is null', `not ${pet()}`],
  ['Owner', 'pets is not null', pet()],
  ['Owner', 'pets.legs = 3', pet('and p.legs = 3')],
  ['Owner', 'pets.legs != 3', pet('and p.legs != 3')],
  ['Owner', 'not pets.legs = 3', `not ${pet('and p.legs = 3')}`],
  ['Owner', 'pets.legs > 1 and pets.legs < 4', pet('and p.legs > 1 and p.legs < 4')],
  ['Owner', 'age < 30 or pets is null', `o.age < 30 or not ${pet()}`],
  ['Owner', 'pets.visits.fee > 50', pet(`and ${visit('and v.fee > 50')}`)],
  ['Owner', 'not pets.visits.fee > 50', `not ${pet(`and ${visit('and v.fee > 50')}`)}`],
  ['Owner', 'clubs is null', `not ${member}`],
  ['Owner', "clubs.name like 'club 1%'", inClub],
  ['Owner', "not clubs.name like 'club 1%'", `not ${inClub}`],
  ['Pet', 'visits is null', `not ${visit()}`],
  ['Pet', 'owner.pets.legs = 3', sibling],
  ['Pet', 'not owner.pets.legs = 3', `not ${sibling}`],
];

/**
 * Nanoseconds per `service.count` and per the same count in SQL, for the form where the finder does worst.
 * Every form's figures go to stderr. Each table but that of the clubs has `rows` rows.
 */
export function toMany(_library, { smoke }, { rows }) {
  return withOwners(smoke ? 300 : rows, async (services) => {
    const figures = [];
    for (const form of FORMS) figures.push(await compare(services, form, smoke));
    return figures.reduce((worst, next) => (ratioOf(next) > ratioOf(worst) ? next : worst));
  });
}

async function withOwners(rows, work) {
  const { createTestDatabase } = await tsImport('../../test/database.ts', import.meta.url);
  const database = await createTestDatabase();
  let app;
  try {
    app = await bootstrap({
      modules: [domainModule],
      config: {
        orm: { ...database.orm, entities: [Owner, Pet, Visit, Club], schema: 'sync', silent: true },
        domainServices: { entities: { Owner, Pet } },
      },
    });
    await fill(app.services.get('entityManager'), rows);
    return await work(app.services);
  } finally {
    await app?.close();
    await database.drop();
  }
}

const ratioOf = (figure) => figure.purvey / figure['by-hand'];

async function fill(em, rows) {
  const each = `from generate_series(1, ${rows}) i`;
  const some = (salt, count) => `1 + abs(hashint4(i + ${salt * rows})::bigint) % ${count}`;
  for (const statement of [
    `insert into owner select i, ${some(1, 80)} ${each}`,
    `insert into pet (id, legs, owner_id) select i, ${some(2, 5)}, case when i % 10 > 0 then ${some(3, rows)} end ${each}`,
    `insert into visit (id, fee, cancelled, pet_id) select i, ${some(4, 100)}, i % 7 = 0, ${some(5, rows)} ${each}`,
    "insert into club select i, 'club ' || i from generate_series(1, 100) i",
    `insert into owner_clubs (owner_id, club_id) select ${some(6, rows)}, ${some(7, 100)} ${each} on conflict do nothing`,
    'vacuum analyze',
  ]) {
    await em.execute(statement);
  }
}

/** The two take turns, for at least five pairs and about a second and a half. The first pair is the warm-up. */
async function compare(services, [name, criteria, condition], smoke) {
  const service = services.get('DomainServiceLoader').get(name);
  const sql = `select count(*)::int from ${name === 'Owner' ? 'owner o' : 'pet p'} where ${condition}`;
  const queries = {
    purvey: () => service.count(criteria),
    'by-hand': async () => (await services.get('entityManager').execute(sql))[0].count,
  };
  const times = { purvey: [], 'by-hand': [] };
  const end = performance.now() + 1500;
  for (let pair = 0; smoke ? pair < 2 : pair < 6 || performance.now() < end; pair++) {
    const counts = {};
    for (const side of pair % 2 ? ['purvey', 'by-hand'] : ['by-hand', 'purvey']) {
      const start = performance.now();
      counts[side] = await services.runInScope({}, queries[side]);
      if (pair > 0) times[side].push((performance.now() - start) * 1e6);
    }
    assert.ok(counts.purvey > 0, criteria);
    assert.equal(counts.purvey, counts['by-hand'], criteria);
  }
  const figure = { purvey: median(times.purvey), 'by-hand': median(times['by-hand']) };
  const [own, byHand] = Object.values(figure).map((time) => (time / 1e6).toFixed(1));
  if (!smoke)
    console.error(
      `  ${ratioOf(figure).toFixed(2)} × (${own} ms, by hand ${byHand} ms)  ${name}: ${criteria}`,
    );
  return figure;
}

/** Growth of the live heap, in bytes, between the first tenth of an `iterate()` over 200,000 rows and its peak. */
export function iterate(_library, { smoke }) {
  const rows = smoke ? 3000 : 200_000;
  return withOwners(rows, (services) =>
    services.runInScope({}, async () => {
      const heap = [];
      let seen = 0;
      for await (const pet of services
        .get('DomainServiceLoader')
        .get('Pet')
        .iterate({}, { populate: ['owner'] })) {
        assert.equal(pet.id, ++seen);
        if (seen % (rows / 10) > 0) continue;
        globalThis.gc();
        heap.push(process.memoryUsage().heapUsed);
      }
      assert.equal(seen, rows);
      return Math.max(...heap) - heap[0];
    }),
  );
}
