import type { Configuration, Dictionary } from '@mikro-orm/core';
import { PostgreSqlConnection, PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { PostgresDialect } from 'kysely';
import { guardTransactions, withDriver } from '../guarded-dialect.js';

// pg waits for ever by default. Its one limit covers both connecting and queueing for a busy pool.
const CONNECT_TIMEOUT_MS = 30_000;

/** What `pg` should do for each `sslmode` of a URL, which MikroORM would ignore. The meanings are `pg`'s own. */
function sslFor(mode: string | null): boolean | { rejectUnauthorized: boolean } | undefined {
  if (mode === null) return undefined;
  if (mode === 'disable' || mode === 'allow') return false;
  return mode === 'no-verify' ? { rejectUnauthorized: false } : true;
}

/** A pool of connections to a PostgreSQL server that outlives the server's restarts. */
export class ServerConnection extends PostgreSqlConnection {
  override createKyselyDialect(overrides: Dictionary): PostgresDialect {
    const base = super.createKyselyDialect({
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      ssl: sslFor(this.sslMode),
      ...overrides,
    });
    return withDriver(base, guardTransactions) as PostgresDialect;
  }

  /** The `sslmode` parameter of this connection's URL. */
  get sslMode(): string | null {
    return new URL(this.options.clientUrl ?? this.config.get('clientUrl')!).searchParams.get('sslmode');
  }

  /** A second, separate pool to the same server. The caller closes it. */
  sibling(dbName?: string): ServerConnection {
    return new ServerConnection(this.config, { ...this.options, ...(dbName && { dbName }) }, 'read');
  }
}

export class ServerDriver extends PostgreSqlDriver {
  constructor(config: Configuration) {
    super(config);
    Object.assign(this, {
      connection: new ServerConnection(config),
      replicas: this.createReplicas((options) => new ServerConnection(config, options, 'read')),
    });
  }

  /** The primary, then each replica. */
  get connections(): ServerConnection[] {
    return [this.connection, ...this.replicas] as ServerConnection[];
  }
}
