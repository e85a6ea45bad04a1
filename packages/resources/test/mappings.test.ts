import { defineEntity, EntitySchema, p } from '@mikro-orm/core';
import { type Application, bootstrap, type ConfigInput, loadApplication } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { expectValidDocument, responseChecker } from '../../../test/openapi.js';
import { ALL } from './shop.js';

const Stop = defineEntity({
  name: 'Stop',
  embeddable: true,
  properties: { town: p.string(), since: p.datetime().nullable(), pin: p.string().nullable().hidden() },
});
const Depot = defineEntity({
  name: 'Depot',
  properties: { id: p.integer().primary(), code: p.string().unique() },
});
const Licence = defineEntity({
  name: 'Licence',
  properties: {
    van: () => p.oneToOne(Van).owner().primary(),
    grade: p.string(),
    issuer: () => p.manyToOne(Depot).targetKey('code'),
  },
});

abstract class Vehicle {
  id!: number;
  tenant!: string;
}
class Van extends Vehicle {
  plate!: string;
  get label() {
    return `Van ${this.plate}`;
  }
}
const vehicleSchema = new EntitySchema<Vehicle>({
  class: Vehicle as never,
  abstract: true,
  properties: { id: { type: 'integer', primary: true }, tenant: { type: 'string', default: 'ours' } },
});
const vanSchema = new EntitySchema({
  class: Van,
  extends: vehicleSchema,
  properties: {
    plate: { type: 'string' },
    label: { type: 'string', persist: false, getter: true },
    stops: { kind: 'embedded', entity: () => Stop, array: true, nullable: true },
    home: { kind: 'm:1', entity: () => Depot, mapToPk: true, nullable: true },
    licence: { kind: '1:1', entity: () => Licence, mappedBy: 'van' },
  },
} as never);
const Tally = defineEntity({
  name: 'Tally',
  expression: 'select tenant, count(*)::int as vans from van group by 1',
  properties: { tenant: p.string(), vans: p.integer() },
});

const config: ConfigInput = {
  http: { listen: false, logger: false },
  domainServices: {
    entities: {
      Depot: { entity: Depot, writable: ['code'] },
      Van: {
        entity: Van,
        writable: ['plate', 'stops', 'home'],
        defaultFilters: { own: { tenant: 'ours' } },
      },
      Licence: { entity: Licence, writable: ['van', 'grade', 'issuer'] },
      Tally,
    },
  },
  resources: {
    depots: { service: 'Depot', actions: ['create'], fields: ['id'] },
    vans: {
      service: 'Van',
      actions: ALL,
      fields: ['id', 'label', 'stops', 'home', 'licence.grade'],
    },
    licences: { service: 'Licence', actions: ALL, fields: ['van.plate', 'grade', 'issuer'] },
    tallies: { service: 'Tally', actions: ['list'], fields: ['tenant', 'vans'], sort: ['tenant'] },
  },
};
const entities = [Stop, Depot, Licence, vehicleSchema, vanSchema, Tally];

describe('resources on less usual mappings', function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let app: Application;
  let expectDescribed: ReturnType<typeof responseChecker>;

  async function call(method: string, url: string, payload?: object) {
    const response = await app.services.get('fastify').inject({ method: method as 'GET', url, payload });
    const body = response.body ? response.json() : undefined;
    expectDescribed(method, url, response.statusCode, response.headers['content-type'] as string, body);
    return { body, location: response.headers.location as string };
  }

  before(async () => {
    database = await createTestDatabase();
    app = await bootstrap({
      modules: [resourcesModule],
      env: {},
      config: { ...config, orm: { ...database.orm, entities, schema: 'sync', silent: true } },
    });
    const document = (await app.services.get('fastify').inject('/docs/json')).json();
    await expectValidDocument(document);
    expectDescribed = responseChecker(document);
  });

  after(async () => {
    await app?.close();
    await database?.drop();
  });

  it('sends inherited fields, getters, lists of embeddables and each kind of to-one relation', async () => {
    const depot = (await call('POST', '/depots', { code: 'north' })).body.id;
    const stop = { town: 'Lund', since: '2024-05-31T10:00:00.000Z' };
    const { body, location } = await call('POST', '/vans', {
      plate: 'AB 1',
      stops: [{ ...stop, pin: '1' }],
      home: depot,
    });
    const van = {
      id: body.id,
      label: 'Van AB 1',
      stops: [stop],
      home: depot,
      licence: null,
    };
    expect(body).to.eql(van);
    expect((await call('GET', location)).body).to.eql(van);

    const licence = await call('POST', '/licences', { van: van.id, grade: 'C', issuer: depot });
    expect(licence.body).to.eql({ van: { plate: 'AB 1' }, grade: 'C', issuer: depot });
    expect(licence.location).to.equal(`/licences/${van.id}`);
    expect((await call('GET', licence.location)).body).to.eql({
      van: { plate: 'AB 1' },
      grade: 'C',
      issuer: depot,
    });
    expect((await call('GET', location)).body.licence).to.eql({ grade: 'C' });
  });

  it("keeps every action within the service's default filters, and lists an entity with no key", async () => {
    const [row] = await app.services.runInScope({}, () =>
      app.services
        .get('entityManager')
        .execute("insert into van (plate, tenant) values ('X', 'theirs') returning id"),
    );
    expect(JSON.stringify((await call('GET', '/vans')).body)).not.to.include('Van X');
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      expect(
        (await call(method, `/vans/${row!.id}`, method === 'PATCH' ? { plate: 'Y' } : undefined)).body.status,
      ).to.equal(404);
    }
    expect((await call('GET', '/tallies?sort=-tenant')).body.items[0]).to.eql({ tenant: 'theirs', vans: 1 });
  });

  it('checks an entity on a named connection, and refuses what a keyless one cannot do', async () => {
    await using other = await loadApplication({
      modules: [resourcesModule],
      config: {
        orm: { entities: [Tally], connections: { fleet: { entities: [Depot] } } },
        domainServices: { entities: { Tally, Depot: { entity: Depot, connection: 'fleet' } } },
        resources: {
          depots: { service: 'Depot', fields: ['cdoe'] },
          tallies: { service: 'Tally', actions: ['show', 'create'], fields: ['vans'] },
        },
      },
    });
    expect(
      other.check().problems.map(({ message }) => message.split('\n')[0]!.split(' ').slice(1).join(' ')),
    ).to.eql([
      'resources.depots.fields.0 is "cdoe". Depot has no field "cdoe".',
      'resources.tallies.actions has "show", but Tally has no primary key.',
      'resources.tallies.actions has "create", but Tally is read-only.',
    ]);
  });
});
