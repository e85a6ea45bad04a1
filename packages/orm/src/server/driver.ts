import type { ConnectionConfig, Dictionary } from '@mikro-orm/core';
import { PostgreSqlConnection, PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { PostgresDialect } from 'kysely';
import { guardClosing, guardTransactions, withDriver } from '../guarded-dialect.js';
import { spelledOut, withDatabase } from './driver-options.js';
import { parseClientUrl } from './url.js';
import type { PgSettings } from './url.js';

// pg waits for ever by default. Its one limit covers both connecting and queueing for a busy pool.
const CONNECT_TIMEOUT_MS = 30_000;

/** A pool of connections to a PostgreSQL server that outlives the server's restarts. */
export class ServerConnection extends PostgreSqlConnection {
  #poolSettings: PgSettings | undefined;

  /** What the pool was made with. Without one of our own, it is what the URL says. */
  get settings(): PgSettings {
    return this.#poolSettings ?? { ...this.#url(), ...(this.getConnectionOptions() as PgSettings) };
  }

  /** False when `driverOptions` is a whole Kysely client or dialect. */
  get ownsPool(): boolean {
    return this.#poolSettings !== undefined;
  }

  /** MikroORM takes these from the URL's authority alone, where `pg` also reads its parameters. */
  override getConnectionOptions(): ConnectionConfig {
    const url = this.#url();
    for (const key of ['host', 'port', 'user', 'password'] as const) {
      const configured = this.options.clientUrl ? undefined : this.config.get(key);
      Object.assign(this.options, { [key]: this.options[key] ?? configured ?? url[key] });
    }
    return super.getConnectionOptions();
  }

  override createKyselyDialect(overrides: Dictionary): PostgresDialect {
    const { host, port, user, password, database, ...parameters } = this.#url();
    const options = {
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      ...parameters,
      ...overrides,
    };
    this.#poolSettings = spelledOut({ ...(this.getConnectionOptions() as PgSettings), ...options });
    return withDriver(super.createKyselyDialect(options), (driver) => {
      guardTransactions(driver);
      guardClosing(driver);
    }) as PostgresDialect;
  }

  /** A second, separate pool to the same server. The caller closes it. */
  sibling(database: string): ServerConnection {
    const given = this.options.driverOptions ?? this.config.get('driverOptions');
    return new ServerConnection(
      this.config,
      { ...this.options, dbName: database, driverOptions: withDatabase(given, database) },
      'read',
    );
  }

  #url(): PgSettings {
    return parseClientUrl(this.options.clientUrl ?? this.config.get('clientUrl')!);
  }
}

export class ServerDriver extends PostgreSqlDriver {
  protected override readonly connection = new ServerConnection(this.config);
  protected override readonly replicas = this.createReplicas(
    (options) => new ServerConnection(this.config, options, 'read'),
  ) as ServerConnection[];

  /** The primary, then each replica. */
  get connections(): ServerConnection[] {
    return [this.connection, ...this.replicas];
  }
}
