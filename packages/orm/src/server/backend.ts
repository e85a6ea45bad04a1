import type { ConnectionSettings } from '../config.js';
import type { Backend } from '../backend.js';
import { OrmError, codeOf, reasonOf } from '../errors.js';
import { quoteIdentifier } from '../identifiers.js';
import { ServerDriver } from './driver.js';
import type { ServerConnection } from './driver.js';

const BOOT_TIMEOUT_MS = 5_000;
const NO_SUCH_DATABASE = '3D000';
const DATABASE_EXISTS = ['42P04', '23505'];

/** A PostgreSQL server. MikroORM connects at the first query; this connects at boot, to fail there. */
export function serverBackend({ options, label, notice }: ConnectionSettings, mustExist: boolean): Backend {
  const ownTimeout = (options.driverOptions as { connectionTimeoutMillis?: number } | undefined)
    ?.connectionTimeoutMillis;

  async function probe(connection: ServerConnection): Promise<void> {
    await connection.connect({ skipOnConnect: true });
    // There is no pool to adjust when driverOptions is a whole Kysely client or dialect.
    const pool = await connection.getNativeClient().catch(() => undefined);
    const usual = pool?.options.connectionTimeoutMillis;
    if (pool) pool.options.connectionTimeoutMillis = ownTimeout ?? BOOT_TIMEOUT_MS;
    try {
      await connection.execute('select 1');
    } finally {
      if (pool) pool.options.connectionTimeoutMillis = usual;
    }
  }

  async function reach(connection: ServerConnection, mayCreate: boolean): Promise<void> {
    const { host, port, database = '', password } = connection.getConnectionOptions();
    try {
      await probe(connection).catch(async (error: unknown) => {
        if (!mayCreate || codeOf(error) !== NO_SUCH_DATABASE) throw error;
        notice(`Creating the database "${database}" on ${host}.`);
        await createDatabase(connection, database);
        await probe(connection);
      });
    } catch (error) {
      // The driver's error is not passed on as the cause, since it may hold the connection's options.
      const reason = withoutPassword(reasonOf(error), password);
      throw new OrmError(
        'DATABASE_UNREACHABLE',
        `Cannot connect to the database "${database}" at ${host}:${port || 5432}: ${reason}`,
        { fix: `start the server, or correct the connection settings under "${label}".` },
      );
    }
  }

  return {
    options: { driver: ServerDriver },
    async connect(orm) {
      const [primary, ...replicas] = (orm.driver as ServerDriver).connections;
      await reach(primary!, options.ensureDatabase !== false && !mustExist);
      for (const replica of replicas) await reach(replica, false);
    },
    release() {},
  };
}

/** Unlike MikroORM's own, this tolerates other processes that boot at the same moment. */
async function createDatabase(connection: ServerConnection, name: string): Promise<void> {
  const maintenance = connection.sibling('postgres');
  try {
    await maintenance.connect();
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
