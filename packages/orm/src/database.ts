import type { MetadataStorage } from '@mikro-orm/core';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { Options } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ServiceError } from '@purvey/service-manager';
import type { ServiceManager } from '@purvey/service-manager';
import type { Backend } from './backend.js';
import type { ColumnTypes } from './column-types.js';
import { invalid } from './config.js';
import type { ConnectionSettings } from './config.js';
import type { Connection } from './connections.js';
import { hasCluster } from './embedded/data-directory.js';
import { entityManagers } from './entity-manager.js';
import type { CreateRepository } from './entity-manager.js';
import { OrmError, codeOf } from './errors.js';
import { checkPlacesForSync, warnOfMisplacedTables } from './migrations/misplaced-tables.js';
import { runMigrations } from './migrations/run.js';
import { loadEmbeddedBackend, loadMigrations } from './on-demand.js';
import { addMissingSchema } from './schema-sync.js';
import { serverBackend } from './server/backend.js';
import { keepMetadataApart } from './shared-definitions.js';

/** An open database with its schema in place. */
export interface Database {
  readonly orm: MikroORM;
  close(): Promise<void>;
}

let opened = 0;

/** Opens one connection's database. A failure leaves nothing open or locked. */
export async function openDatabase(
  app: Application,
  connection: Connection,
  columnTypes: ColumnTypes,
  createRepository: CreateRepository,
): Promise<Database> {
  const { settings } = connection;
  const { options } = settings;
  const problems = settings.problems.filter(
    ({ path }) => !(connection.mappingOnly && path[0] === `${settings.label}.dataDir`),
  );
  if (problems.length > 0) throw ServiceError.from(problems);
  const appliesSchema = connection.appliesSchema && !connection.mappingOnly;
  const migrator = await migratorExtension(appliesSchema && settings.schema === 'migrate');
  const managers = entityManagers(app, connection, createRepository);
  const backend = await backendFor(connection, app.services);

  let orm: MikroORM | undefined;
  async function close(): Promise<void> {
    try {
      await orm?.close();
      // MikroORM would reconnect for a late query, without the lock and with nobody left to close it.
      orm?.config.set('driverOptions', () => {
        throw new Error(`The database of "${settings.label}" is closed, as its application has shut down.`);
      });
    } finally {
      backend.release();
    }
  }

  try {
    orm = await MikroORM.init({
      // With a name in common, another ORM in this process would join this one's transactions.
      contextName: `${connection.name}-${++opened}`,
      ...options,
      ...backend.options,
      ensureDatabase: false,
      extensions: [...new Set([...(options.extensions ?? []), migrator])],
      migrations: migrationOptions(options),
      ...managers.options,
      discovery: {
        warnWhenNoEntities: false,
        ...options.discovery,
        async onMetadata(meta, platform) {
          await options.discovery?.onMetadata?.(meta, platform);
          columnTypes.inject(meta);
        },
        async afterDiscovered(metadata, platform) {
          await options.discovery?.afterDiscovered?.(metadata, platform);
          refuseKeylessViews(metadata, settings.label);
        },
      },
    });
    managers.attach(orm);
    keepMetadataApart(orm.getMetadata());
    await backend.connect(orm);
    if (appliesSchema) await applySchema(orm, settings);
    return { orm, close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}

/** MikroORM accepts such a view, and then crashes on it. */
function refuseKeylessViews(metadata: MetadataStorage, label: string): void {
  const problems = [...metadata]
    .filter(({ view, abstract, primaryKeys }) => view && !abstract && primaryKeys.length === 0)
    .map(({ className }) =>
      invalid(
        `${label}.entities`,
        `has the view ${className}, which has no primary key. Mark the properties that tell its rows apart as ` +
          'primary, or remove its option "view": an entity with only an "expression" needs no key.',
      ),
    );
  if (problems.length > 0) throw ServiceError.from(problems);
}

async function backendFor(connection: Connection, services: ServiceManager): Promise<Backend> {
  const { settings, mustExist = false } = connection;
  const { label, dataDir } = settings;
  if (connection.mappingOnly) return noBackend(label);
  if (!settings.embedded) return serverBackend(settings, mustExist);

  const isNew = dataDir !== undefined && !hasCluster(dataDir);
  if (isNew && mustExist) {
    throw new OrmError('INVALID_DATA_DIR', `There is no database in ${dataDir}.`, {
      fix: `correct ${label}.dataDir, or set ${label}.clientUrl if the data is on a server.`,
    });
  }
  const backend = await (await loadEmbeddedBackend()).embeddedBackend(settings, services);
  if (isNew && settings.production) {
    settings.warn(
      `Created an empty database in ${dataDir}. If it should have existed, check ${label}.dataDir.`,
    );
  }
  return backend;
}

function noBackend(label: string): Backend {
  function driverOptions(): never {
    throw new OrmError(
      'DATABASE_UNREACHABLE',
      `"${label}" was loaded without its database, so it cannot query.`,
    );
  }
  return {
    options: { driver: PostgreSqlDriver, dbName: 'none', replicas: [], driverOptions },
    async connect() {},
    release() {},
  };
}

/** Without the package, `orm.migrator` says how to install it. */
async function migratorExtension(required: boolean): Promise<NonNullable<Options['extensions']>[number]> {
  try {
    return (await loadMigrations()).Migrator;
  } catch (error) {
    if (required || codeOf(error) !== 'MISSING_PACKAGE') throw error;
    const fail = (): never => {
      throw error;
    };
    return { register: ({ config }) => config.registerExtension('@mikro-orm/migrator', fail) };
  }
}

function migrationOptions({ migrations }: Partial<Options>): Options['migrations'] {
  // MikroORM's snapshots are named after the database and rewritten at boot, which suits neither two kinds of
  // database nor a read-only image. createMigration needs none.
  return {
    silent: true,
    snapshot: false,
    snapshotOnMigrate: false,
    snapshotName: '.snapshot',
    ...migrations,
  };
}

async function applySchema(orm: MikroORM, settings: ConnectionSettings): Promise<void> {
  const { schema, notice, warn } = settings;
  if (schema === 'migrate') return void (await runMigrations(orm, notice, warn));
  if (schema !== 'sync') return warnOfMisplacedTables(orm, warn);
  await checkPlacesForSync(orm, settings);
  const skipped = await addMissingSchema(orm, notice);
  if (skipped.length > 0) {
    notice(
      `schema: 'sync' only adds. These differ from the entities and need a migration: ${skipped.join(', ')}.`,
    );
  }
}
