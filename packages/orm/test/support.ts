import { Collection, EntitySchema, defineEntity, p } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { EntityRepository } from '@mikro-orm/postgresql';
import type { EntityManager } from '@mikro-orm/postgresql';
import { bootstrap, loadApplication } from '@purvey/application';
import type { Application, ApplicationOptions, ConfigInput } from '@purvey/application';
import { RepositoryArg, ormModule } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import { inject, injectable } from 'inversify';
import { createTestDatabase } from '../../../test/database.js';
import type { TestDatabase } from '../../../test/database.js';

export interface Clock {
  year: number;
}

@injectable()
export class CarRepository extends EntityRepository<Car> {
  constructor(
    @inject(RepositoryArg.manager) em: EntityManager,
    @inject(RepositoryArg.entity) entity: typeof Car,
    @inject('clock') readonly clock: Clock,
  ) {
    super(em, entity);
  }
}

@Entity()
export class Company {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text', unique: true }) name!: string;
  @Property({ type: 'json', nullable: true }) details?: { tags: string[] };
  @OneToMany(() => Car, (car) => car.company) cars = new Collection<Car>(this);
}

@Entity()
export class Driver {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text' }) name!: string;
}

@Entity({ repository: () => CarRepository })
export class Car {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text' }) model!: string;
  @ManyToOne(() => Company, { nullable: true }) company?: Company;
  @ManyToMany(() => Driver) drivers = new Collection<Driver>(this);
}

export const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary(), text: p.text() } });

export const Tag = new EntitySchema<{ id: number; label: string }>({
  name: 'Tag',
  properties: { id: { type: 'integer', primary: true }, label: { type: 'text' } },
});

export const entities = [Company, Car, Driver, Note, Tag];
export const clock: Clock = { year: 2030 };

/** Options for an application with the entities above and a clock. `config` is a later layer. */
export function optionsFor(orm: OrmConfig, config: ConfigInput = {}): ApplicationOptions {
  const base = {
    name: 'base',
    config: {
      orm: { silent: true, entities: orm.entities ? [] : entities },
      serviceManager: { services: { clock } },
    },
  };
  return { modules: [ormModule, base], config: { ...config, orm }, env: {} };
}

export function boot(orm: OrmConfig, config?: ConfigInput): Promise<Application> {
  return bootstrap(optionsFor({ schema: 'sync', ...orm }, config));
}

export function load(orm: OrmConfig, config?: ConfigInput): Promise<Application> {
  return loadApplication(optionsFor(orm, config));
}

/** One database for the enclosing `describe`. */
export function useDatabase(create = createTestDatabase): TestDatabase {
  const database = {} as TestDatabase;
  before(async () => void Object.assign(database, await create()));
  after(() => database.drop?.());
  return database;
}

/** One application and database for the enclosing `describe`. */
export function useApplication(orm: OrmConfig = {}, config?: ConfigInput) {
  const running = {} as { app: Application; em: EntityManager; database: TestDatabase };
  before(async () => {
    running.database = await createTestDatabase();
    running.app = await boot({ ...running.database.orm, ...orm }, config);
    running.em = running.app.services.get('entityManager');
  });
  after(async () => {
    await running.app?.close();
    await running.database?.drop();
  });
  return running;
}

/** Like `useApplication`, with empty tables for each test and short ways to write and read notes. */
export function useNotes(orm?: OrmConfig, config?: ConfigInput) {
  const running = useApplication(orm, config);
  beforeEach(() => running.em.execute('truncate car_drivers, car, company, driver, note'));
  return {
    running,
    inScope: <T>(work: () => Promise<T>): Promise<T> => running.app.services.runInScope({}, () => work()),
    notes: () => column(running.em, 'note', 'text'),
    /** Past the unit of work. */
    write: (text: string) => running.em.insert(Note, { text }),
    /** Through the unit of work. */
    save: async (text: string) => running.em.persist(running.em.create(Note, { text })).flush(),
  };
}

export const refusal = new Error('refused');
export const fail = (): never => {
  throw refusal;
};

export async function failureOf(
  work: Promise<unknown> | (() => unknown),
): Promise<Error & { code?: string }> {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error as Error;
  }
  return expect.fail('It should have failed.');
}

/** One column of a table, read past any identity map. */
export async function column(em: EntityManager, table: string, name: string): Promise<unknown[]> {
  const rows = await em.execute(`select ${name} as value from ${table} order by id`);
  return rows.map(({ value }) => value);
}
