import { defineEntity, p, Type } from '@mikro-orm/core';
import { expect } from 'chai';
import { Blog, failure, type PostService } from './blog.js';

/** The entity sees 'A1' where the column holds 'key-A1'. */
class PrefixedType extends Type<string | null, string | null> {
  override convertToDatabaseValue = (value: string | null) => value && `key-${value}`;
  override convertToJSValue = (value: string | null) => value && value.slice(4);
  override getColumnType = () => 'text';
}

class SerialType extends Type<string, string> {
  override getColumnType = () => 'bigint';
}

const Depot = defineEntity({
  name: 'Depot',
  orderBy: { name: 'desc' },
  properties: {
    code: p.type(PrefixedType).primary(),
    name: p.string(),
    vehicles: () => p.oneToMany(Vehicle).mappedBy('depot'),
  },
});
const Point = defineEntity({ name: 'Point', embeddable: true, properties: { x: p.integer() } });
const Route = defineEntity({
  name: 'Route',
  embeddable: true,
  properties: { start: () => p.embedded(Point), via: () => p.manyToOne(Depot).nullable() },
});
const Vehicle = defineEntity({
  name: 'Vehicle',
  discriminatorColumn: 'kind',
  abstract: true,
  properties: {
    id: p.integer().primary(),
    kind: p.string(),
    serial: p.type(SerialType).nullable(),
    gear: p.enum([1, 2]),
    notes: p.text().lazy(),
    built: p.type('Date').columnType('date'),
    labels: p.array().nullable(),
    stops: () => p.embedded(Point).array().nullable(),
    route: () => p.embedded(Route),
    depot: () => p.manyToOne(Depot).ref(),
    spare: () => p.manyToOne(Depot).mapToPk().nullable(),
    nickname: p.string().persist(false).nullable(),
  },
});
const Van = defineEntity({ name: 'Van', extends: Vehicle, discriminatorValue: 'van', properties: {} });
const Truck = defineEntity({
  name: 'Truck',
  extends: Vehicle,
  discriminatorValue: 'truck',
  properties: { load: p.integer().nullable() },
});

describe('the finder, on less common mappings', () => {
  const blog = new Blog({
    orm: { entities: [Depot, Point, Route, Vehicle, Van, Truck] },
    domainServices: { entities: { Depot, Vehicle, Truck } },
  });
  const service = (name: string) => blog.service<PostService>(name);
  const keys = (rows: object[]) => rows.map((row) => ('code' in row ? row.code : 'id' in row && row.id));

  const withRows = (body: (clear: () => void) => Promise<void>) =>
    blog.test(async (em) => {
      const [north, south] = ['north', 'south'].map((name) =>
        em.create(Depot, { code: name[0]!, name } as never),
      );
      await em.flush();
      const rows = [
        [
          Van,
          {
            id: 1,
            gear: 2,
            serial: '9007199254740993',
            notes: 'z',
            built: new Date('2020-01-02'),
            route: { start: { x: 5 }, via: south },
            depot: north,
            labels: ['a'],
            stops: [{ x: 1 }],
          },
        ],
        [
          Truck,
          {
            id: 2,
            gear: 1,
            notes: 'y',
            built: new Date('2020-01-01'),
            route: { start: { x: 3 } },
            depot: south,
            spare: 'n',
            load: 9,
          },
        ],
      ] as const;
      for (const [entity, data] of rows) em.create(entity as never, data as never);
      await em.flush();
      em.clear();
      await body(() => em.clear());
    });

  it(
    'searches through them',
    withRows(async () => {
      const cases: [string, unknown, unknown[]][] = [
        ['Vehicle', 'gear = 2', [1]],
        ['Vehicle', 'serial = 9007199254740993', [1]],
        ['Vehicle', "notes like 'z%' and built = '2020-01-02' and labels is not null", [1]],
        ['Vehicle', "route.start.x > 4 and route.via.name = 'south'", [1]],
        ['Vehicle', { 'route.via': null }, [2]],
        ['Vehicle', { depot: 'n' }, [1]],
        ['Vehicle', { 'depot in': ['s', 'x'], spare: 'n', 'spare.name': 'north', 'depot.code': 's' }, [2]],
        ['Truck', 'id > 0 or load = 9', [2]],
        ['Truck', { kind: 'van' }, []],
        ['Depot', { 'vehicles.spare': 'n' }, ['s']],
        ['Depot', "not vehicles.route.via.code = 's'", ['s']],
      ];
      for (const [name, criteria, expected] of cases) {
        expect(keys(await service(name).find(criteria as never)), JSON.stringify(criteria)).to.deep.equal(
          expected,
        );
      }
      for (const criteria of ['gear = 3', "nickname = 'x'", "labels = 'a'", 'stops is null']) {
        await blog.refuses(() => service('Vehicle').find(criteria));
      }
    }),
  );

  it(
    'finds by a key of a custom type, and keeps a subclass to its own rows',
    withRows(async () => {
      expect(await service('Depot').getById('n')).to.include({ name: 'north' });
      expect(await service('Vehicle').getById(2)).to.include({ kind: 'truck' });
      expect(await failure(service('Truck').getById(1))).to.include({ code: 'ENTITY_NOT_FOUND' });
      await service('Vehicle').remove(await service('Truck').getById(2));
      expect(await service('Truck').exists()).to.equal(false);
    }),
  );

  it(
    "keeps the entity's own order ahead of the tie-break",
    withRows(async () => {
      expect(keys((await service('Depot').paginate()).items)).to.deep.equal(['s', 'n']);
    }),
  );

  it(
    'pages by cursor over them',
    withRows(async (clear) => {
      for (const orderBy of [
        'gear',
        'notes',
        'built',
        'route.start.x',
        '-depot',
        '-depot.name',
        'spare',
        '-route.via.name',
      ]) {
        clear();
        const first = await service('Vehicle').findByCursor({}, { orderBy, first: 1 });
        const rest = await service('Vehicle').findByCursor({}, { orderBy, after: first.endCursor });
        expect(keys([...first.items, ...rest.items]), orderBy).to.deep.equal([2, 1]);
      }
    }),
  );
});
