import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { EntityRepository } from '@mikro-orm/core';
import type { Transaction } from '@mikro-orm/core';
import type { Migrator } from '@mikro-orm/migrations';
import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ColumnTypes } from '../column-types.js';
import { connectionOf } from '../connections.js';
import type { Connection, ConnectionOption } from '../connections.js';
import { openDatabase } from '../database.js';
import type { Database } from '../database.js';
import { codeOf } from '../errors.js';
import { loadMigrations } from '../on-demand.js';
import { currentDatabase } from '../server/backend.js';
import { plainDriverOptions, withDatabase } from '../server/driver-options.js';
import type { ServerConnection } from '../server/driver.js';
import { storedSchema } from '../stored-schema.js';
import { runMigrations } from './run.js';

/** Options of {@link createMigration}. */
export interface CreateMigrationOptions extends ConnectionOption {
  /** Added to the time stamp in the names of the file and the class. */
  name?: string;
  /** Writes an empty migration to fill in. */
  blank?: boolean;
}

/**
 * Writes a migration from the schema that the existing migrations give to the one that the entities need.
 * Returns the file's path, or undefined when the two agree. The application's database is not changed.
 */
export async function createMigration(
  app: Application,
  options: CreateMigrationOptions = {},
): Promise<string | undefined> {
  const connection = connectionOf(app, options.connection);
  // The real database may be behind the migrations, or ahead of them through `schema: 'sync'`.
  const scratch = (await onServer(app, connection)) ?? (await inMemory(app, connection));
  try {
    const { config } = scratch.orm;
    await runMigrations(scratch.orm, () => {}, connection.settings.warn);
    const { path, pathTs, emit } = config.get('migrations');
    const folder = resolve(config.get('baseDir'), (emit === 'ts' && pathTs ? pathTs : path) ?? 'migrations');
    const migrator = await comparingMigrator(scratch.orm);
    const { fileName } = await migrator.create(folder, options.blank, false, options.name);
    return fileName ? resolve(folder, fileName) : undefined;
  } finally {
    await scratch.close();
  }
}

/** A migrator that writes nothing for SQL that PostgreSQL only spells differently. */
async function comparingMigrator(orm: MikroORM): Promise<Migrator> {
  const { includeWildcardSchema } = orm.config.get('migrations');
  const read = (transaction: Transaction) => storedSchema(orm, transaction, includeWildcardSchema);
  class Comparing extends (await loadMigrations()).Migrator {
    protected override async getSchemaFromSnapshot() {
      return (await super.getSchemaFromSnapshot()) ?? orm.em.getConnection().transactional(read);
    }
  }
  return new Comparing(orm.em);
}

/** The server comes first, since migrations may use its extensions. It may be down, or allow no new database. */
async function onServer(app: Application, connection: Connection): Promise<Database | undefined> {
  const { embedded, options: given } = connection.settings;
  if (embedded) return undefined;
  const dbName = `purvey_scratch_${randomBytes(8).toString('hex')}`;
  const driverOptions = withDatabase(given.driverOptions, dbName);
  const options = { ...given, dbName, driverOptions, ensureDatabase: true, replicas: [] };
  const database = await open(app, connection, { options }).catch((error: unknown) => {
    if (codeOf(error) !== 'DATABASE_UNREACHABLE') throw error;
  });
  if (!database) return undefined;

  // A pooler may send every name to the real database.
  const primary = database.orm.em.getConnection() as ServerConnection;
  if ((await currentDatabase(primary).catch(() => undefined)) !== dbName) {
    await database.close();
    return undefined;
  }
  const maintenance = primary.sibling('postgres');
  return {
    orm: database.orm,
    async close() {
      try {
        await maintenance.connect();
        await database.close();
        await maintenance.execute(`drop database ${dbName} with (force)`);
      } finally {
        await maintenance.close();
      }
    },
  };
}

function inMemory(app: Application, connection: Connection): Promise<Database> {
  const { options, embedded } = connection.settings;
  // Migrations may need PGlite's extensions. Its other options can lead to an existing database.
  const { extensions, parsers, serializers } = (embedded && plainDriverOptions(options.driverOptions)) || {};
  return open(app, connection, {
    embedded: true,
    dataDir: undefined,
    options: {
      ...options,
      driverOptions: { extensions, parsers, serializers },
      ...(!embedded && { sessionContext: undefined }),
    },
  });
}

async function open(
  app: Application,
  connection: Connection,
  changes: Partial<Connection['settings']>,
): Promise<Database> {
  const settings = { ...connection.settings, ...changes, notice() {}, warn() {} };
  const scratch = { ...connection, settings, appliesSchema: false, mappingOnly: false };
  return openDatabase(
    app,
    scratch,
    await ColumnTypes.load(app),
    (em, meta) => new EntityRepository(em, meta.class),
  );
}
