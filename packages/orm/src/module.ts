import { EventType, Type } from '@mikro-orm/core';
import type { EventSubscriber } from '@mikro-orm/core';
import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';
import { defineModule } from '@purvey/application';
import type { Application, Module, PluginsConfig } from '@purvey/application';
import { call } from '@purvey/service-manager';
import type { Problem, Recipe, ServiceManagerConfig } from '@purvey/service-manager';
import { listEntities } from './catalogue.js';
import { ColumnTypes, defineColumnTypes } from './column-types.js';
import { commands } from './commands.js';
import { MAIN, invalid, readSettings } from './config.js';
import type { OrmConfig } from './config.js';
import { connectionOf, connectionsOf, serviceName, setConnections } from './connections.js';
import type { Connection } from './connections.js';
import { openDatabase } from './database.js';
import { reasonOf } from './errors.js';
import type { Fixture } from './fixtures/plan.js';
import { checkInternals } from './internals-check.js';
import { OPEN_DATABASES, OpenDatabases } from './open-databases.js';
import { defineReadinessChecks } from './readiness.js';
import { RepositoryFactory } from './repository-factory.js';
import type { RepositoriesConfig } from './repository.js';
import { settle } from './settle.js';
import { OPEN_TRANSACTIONS, OpenTransactions } from './transactions/open-transactions.js';

declare module '@purvey/service-manager' {
  interface BuiltInServices {
    orm: MikroORM;
    entityManager: EntityManager;
  }
}

declare module '@purvey/application' {
  interface ApplicationConfig {
    orm?: OrmConfig;
    /** Repositories, by the name of their entity's class. */
    repositories?: RepositoriesConfig;
    /** MikroORM `Type`s, matched to properties by class. */
    columnTypes?: PluginsConfig;
    /** MikroORM event subscribers. All are attached. */
    entitySubscribers?: PluginsConfig;
    fixtures?: PluginsConfig<Fixture>;
  }
}

type Subscriber = EventSubscriber & { connection?: unknown };

/** Attaches the plugins to the open databases. It is apart from `orm` so that they may inject the entity manager. */
const PLUGINS = 'orm:plugins';

/** Opens the databases under the config key `orm`, and builds everything that MikroORM would construct itself. */
export const ormModule: Module = defineModule({
  name: 'orm',
  configKeys: ['orm'],
  config: {
    serviceManager: {
      factories: {
        ...connectionFactories(MAIN),
        [PLUGINS]: call(attachPlugins, ['application', 'orm']),
        [OPEN_DATABASES]: call(() => new OpenDatabases()),
        // The dependency makes a scope that outlasts the grace roll back before the databases close.
        [OPEN_TRANSACTIONS]: call((_databases: OpenDatabases) => new OpenTransactions(), [OPEN_DATABASES]),
      },
      disposers: { orm: closeOrm },
      scoped: [OPEN_TRANSACTIONS],
      eager: [PLUGINS],
      pluginManagers: {
        repositories: { configKey: 'repositories' },
        columnTypes: { configKey: 'columnTypes', instanceOf: Type },
        entitySubscribers: { configKey: 'entitySubscribers', validate: validateSubscriber },
        fixtures: { configKey: 'fixtures', validate: validateFixture },
      },
    },
    commands: {
      factories: Object.fromEntries(
        Object.entries(commands).map(([name, make]) => [name, call(make, ['application'])]),
      ),
    },
  },

  async prepare(app) {
    await checkInternals();
    app.services.get(OPEN_DATABASES);
    const connections: Connection[] = [];
    for (const [name, settings] of readSettings(app)) {
      const entities = await listEntities(settings.options).catch((error: unknown) => {
        settings.problems.push(invalid(`${settings.label}.entities`, `cannot be read: ${reasonOf(error)}`));
        return [];
      });
      connections.push({ name, settings, entities, appliesSchema: true });
      if (name !== MAIN) defineConnection(app, name);
    }
    setConnections(app, connections);
    defineColumnTypes(app);
    defineReadinessChecks(app);
    repositoryFactories.set(app, new RepositoryFactory(app, connections));
  },

  check(app): Problem[] {
    const config = connectionsOf(app).flatMap(({ settings }) => settings.problems);
    return config.length > 0 ? config : (repositoryFactories.get(app)?.check() ?? []);
  },
});

const repositoryFactories = new WeakMap<Application, RepositoryFactory>();
const opened = new WeakMap<MikroORM, ColumnTypes>();

function connectionFactories(name: string): Record<string, Recipe> {
  async function open(app: Application, databases: OpenDatabases): Promise<MikroORM> {
    const connection = connectionOf(app, name);
    const repositories = repositoryFactories.get(app)!;
    const columnTypes = await ColumnTypes.load(app);
    const database = await openDatabase(app, connection, columnTypes, (manager, meta) =>
      repositories.create(connection, manager, meta),
    );
    databases.add(database);
    opened.set(database.orm, columnTypes);
    return database.orm;
  }
  const orm = serviceName('orm', name);
  return {
    [orm]: call(open, ['application', OPEN_DATABASES]),
    [serviceName('entityManager', name)]: call(({ em }: MikroORM) => em, [orm]),
  };
}

/** Closes an ORM that a factory of the application's own has made. */
async function closeOrm(orm: MikroORM): Promise<void> {
  if (!opened.has(orm)) await orm.close();
}

/** A named connection's services. One that is already defined, as by `overrides`, stays. */
function defineConnection({ services }: Application, name: string): void {
  const factories = Object.entries(connectionFactories(name)).filter(
    ([service]) => !services.isRegistered(service),
  );
  const orm = serviceName('orm', name);
  const layer: ServiceManagerConfig = {
    origin: { source: 'module orm' },
    factories: Object.fromEntries(factories),
  };
  if (!services.isRegistered(orm)) layer.disposers = { [orm]: closeOrm };
  services.configure(layer);
}

async function attachPlugins(app: Application, _main: MikroORM): Promise<object> {
  const { services } = app;
  const orms = new Map<Connection, MikroORM>();
  for (const connection of connectionsOf(app)) {
    orms.set(connection, (await services.getAsync(serviceName('orm', connection.name))) as MikroORM);
    await services.getAsync(serviceName('entityManager', connection.name));
  }
  for (const orm of orms.values()) await opened.get(orm)?.finish(orm.getMetadata());

  const subscribers = services.pluginManager('entitySubscribers');
  for (const name of subscribers.names()) {
    const subscriber = await settle(services, () => subscribers.getAsync(name) as Promise<Subscriber>);
    const only =
      typeof subscriber.connection === 'string' ? connectionOf(app, subscriber.connection) : undefined;
    for (const [connection, { em, config }] of orms) {
      if (only && only !== connection) continue;
      em.getEventManager().registerSubscriber(subscriber);
      // A fork with `freshEventManager` starts from this list.
      config.set('subscribers', [...config.get('subscribers'), subscriber]);
    }
  }

  for (const [connection, { em }] of orms) await repositoryFactories.get(app)!.warmUp(connection, em);
  return {};
}

function validateSubscriber(plugin: unknown): void {
  if (!Object.keys(EventType).some((event) => event in Object(plugin))) {
    throw new Error("A subscriber needs a method named for one of MikroORM's events, such as afterCreate.");
  }
}

function validateFixture(plugin: unknown): void {
  if (typeof Object(plugin).load !== 'function')
    throw new Error('A fixture needs a load(em, references) method.');
}
