import { defineEntity, p, Type } from '@mikro-orm/core';
import { type Application, bootstrap } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { ALL } from './shop.js';

const TABLES = [
  'create domain floor as integer check (value between 0 and 40)',
  "create type phase as enum ('new', 'new-ish', 'worn')",
  `create table meter (
    id serial primary key, label char(6), floor floor, phase phase, seal bytea, edits int not null default 0,
    retired boolean not null default false, limits text not null default '1-9'
  )`,
  `create function count_edit() returns trigger language plpgsql
    as 'begin new.edits = old.edits + 1; return new; end'`,
  'create trigger count_edit before update on meter for each row execute function count_edit()',
  `create table charge (
    at timestamptz, id serial, cents int not null, meter_id int not null references meter on delete set null,
    primary key (at, id)
  ) partition by range (at)`,
  "create table charge_2026 partition of charge for values from ('2026-01-01Z') to ('2027-01-01Z')",
  'create table fault (meter_id int references meter, id serial, note text, primary key (meter_id, id))',
  'create table alarm (at timestamptz primary key, meter_id int references meter)',
  'create table badge (code bytea primary key, holder text)',
];

/** Its JSON is not the value that the entity holds. */
class LimitsType extends Type<Set<string>, string> {
  override convertToDatabaseValue = (value: Set<string>) => [...value].join('-');
  override convertToJSValue = (value: string) => new Set(value.split('-'));
  override toJSON = (value: Set<string>) => `${value.size} limits`;
  override getColumnType = () => 'text';
}

const Meter = defineEntity({
  name: 'Meter',
  filters: { working: { cond: { retired: false }, default: true } },
  properties: {
    id: p.integer().primary(),
    label: p.character().length(6).nullable().returning(),
    floor: p.integer().columnType('floor').nullable(),
    phase: p.enum(['new', 'new-ish', 'worn']).nativeEnumName('phase').nullable(),
    seal: p.blob().nullable(),
    edits: p.integer().default(0),
    retired: p.boolean().default(false),
    limits: p.type(LimitsType).defaultRaw("'1-9'"),
    charges: () => p.oneToMany(Charge).mappedBy('meter'),
    alarms: () => p.oneToMany(Alarm).mappedBy('meter'),
    faults: () => p.oneToMany(Fault).mappedBy('meter'),
  },
});
const Charge = defineEntity({
  name: 'Charge',
  properties: {
    at: p.datetime().primary(),
    id: p.integer().primary().autoincrement(),
    cents: p.integer(),
    meter: () => p.manyToOne(Meter),
  },
});
const Fault = defineEntity({
  name: 'Fault',
  properties: {
    meter: () => p.manyToOne(Meter).primary(),
    id: p.integer().primary().autoincrement(),
    note: p.text().nullable(),
  },
});
const Alarm = defineEntity({
  name: 'Alarm',
  properties: { at: p.datetime().primary(), meter: () => p.manyToOne(Meter).nullable() },
});
const Badge = defineEntity({
  name: 'Badge',
  properties: { code: p.blob().primary(), holder: p.text().nullable() },
});

