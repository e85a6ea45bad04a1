import { defineEntity, p } from '@mikro-orm/postgresql';
import { type Application, bootstrap } from '@purvey/application';
import { type EntityService, domainModule } from '@purvey/domain';
import { expect } from 'chai';
import { type TestDatabase, createTestDatabase } from '../../../../test/database.js';
import { refusal } from './shop.js';

const Point = defineEntity({
  name: 'Point',
  embeddable: true,
  properties: { x: p.integer(), y: p.integer() },
});
const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: { code: p.string().unique(), point: () => p.embedded(Point) },
});
const Team = defineEntity({
  name: 'Team',
  properties: { id: p.uuid().primary().defaultRaw('gen_random_uuid()'), name: p.string() },
});
const Trip = defineEntity({
  name: 'Trip',
  properties: {
    id: p.bigint().primary(),
    team: () => p.manyToOne(Team).ref(),
    backup: () => p.manyToOne(Team).mapToPk().nullable(),
    start: () => p.embedded(Place),
    stops: () => p.embedded(Point).array().nullable(),
    notes: p.text().lazy().ref().nullable(),
    paid: p.boolean(),
    seats: p.integer().default(4),
    createdAt: p.datetime().onCreate(() => new Date()),
  },
});
const Crew = defineEntity({
  name: 'Crew',
  properties: { team: () => p.manyToOne(Team).primary(), seat: p.integer().primary(), name: p.string() },
});

describe('input on other kinds of mapping', () => {
  let db: TestDatabase;
  let app: Application;
  type Row = Record<string, unknown>;
  const service = (name: string) =>
    app.services.get('DomainServiceLoader').get(name) as unknown as EntityService<Row>;
  const create = (name: string, data: object) =>
    app.services.runInScope({}, () => service(name).create(data));
  const update = (id: unknown, data: object) =>
    app.services.runInScope({}, () => service('Trip').update(id as bigint, data));
  const rows = (sql: string) => app.services.get('entityManager').getConnection().execute(sql);

  before(async () => {
    db = await createTestDatabase();
    const orm = {
      ...db.orm,
      entities: [Point, Place, Team, Trip, Crew],
      schema: 'sync' as const,
      silent: true,
    };
    app = await bootstrap({
      modules: [domainModule],
      config: { orm, domainServices: { entities: { Team, Trip, Crew } } },
    });
  });
  after(async () => {
    await app?.close();
    await db?.drop();
  });

  it('writes references, plain foreign keys, lazy columns and nested embeddables', async () => {
    const [red, blue] = [await create('Team', { name: 'red' }), await create('Team', { name: 'blue' })];
    const start = { code: 'A', point: { x: '1', y: '2' } };
    const trip = await create('Trip', {
      team: red.id,
      backup: blue.id,
      start,
      stops: [{ x: 3, y: '4' }],
      notes: 'first',
      seats: '',
    });
    expect((trip.team as { unwrap(): Row }).unwrap().name).to.equal('red');
    const changed = await update(trip.id, {
      team: blue.id,
      backup: red.id,
      start: { point: { y: 9 } },
      notes: 'second',
    });
    expect((changed.team as { unwrap(): Row }).unwrap().name).to.equal('blue');
    expect((await rows('select * from trip'))[0]).to.deep.include({
      team_id: blue.id,
      backup_id: red.id,
      start_code: 'A',
      start_point_x: 1,
      start_point_y: 9,
      stops: [{ x: 3, y: 4 }],
      notes: 'second',
      paid: false,
      seats: 4,
    });
    expect(await refusal(create('Trip', { team: red.id, start }))).to.deep.equal({
      'start.code': ['"A" is already in use.'],
    });
  });

  it('reports errors inside embeddables by their path', async () => {
    const messages = await refusal(
      create('Trip', { team: 'no uuid', start: { point: { x: 'x' } }, stops: [{ x: 1 }, 5] }),
    );
    expect(messages).to.have.all.keys(
      'team',
      'start.code',
      'start.point.x',
      'start.point.y',
      'stops.0.y',
      'stops.1',
    );
  });

  it('makes a row whose key includes a relation, once', async () => {
    const { id } = await create('Team', { name: 'green' });
    await create('Crew', { team: id, seat: '1', name: 'driver' });
    expect(await refusal(create('Crew', { team: id, seat: 1, name: 'other' }))).to.have.all.keys(
      'team',
      'seat',
    );
    expect(await rows('select name from crew')).to.deep.equal([{ name: 'driver' }]);
  });
});
