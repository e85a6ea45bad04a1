import type { Options } from '@mikro-orm/postgresql';
import { parseClientUrl, parseConnectionString } from './url.js';
import type { PgSettings } from './url.js';

/** The value of MikroORM's `driverOptions`, or undefined if that is a whole Kysely client or dialect. */
export function plainDriverOptions(driverOptions: unknown): Record<string, unknown> | undefined {
  const given = (typeof driverOptions === 'function' ? driverOptions() : driverOptions) ?? {};
  return 'createDriver' in given || 'executeQuery' in given ? undefined : given;
}

/** The same options without a `connectionString`, which `pg` lets overrule everything beside it. */
export function spelledOut({ connectionString, ...others }: PgSettings): PgSettings {
  return connectionString ? { ...others, ...parseConnectionString(String(connectionString)) } : others;
}

/** `driverOptions` that lead to another database on the same server. */
export function withDatabase(driverOptions: unknown, database: string): () => PgSettings {
  return () => {
    const options = plainDriverOptions(driverOptions);
    if (!options) throw new Error('the Kysely client in driverOptions cannot change its database');
    return { ...spelledOut(options), database };
  };
}

/** Where a connection with these options will go, without connecting. */
export function destinationOf({
  clientUrl,
  host,
  port,
  dbName,
  driverOptions,
}: Partial<Options>): PgSettings {
  const url = clientUrl ? parseClientUrl(clientUrl) : {};
  return spelledOut({
    host: host ?? url.host,
    port: port ?? url.port,
    database: dbName ?? url.database,
    ...plainDriverOptions(driverOptions),
  });
}

/** The host and port of `settings`, with the defaults that `pg` applies. */
export function addressOf({ host, port }: PgSettings): { host: string; port: number } {
  return {
    host: host || process.env.PGHOST || 'localhost',
    port: Number(port || process.env.PGPORT || 5432),
  };
}

/** The server of `settings`, for a message. */
export function serverName(settings: PgSettings): string {
  const { host, port } = addressOf(settings);
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
