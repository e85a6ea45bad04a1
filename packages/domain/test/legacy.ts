import { defineEntity, p } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { bootstrap, type Application, type ConfigInput } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { httpModule } from '@purvey/fastify';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';

// Tables as people have them: written in SQL, with constraints, types and triggers that the mapping does not know.
const TABLES = `
  create domain year as integer check (value between 1901 and 2155);
  create table town (id serial primary key, name text not null, gone boolean not null default false);
  create table owner (
    id serial primary key, name text not null, email text, gone boolean not null default false,
    town_id int references town, version int not null default 1
  );
  create table pet (
    id serial primary key, name text not null, legs int not null default 4 check (legs >= 0),
    born date, seen timestamptz, fee numeric(4, 2) constraint fair_price check (fee <> 13), chipped year,
    note text not null default '', host inet, code char(8), labels text[], scores int[], data jsonb,
    filter text, sort int, version int not null default 1, owner_id int references owner on delete restrict
  );
  create table visit (
    id serial primary key, at timestamptz not null default now(), ended timestamp, room int,
    pet_id int references pet on delete cascade, town_id int not null references town deferrable initially deferred,
    constraint one_at_a_time exclude using gist (int4range(room, room, '[]') with &&) where (room is not null)
  );
  create table reading (at timestamptz, probe int, value int not null check (value < 100), primary key (at, probe))
    partition by range (probe);
  create table reading_low partition of reading for values from (0) to (100);
  create table song (id serial primary key, title text not null, plays int not null, owner_id int references owner);
  create table rate (id serial primary key, percent int not null);
  create table bill (id serial primary key, rate_id int references rate, visit_id int not null references visit);
`;

const id = () => p.integer().primary();
const live = { live: { cond: { gone: false }, default: true } };

export const Town = defineEntity({
  name: 'Town',
  filters: live,
  properties: {
    id: id(),
    name: p.text(),
    gone: p.boolean().default(false),
    visits: () => p.oneToMany(Visit).mappedBy('town'),
  },
});
export const Owner = defineEntity({
  name: 'Owner',
  filters: live,
  properties: {
    id: id(),
    name: p.text(),
    email: p.text().nullable(),
    gone: p.boolean().default(false),
    version: p.integer().version(),
    town: () => p.manyToOne(Town).nullable(),
    pets: () => p.oneToMany(Pet).mappedBy('owner'),
  },
});
export const Pet = defineEntity({
  name: 'Pet',
  properties: {
    id: id(),
    name: p.text(),
    legs: p.integer().default(4),
    born: p.date().nullable(),
    seen: p.datetime().nullable(),
    fee: p.decimal().precision(4).scale(2).nullable(),
    chipped: p.integer().columnType('year').nullable(),
    note: p.text().nullable().default(''),
    host: p.string().columnType('inet').nullable(),
    code: p.string().columnType('char(8)').nullable(),
    labels: p.array().nullable(),
    scores: p.array(Number).columnType('int[]').nullable(),
    data: p.json().nullable(),
    filter: p.text().nullable(),
    sort: p.integer().nullable(),
    version: p.integer().version(),
    owner: () => p.manyToOne(Owner).nullable(),
    visits: () => p.oneToMany(Visit).mappedBy('pet'),
  },
});
export const Visit = defineEntity({
  name: 'Visit',
  properties: {
    id: id(),
    at: p.datetime().defaultRaw('now()'),
    ended: p.datetime().columnType('timestamp').nullable(),
    room: p.integer().nullable(),
    pet: () => p.manyToOne(Pet).nullable(),
    town: () => p.manyToOne(Town),
  },
});
export const Reading = defineEntity({
  name: 'Reading',
  properties: { at: p.datetime().primary(), probe: p.integer().primary(), value: p.integer() },
});
export const Song = defineEntity({
  name: 'Song',
  orderBy: { title: 'desc' },
  properties: { id: id(), title: p.text(), plays: p.integer(), owner: () => p.manyToOne(Owner).nullable() },
});
export const Rate = defineEntity({
  name: 'Rate',
  readonly: true,
  properties: { id: id(), percent: p.integer() },
});
export const Bill = defineEntity({
  name: 'Bill',
  properties: { id: id(), rate: () => p.manyToOne(Rate).nullable(), visit: () => p.manyToOne(Visit) },
});
/** A view with no key, whose rows can be alike in every column. */
export const Sighting = defineEntity({
  name: 'Sighting',
  expression: 'select name, legs, seen from pet',
  properties: { name: p.text(), legs: p.integer(), seen: p.datetime().nullable() },
});

export const entities = { Town, Owner, Pet, Visit, Reading, Song, Rate, Bill, Sighting };

/** An application on those tables. Its tests commit, since what they test includes commits that fail. */
export class Legacy {
  app!: Application;
  /** The SQL sent since the list was last emptied. */
  readonly queries: string[] = [];
  #database: TestDatabase | undefined;
  #work: () => unknown = () => undefined;

  constructor(config: ConfigInput = {}) {
    before(async () => {
      this.#database = await createTestDatabase();
      const onQuery = (sql: string) => (this.queries.push(sql), sql);
      const base = {
        orm: { ...this.#database.orm, entities: Object.values(entities), silent: true, onQuery },
        http: { listen: false, logger: false },
        controllers: { services: { any: { act: async () => (await this.#work(), {}) } } },
        routes: { act: { method: 'POST', path: '/', controller: 'any', action: 'act' } },
        domainServices: { entities },
      };
      this.app = await bootstrap({
        modules: [domainModule, httpModule, { name: 'legacy', config: base }],
        config,
      });
      await this.sql(TABLES);
    });
    beforeEach(() =>
      this.sql('truncate town, owner, pet, visit, reading, song, rate, bill restart identity'),
    );
    after(async () => {
      await this.app?.close();
      await this.#database?.drop();
    });
  }

  get em(): EntityManager {
    return this.app.services.get('entityManager');
  }

  get isServer(): boolean {
    return this.#database!.kind === 'postgres';
  }

  service(name: string) {
    return this.app.services.get('DomainServiceLoader').get(name) as never;
  }

  /** Runs statements, and gives the rows of the last as lists of values. */
  async sql(statements: string): Promise<unknown[][]> {
    let rows: object[] = [];
    for (const statement of statements.split(/;\s*\n/))
      if (statement.trim()) rows = await this.em.execute(statement);
    return rows.map(Object.values);
  }

  scoped<R>(work: () => Promise<R>): Promise<R> {
    return this.app.services.runInScope({}, work);
  }

  /** A test that runs in a scope. */
  it(name: string, body: () => Promise<unknown>): void {
    it(name, async () => void (await this.scoped(body)));
  }

  /** What a client is told when a request does `work`. */
  async answer(work: () => unknown) {
    this.#work = work;
    const response = await this.app.services.get('fastify').inject({ method: 'POST', url: '/' });
    return { ...response.json(), status: response.statusCode };
  }
}

/** The items of every page from a cursor on: forward with `first`, and backward with `last`. */
export async function walk(service, criteria: unknown, options: Record<string, unknown>) {
  const items = [];
  for (let pages = 0; pages < 200; pages++) {
    const page = await service.findByCursor(criteria, options);
    items.splice(options.last ? 0 : items.length, 0, ...page.items);
    if (!(options.last ? page.hasPrevPage : page.hasNextPage)) return items;
    options = options.last ? { ...options, before: page.startCursor } : { ...options, after: page.endCursor };
  }
  throw new Error('The pages do not end.');
}
