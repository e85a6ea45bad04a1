import { join } from 'node:path';
import { EntityRepositoryType, EntitySchema, RequestContext, defineEntity, p } from '@mikro-orm/core';
import { EntityRepository } from '@mikro-orm/postgresql';
import type { EntityManager } from '@mikro-orm/postgresql';
import { bootstrap } from '@purvey/application';
import { ormModule, repository } from '@purvey/orm';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import { inject, injectable } from 'inversify';
import { Car, CarRepository, Company, Driver, Note, Tag } from './support.js';
import {
  boot,
  clock,
  entities,
  failureOf,
  load,
  optionsFor,
  useApplication,
  useDatabase,
} from './support.js';
import type { Clock } from './support.js';

class Holding<T extends object, Held = unknown> extends EntityRepository<T> {
  constructor(
    em: EntityManager,
    entity: ConstructorParameters<typeof EntityRepository<T>>[1],
    readonly held: Held,
  ) {
    super(em, entity);
  }
}
const held = (built: object): unknown => (built as Holding<object>).held;

@injectable()
class InvoiceRepository extends EntityRepository<Invoice> {
  @inject('clock') clock!: Clock;
}
class Invoice {
  [EntityRepositoryType]?: InvoiceRepository;
  id!: number;
}
const InvoiceSchema = new EntitySchema({
  class: Invoice,
  repository: () => InvoiceRepository,
  properties: { id: { type: 'integer', primary: true } },
});

describe('the repository factory', () => {
  const initialized = new WeakSet<object>();
  const running = useApplication(
    { entities: [...entities, InvoiceSchema] },
    {
      serviceManager: {
        factories: { rates: async () => ({ euro: 1 }), quota: async () => ({ left: 3 }) },
        scoped: ['user'],
        lazy: ['user'],
      },
      repositories: {
        factories: {
          Company: repository(Holding<Company>, ['rates']),
          Note: (services, _name, { manager, entity }) => new Holding(manager, entity, services.get('quota')),
          Tag: repository(Holding, ['user']),
        },
        delegators: {
          Driver: [(_services, _name, create) => Object.assign(create(), { held: 'delegated' })],
        },
        initializers: [(_services, instance) => initialized.add(instance)],
      },
    },
  );

  it('injects on the root manager, on forks, in nested transactions and through em.repo', async () => {
    const { em } = running;
    const expectInjected = (manager: EntityManager): void => {
      const cars = manager.getRepository(Car) as CarRepository;
      expect(cars).to.be.instanceOf(CarRepository);
      expect(cars.clock).to.equal(clock);
      expect(cars.getEntityManager()).to.equal(manager);
      expect(manager.repo(Car)).to.equal(cars);
    };
    expectInjected(em);
    expectInjected(em.fork());
    expectInjected(em.fork().fork({ freshEventManager: true }));
    await em.transactional(async (outer) => {
      expectInjected(outer);
      await outer.transactional(async (inner) => expectInjected(inner));
    });
    RequestContext.create(em, () =>
      expectInjected(RequestContext.getEntityManager(em.name) as EntityManager),
    );
  });

  it('has async dependencies ready, for recipes and for plain factories', () => {
    expect(held(running.em.fork().getRepository(Company))).to.deep.equal({ euro: 1 });
    expect(held(running.em.fork().getRepository(Note))).to.deep.equal({ left: 3 });
  });

  it('follows the current scope through a scoped lazy dependency', async () => {
    const tags = running.em.getRepository(Tag);
    const nameIn = (name: string) =>
      running.app.services.runInScope({ user: { name } }, async () => {
        await tags.count();
        return (held(tags) as { name: string }).name;
      });
    expect(await Promise.all([nameIn('first'), nameIn('second')])).to.deep.equal(['first', 'second']);
  });

  it('supports a class that injects only properties, and keeps its static type', async () => {
    const invoices: InvoiceRepository = running.em.fork().getRepository(Invoice);
    expect(invoices.clock).to.equal(clock);
    expect(await invoices.count()).to.equal(0);
  });

  it('applies delegators and initializers, also to a stock repository', () => {
    const drivers = running.em.fork().getRepository(Driver);
    expect(held(drivers)).to.equal('delegated');
    expect(initialized.has(drivers)).to.equal(true);
  });

  it('serves the shared repository as repository.Car, under its class, and as a plugin', () => {
    const { services } = running.app;
    const cars = running.em.getRepository(Car);
    expect(services.get('repository.Car')).to.equal(cars);
    expect(services.get(CarRepository)).to.equal(cars);
    expect(services.pluginManager('repositories').get('Car')).to.equal(cars);
    expect(services.get('repository.Note')).to.equal(running.em.getRepository(Note));
    expect(services.has('repository.Lorry')).to.equal(false);
  });

  it('can create every service at once', async () => {
    await running.app.services.start({ all: true });
    expect(running.app.check().problems).to.deep.equal([]);
  });
});