describe('resources on tables that were written in SQL', function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let app: Application;

  const sql = async (text: string) =>
    (await app.services.get('entityManager').execute(text)).map(Object.values);
  const service = (name: string) => app.services.get('DomainServiceLoader').get(name) as never;

  async function call(method: string, url: string, payload?: object) {
    const response = await app.services.get('fastify').inject({ method: method as 'GET', url, payload });
    const body = response.body ? response.json() : undefined;
    return { status: response.statusCode, body, location: response.headers.location as string };
  }
  const filtered = (filter: string) => call('GET', `/meters?filter=${encodeURIComponent(filter)}`);
  const idsOf = async (filter: string) => (await filtered(filter)).body.items.map(({ id }) => id);

  before(async () => {
    database = await createTestDatabase();
    const meter = ['label', 'floor', 'phase', 'seal', 'retired'];
    app = await bootstrap({
      modules: [resourcesModule],
      env: {},
      config: {
        http: { listen: false, logger: false },
        orm: { ...database.orm, entities: [Meter, Charge, Fault, Alarm, Badge], silent: true },
        domainServices: {
          entities: {
            Meter: { entity: Meter, writable: [...meter, 'charges.at', 'charges.cents', 'faults.note'] },
            Charge: { entity: Charge, writable: ['at', 'cents', 'meter'] },
            Fault: { entity: Fault, writable: ['meter', 'note'] },
            Badge: { entity: Badge, writable: ['code', 'holder'] },
            Alarm,
          },
        },
        resources: {
          meters: {
            service: 'Meter',
            actions: ALL,
            fields: ['id', 'edits', 'limits', ...meter, 'charges.at', 'faults.note'],
            filter: ['floor', 'phase'],
          },
          charges: { service: 'Charge', actions: ALL, fields: ['at', 'id', 'cents', 'meter.floor'] },
          faults: { service: 'Fault', actions: ALL, fields: ['meter', 'id', 'note'] },
          badges: { service: 'Badge', actions: ALL, fields: ['code', 'holder'] },
        },
      },
    });
    for (const statement of TABLES) await sql(statement);
  });

  beforeEach(async () => {
    await sql('truncate meter, charge, fault, alarm, badge restart identity');
    await sql("insert into meter (floor, phase) values (1, 'new'), (2, 'new-ish'), (3, 'worn')");
  });

  after(async () => {
    await app?.close();
    await database?.drop();
  });

  describe('with a composite key whose last part is generated', () => {
    const at = '2026-03-01T10:00:00.000Z';

    it('keep the first part of a new row, be it a column or a relation', async () => {
      for (const [path, sent, expected] of [
        ['/charges', { at, cents: 5, meter: 2 }, { at, id: 1, cents: 5, meter: { floor: 2 } }],
        ['/faults', { meter: 2, note: 'leak' }, { meter: 2, id: 1, note: 'leak' }],
      ] as const) {
        const { body, location } = await call('POST', path, sent);
        expect(body).to.eql(expected);
        expect((await call('GET', location)).body).to.eql(expected);
      }
    });

    it('keep it for rows that are inserted together', async () => {
      const times = [at, '2026-04-01T10:00:00.000Z'];
      const faults = [{ note: 'leak' }, { note: 'rust' }];
      const { body } = await call('POST', '/meters', {
        charges: times.map((at) => ({ at, cents: 1 })),
        faults,
      });
      expect(body.charges.map((charge) => charge.at)).to.eql(times);
      expect(body.faults).to.eql(faults);
      expect(await sql('select meter_id from fault')).to.eql([[body.id], [body.id]]);
    });
  });

  describe('with microseconds in a key', () => {
    beforeEach(() =>
      sql(`insert into charge (at, cents, meter_id)
        values ('2026-03-01 10:00:00.123456Z', 5, 1), ('2026-03-01 10:00:00.123789Z', 6, 2)`),
    );

    it('reach a row by the key that the list gave', async () => {
      const [first] = (await call('GET', '/charges')).body.items;
      const url = `/charges/${first.at},${first.id}`;
      expect((await call('GET', url)).body).to.eql(first);
      expect((await call('PATCH', url, { cents: 7, meter: 3 })).body).to.eql({
        ...first,
        cents: 7,
        meter: { floor: 3 },
      });
      expect(await sql('select cents from charge order by id')).to.eql([[7], [6]]);
      expect((await call('DELETE', url)).status).to.equal(204);
      expect((await call('DELETE', url)).status).to.equal(404);
      expect(await sql('select cents from charge')).to.eql([[6]]);
    });

    it('do not guess between two rows, nor round a key that was not rounded', async () => {
      for (const at of ['2026-03-01T10:00:00.123000Z', '2026-03-01T10:00:00.123457Z'])
        expect((await call('GET', `/charges/${at},1`)).status, at).to.equal(404);
      await sql('update charge set id = 1');
      expect((await call('GET', '/charges/2026-03-01T10:00:00.123Z,1')).status).to.equal(404);
      await sql("insert into charge values ('2026-03-01 10:00:00.123Z', 1, 9, 1)");
      expect((await call('GET', '/charges/2026-03-01T10:00:00.123Z,1')).body.cents).to.equal(9);
      expect((await call('PATCH', '/charges/2026-03-01T10:00:00.123456Z,1', {})).body.cents).to.equal(5);
    });

    it('let an entity stand for its row in criteria, and its key in a lock', async () => {
      await sql(
        "insert into alarm values ('2026-03-01 10:00:00.123456Z', 1), ('2026-03-01 10:00:00.124Z', 2)",
      );
      await app.services.runInScope({}, async () => {
        const charges = service('Charge');
        const charge = await charges.getOne({ cents: 5 });
        const alarm = await service('Alarm').getOne({ meter: 1 });
        for (const [criteria, expected] of [
          [{ charges: charge }, [1]],
          [{ 'charges !=': charge }, [2]],
          [{ alarms: alarm }, [1]],
          [{ 'alarms in': ['2026-03-01T10:00:00.124Z', alarm] }, [1, 2]],
          [{ 'alarms not in': [alarm] }, [2]],
        ]) {
          const found = await service('Meter').find(criteria, { orderBy: 'id' });
          expect(found.map(({ id }) => id)).to.eql(expected);
        }
        const locked = await charges.transactional(() => charges.getById([charge.at, 1], { lock: 'update' }));
        expect(locked.cents).to.equal(5);
      });
    });
  });

  it('answer a write with what the database made of it', async () => {
    const { body } = await call('PATCH', '/meters/1', { label: 'ab' });
    expect(body).to.include({ edits: 1, label: 'ab    ', limits: '2 limits' });
    expect((await call('GET', '/meters/1')).body).to.eql(body);
    expect((await call('POST', '/meters', { label: 'cd' })).body.label).to.equal('cd    ');
  });

  it("keep a custom type's value when a lock brings an entity up to date", () =>
    app.services.runInScope({}, async () => {
      const meters = service('Meter');
      const meter = await meters.getById(1);
      await sql('update meter set floor = null');
      await meters.transactional(() => meters.getById(1, { lock: 'update' }));
      expect(meter).to.deep.include({ floor: null, limits: new Set(['1', '9']) });
    }));

  it("keep a custom type's value when a listener refuses a write", () =>
    app.services.runInScope({}, async () => {
      const meters = service('Meter');
      const meter = Object.assign(await meters.getById(1), { floor: 9 });
      const detach = meters.events.attach('persist.pre', () => Promise.reject(new Error('Not now.')));
      const outcome = await meters.persist(meter).catch((error: Error) => error.message);
      detach();
      expect(outcome).to.equal('Not now.');
      expect(meter).to.deep.include({ floor: 1, limits: new Set(['1', '9']) });
    }));

  it('answer an update that takes the row out of sight', async () => {
    const { body } = await call('PATCH', '/meters/1', { retired: true });
    expect(body).to.deep.include({ id: 1, retired: true, charges: [] });
    expect((await call('GET', '/meters/1')).status).to.equal(404);
  });

  it('take bytes back as they send them, in a key too', async () => {
    expect((await call('PATCH', '/meters/1', { seal: '/wAB' })).body.seal).to.equal('/wAB');
    expect(await sql("select encode(seal, 'hex') from meter where id = 1")).to.eql([['ff0001']]);
    for (const seal of ['not base64', '/wA', 7])
      expect((await call('PATCH', '/meters/1', { seal })).body.errors).to.have.all.keys('seal');
    const badge = { code: '/wAB', holder: 'ann' };
    const { location } = await call('POST', '/badges', badge);
    expect((await call('GET', location)).body).to.eql(badge);
    expect((await call('GET', '/badges/none!')).status).to.equal(404);
  });

  it('hold a domain over integers to whole numbers', async () => {
    expect((await call('PATCH', '/meters/1', { floor: 1.5 })).body.errors).to.eql({
      floor: ['Enter a whole number.'],
    });
    expect((await filtered("floor = 'top'")).status).to.equal(400);
    expect(await idsOf("floor = '2' or floor > 2.5")).to.eql([2, 3]);
  });

  it('search an enum type as text', async () => {
    expect(await idsOf("phase starts with 'new'")).to.eql([1, 2]);
    expect(await idsOf("phase not ilike '%ISH'")).to.eql([1, 3]);
  });

  it('name the field for which there is no partition', async () => {
    const { body } = await call('POST', '/charges', { at: '2030-01-01', cents: 1, meter: 1 });
    expect(body).to.deep.include({ status: 422, errors: { at: ['This value is not allowed.'] } });
  });

  it('refuse to remove a row that others cannot be unlinked from', async () => {
    await call('POST', '/charges', { at: '2026-03-01', cents: 1, meter: 1 });
    expect((await call('DELETE', '/meters/1')).body).to.include({ status: 409, code: 'ROW_IN_USE' });
  });
});
