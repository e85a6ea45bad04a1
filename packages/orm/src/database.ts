import { Migrator } from '@mikro-orm/migrations';
import { MikroORM } from '@mikro-orm/postgresql';
import type { Options } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ServiceError } from '@purvey/service-manager';
import type { ColumnTypes } from './column-types.js';
import type { ConnectionSettings } from './config.js';
import { serviceName } from './connections.js';
import type { Connection } from './connections.js';
import { UnitsOfWork } from './context.js';
import { entityManagerClass } from './entity-manager.js';
import type { EntityManagerHost } from './entity-manager.js';
import { migrate } from './migrate.js';
import { loadEmbeddedBackend } from './on-demand.js';
import { OPEN_TRANSACTIONS } from './open-transactions.js';
import type { OpenTransactions } from './open-transactions.js';
import { addMissingSchema } from './schema-sync.js';
import { serverBackend } from './server/backend.js';
import { withSchemaLock } from './server/schema-lock.js';
import { keepMetadataApart } from './shared-definitions.js';

/** What differs between a server and the embedded database while opening one. */
export interface Backend {
  /** MikroORM options that overrule the user's. */
  readonly options: object;
  /** Proves that the database answers. */
  connect(orm: MikroORM): Promise<void>;
  /** Called after the ORM has closed. */
  release(): void;
}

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
  createRepository: EntityManagerHost['createRepository'],
): Promise<Database> {
  const { settings } = connection;
  const { options } = settings;
  if (settings.problems.length > 0) throw ServiceError.from(settings.problems);
  const currentScope = () => app.services.currentScope;
  const units = new UnitsOfWork(currentScope);
  const backend = settings.embedded
    ? await (await loadEmbeddedBackend()).embeddedBackend(settings, currentScope)
    : serverBackend(settings);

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
      extensions: [...new Set([...(options.extensions ?? []), Migrator])],
      migrations: migrationOptions(options),
      context: () => units.current(),
      entityManager: entityManagerClass(
        {
          service: serviceName('entityManager', connection.name),
          units,
          createRepository,
          onBegin: (em) => (currentScope()?.get(OPEN_TRANSACTIONS) as OpenTransactions | undefined)?.add(em),
        },
        options.entityManager as Parameters<typeof entityManagerClass>[1],
      ),
      discovery: {
        warnWhenNoEntities: false,
        ...options.discovery,
        async onMetadata(meta, platform) {
          await options.discovery?.onMetadata?.(meta, platform);
          columnTypes.inject(meta);
        },
      },
    });
    units.root = orm.em;
    keepMetadataApart(orm.getMetadata());
    await backend.connect(orm);
    if (connection.appliesSchema) await applySchema(orm, settings);
    return { orm, close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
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

async function applySchema(orm: MikroORM, { schema, notice }: ConnectionSettings): Promise<void> {
  if (schema === 'migrate') await migrate(orm, { log: notice });
  if (schema !== 'sync') return;
  const skipped = await withSchemaLock(orm, notice, () => addMissingSchema(orm));
  if (skipped.length > 0) {
    notice(
      `schema: 'sync' only adds. These differ from the entities and need a migration: ${skipped.join(', ')}.`,
    );
  }
}