describe('repositories at boot', () => {
  const database = useDatabase();

  it('injects a default repository class, for link tables too', async () => {
    await using app = await boot(
      { ...database.orm, entityRepository: Holding as never },
      { repositories: { factories: { Holding: repository(Holding, ['clock']) } } },
    );
    const em = app.services.get('entityManager').fork();
    const link = em.getMetadata(Car).properties.drivers.pivotEntity;
    expect([Company, Note, link].map((entity) => held(em.getRepository(entity as never)))).to.deep.equal([
      clock,
      clock,
      clock,
    ]);
    expect(em.getRepository(Note).getEntityName()).to.equal('Note');
    expect(em.getRepository(Car)).to.be.instanceOf(CarRepository);
  });

  it('finds entities by path and repositories by a recipe in a data file', async () => {
    const baseDir = join(import.meta.dirname, 'fixtures/shop');
    await using app = await bootstrap({
      modules: [ormModule],
      baseDir,
      configDir: '.',
      env: {},
      config: { orm: database.orm },
    });
    const items = app.services.get('repository.Item') as EntityRepository<object>;
    expect(held(items)).to.equal('from the file');
    expect(await app.services.runInScope({}, () => items.count())).to.equal(0);
  });

  it('fails the boot on a dependency that only a plain factory knows of', async () => {
    const error = await failureOf(
      boot(database.orm, {
        repositories: {
          factories: {
            Note: (services, _name, { manager, entity }) =>
              new Holding(manager, entity, services.get('absent')),
          },
        },
      }),
    );
    expect(error).to.include({ code: 'MISSING_DEPENDENCY' });
    expect(error.message).to.include('absent');
  });

  it('explains a recipe that leaves out the manager', async () => {
    const error = await failureOf(
      boot(database.orm, {
        repositories: { factories: { Note: construct(Holding, ['clock', 'clock', 'clock']) } },
      }),
    );
    expect(error.message).to.include('Use repository(Class');
  });
});

describe('checking repositories without a database', () => {
  async function problemsOf(...args: Parameters<typeof load>) {
    await using app = await load(...args);
    const { problems } = app.check();
    expect(app.services.graph().nodes.find(({ name }) => name === 'orm')).to.include({ created: false });
    return problems;
  }
  const withRepository = (type: new (...args: never[]) => object) => [
    defineEntity({
      name: 'Item',
      repository: () => type as never,
      properties: { id: p.integer().primary() },
    }),
  ];

  it('finds nothing wrong with sound wiring', async () => {
    expect(await problemsOf({})).to.deep.equal([]);
  });

  it('reports what a decorated repository misses', async () => {
    @injectable()
    class Items extends EntityRepository<object> {
      @inject('mailer') mailer: unknown;
    }
    const [problem, ...rest] = await problemsOf({ entities: withRepository(Items) });
    expect(problem).to.include({ code: 'MISSING_DEPENDENCY' });
    expect(problem!.path).to.include('mailer');
    expect(rest).to.deep.equal([]);
  });

  it('reports a constructor parameter that nothing declares', async () => {
    const [problem] = await problemsOf({ entities: withRepository(Holding) });
    expect(problem!.message).to.include('repository(Holding, [...])');
  });

  it('reports a scoped dependency that is not lazy', async () => {
    const problems = await problemsOf(
      {},
      {
        serviceManager: { scoped: ['user'] },
        repositories: { factories: { Note: repository(Holding, ['user']) } },
      },
    );
    expect(problems.map(({ code }) => code)).to.deep.equal(['CAPTIVE_DEPENDENCY']);
  });

  it('reports a plugin that matches no entity', async () => {
    const [problem] = await problemsOf(
      {},
      { repositories: { factories: { Notes: repository(Holding, ['clock']) } } },
    );
    expect(problem!.message).to.include('Did you mean "Note"?');
  });

  it('refuses dependencies that do not fit the constructor at compile time', () => {
    // @ts-expect-error The repository needs a third argument.
    expect(repository(CarRepository, []).dependencies).to.have.length(2);
  });
});

describe('a repository that is given ready made', () => {
  const database = useDatabase();
  const fake = { count: async () => 42 };

  it('serves every manager, whether it comes from overrides or from the config', async () => {
    const options = optionsFor(database.orm, { repositories: { services: { Note: fake } } });
    await using app = await bootstrap({ ...options, overrides: { 'repositories/Car': fake } });
    const fork = app.services.get('entityManager').fork();
    const served = ['repository.Car', CarRepository, 'repository.Note'].map((name) => app.services.get(name));
    for (const each of [...served, fork.getRepository(Car), fork.getRepository(Note)])
      expect(each).to.equal(fake);
  });
});
