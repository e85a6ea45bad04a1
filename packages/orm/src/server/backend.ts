import type { Backend } from '../backend.js';
import type { ConnectionSettings } from '../config.js';
import { OrmError, codeOf, reasonOf } from '../errors.js';
import { quoteIdentifier } from '../identifiers.js';
import { serverName } from './driver-options.js';
import { ServerDriver } from './driver.js';
import type { ServerConnection } from './driver.js';
import { ignoredParameters } from './url.js';

const BOOT_TIMEOUT_MS = 5_000;
const NO_SUCH_DATABASE = '3D000';
const DATABASE_EXISTS = ['42P04', '23505'];

/** A PostgreSQL server. MikroORM connects at the first query; this connects at boot, to fail there. */
export function serverBackend(settings: ConnectionSettings, mustExist: boolean): Backend {
  const { options, label, production, notice, warn } = settings;
  const ownTimeout = (options.driverOptions as { connectionTimeoutMillis?: number } | undefined)
    ?.connectionTimeoutMillis;

  async function probe(connection: ServerConnection): Promise<string> {
    await connection.connect({ skipOnConnect: true });
    const pool = connection.ownsPool ? await connection.getNativeClient() : undefined;
    const usual = pool?.options.connectionTimeoutMillis;
    if (pool) pool.options.connectionTimeoutMillis = ownTimeout ?? BOOT_TIMEOUT_MS;
    try {
      return await currentDatabase(connection);
    } finally {
      if (pool) pool.options.connectionTimeoutMillis = usual;
    }
  }

  /** Returns the name that the server has for the database. */
  async function reach(connection: ServerConnection, mayCreate: boolean): Promise<string> {
    try {
      return await probe(connection).catch(async (error: unknown) => {
        const { database = '' } = connection.settings;
        if (!mayCreate || !isMissing(database, error)) throw error;
        const creating = `Creating the database "${database}" on ${serverName(connection.settings)}.`;
        if (production) warn(`${creating} If it should have existed, check the settings under "${label}".`);
        else notice(creating);
        await createDatabase(connection, database);
        return probe(connection);
      });
    } catch (error) {
      const { database, password } = connection.settings;
      // The driver's error is not passed on as the cause, since it may hold the connection's options.
      const reason = withoutPassword(reasonOf(error), password);
      throw new OrmError(
        'DATABASE_UNREACHABLE',
        `Cannot connect to the database "${database}" at ${serverName(connection.settings)}: ${reason}`,
        { fix: `start the server, or correct the connection settings under "${label}".` },
      );
    }
  }

  return {
    options: { driver: ServerDriver },
    async connect(orm) {
      const urls = [options, ...(options.replicas ?? [])].flatMap(({ clientUrl }) => clientUrl || []);
      const ignored = [...new Set(urls.flatMap(ignoredParameters))];
      if (ignored.length > 0) {
        warn(`The pg driver ignores these parameters of a URL under "${label}": ${ignored.join(', ')}.`);
      }

      const [primary, ...replicas] = (orm.driver as ServerDriver).connections;
      const name = await reach(primary!, options.ensureDatabase !== false && !mustExist);
      for (const replica of replicas) await reach(replica, false);
      // Before it migrates, MikroORM looks the configured name up and creates what it does not find. A pooler's
      // alias is not to be found, and it has just answered.
      if (name !== orm.config.get('dbName')) {
        orm.em.getPlatform().getSchemaHelper()!.databaseExists = async () => true;
      }
    },
    release() {},
  };
}

/** The database that a connection is really in, whatever name led there. */
export async function currentDatabase(connection: ServerConnection): Promise<string> {
  return (await connection.execute<{ name: string }>('select current_database() as name', [], 'get')).name;
}

/** Behind a pooler the missing database may have another name, and creating this one would not help. */
function isMissing(database: string, error: unknown): boolean {
  const quoted = /["«»„“]\s?(.*?)\s?["«»“”](?!.*["«»“”])/su.exec(reasonOf(error))?.[1];
  return codeOf(error) === NO_SUCH_DATABASE && (quoted ?? database) === database;
}

/** Unlike MikroORM's own, this tolerates other processes that boot at the same moment. */
async function createDatabase(connection: ServerConnection, name: string): Promise<void> {
  const maintenance = connection.sibling('postgres');
  try {
    await maintenance.execute(`create database ${quoteIdentifier(name)}`);
  } catch (error) {
    if (!DATABASE_EXISTS.includes(codeOf(error) as string)) throw error;
  } finally {
    await maintenance.close();
  }
}

/** `text` with the password blanked out, where there is one. */
export function withoutPassword(text: string, password: unknown): string {
  return typeof password === 'string' && password ? text.replaceAll(password, '***') : text;
}
