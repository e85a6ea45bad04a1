import { resolve } from 'node:path';
import { Configuration } from '@mikro-orm/core';
import type { Options } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { nearest } from '@purvey/service-manager';
import type { Problem } from '@purvey/service-manager';
import { standardUrl, urlMistake } from './server/url.js';

/** One database: MikroORM's options, and Purvey's. */
export interface ConnectionConfig extends Omit<Partial<Options>, 'schema' | 'driver'> {
  /**
   * Where the embedded database lives when there is no `clientUrl` or `host`, relative to the application's
   * `baseDir`. `'memory://'` asks for a database in memory.
   */
  dataDir?: string;
  /** What boot does about tables: add what is missing, run pending migrations, or (the default) nothing. */
  schema?: 'sync' | 'migrate' | 'none';
  /** PostgreSQL's namespace for the tables, which is MikroORM's own `schema` option. */
  dbSchema?: string;
  /** Turns off the notices about the embedded database and schema changes. Warnings remain. */
  silent?: boolean;
  /** Not needed. It is accepted so that the result of MikroORM's `defineConfig` fits. */
  driver?: unknown;
}

/** The config key `orm`. */
export interface OrmConfig extends ConnectionConfig {
  /** Further databases, served as `orm.NAME` and `entityManager.NAME`. They inherit nothing. */
  connections?: Record<string, ConnectionConfig>;
}

/** @internal A connection's config, as the rest of the package reads it. */
export interface ConnectionSettings {
  /** The connection's config path, for messages. */
  readonly label: string;
  readonly embedded: boolean;
  /** Absolute. Unset for a server and for a database in memory. */
  readonly dataDir: string | undefined;
  readonly schema: 'sync' | 'migrate' | 'none';
  readonly options: Partial<Options>;
  readonly problems: Problem[];
  readonly production: boolean;
  notice(text: string): void;
  /** Like `notice`, for what is probably a mistake. `silent` does not turn it off. */
  warn(text: string): void;
}

/** @internal */
export const MAIN = 'default';

const IN_MEMORY = /^(memory:(\/\/)?|:memory:)$/;
const OWN_KEYS = ['dataDir', 'schema', 'dbSchema', 'silent', 'connections', 'clientUrl', 'entities'];
const URL_KEYS = ['url', 'uri', 'dsn', 'databaseUrl', 'connectionString'];

/** @internal Every connection by name, the main one first. Mistakes are listed on each, not thrown. */
export function readSettings(app: Application): Map<string, ConnectionSettings> {
  const { connections, ...main } = app.config.orm ?? {};
  const settings = new Map([[MAIN, readConnection(app, 'orm', main)]]);
  for (const [name, config] of Object.entries(connections ?? {})) {
    const label = `orm.connections.${name}`;
    if (name !== MAIN && typeof config === 'object' && config !== null) {
      settings.set(name, readConnection(app, label, config));
    } else {
      const reason =
        name === MAIN ? 'is reserved: the main database is set in orm itself' : 'must be an object';
      settings.get(MAIN)!.problems.push(invalid(label, `${reason}.`));
    }
  }
  return settings;
}

function readConnection(app: Application, label: string, config: ConnectionConfig): ConnectionSettings {
  const { dataDir, schema = 'none', dbSchema, silent, driver, ...given } = config;
  // An unset or empty variable of the environment must not replace one of MikroORM's defaults.
  const set = Object.entries(given).filter(
    ([, value]) => value !== undefined && value !== null && value !== '',
  );
  const options: Partial<Options> = { baseDir: app.baseDir, schema: dbSchema, ...Object.fromEntries(set) };
  const driverName = (driver as { name?: string } | undefined)?.name;
  const embedded = !options.clientUrl && !options.host;
  const directory = typeof dataDir === 'string' && dataDir !== '' ? dataDir : undefined;
  const askedForMemory = IN_MEMORY.test(directory ?? options.dbName ?? '');

  const problems: Problem[] = [];
  const report = (key: string, text: string): void => void problems.push(invalid(`${label}.${key}`, text));
  if (!['sync', 'migrate', 'none'].includes(schema)) {
    report('schema', `must be "sync", "migrate" or "none". PostgreSQL's namespace is set by dbSchema.`);
  }
  if (dataDir != null && typeof dataDir !== 'string') report('dataDir', 'must be a path.');
  if (driver !== undefined && driverName !== 'PostgreSqlDriver' && driverName !== 'PgliteDriver') {
    report('driver', 'must be left out: only PostgreSQL and PGlite are supported.');
  }
  function checkUrl<Holder extends { clientUrl?: string }>(holder: Holder, key: string): Holder {
    if (!holder?.clientUrl) return holder;
    const clientUrl = standardUrl(holder.clientUrl);
    const mistake = urlMistake(clientUrl);
    if (mistake) report(key, mistake);
    return { ...holder, clientUrl };
  }
  Object.assign(options, checkUrl(options, 'clientUrl'));
  // MikroORM reads this parameter only when it connects, too late for the entities' relations.
  const urlSchema = URL.parse(options.clientUrl ?? '')?.searchParams.get('schema');
  if (urlSchema && urlSchema !== 'public') options.schema ||= urlSchema;
  if (!embedded && Array.isArray(options.replicas)) {
    options.replicas = options.replicas.map((replica, index) =>
      checkUrl(replica, `replicas.${index}.clientUrl`),
    );
  }
  if (options.entities !== undefined && !Array.isArray(options.entities))
    report('entities', 'must be a list.');
  const production = app.environment === 'production' || app.env.NODE_ENV === 'production';
  if (embedded && directory === undefined && !askedForMemory) {
    if (production) {
      report(
        'dataDir',
        `or ${label}.clientUrl must be set in production, or the data would be lost at exit. ` +
          'For a database in memory, set dataDir to "memory://".',
      );
    } else if (options.dbName) {
      report('dbName', `needs ${label}.host. The embedded database is placed by ${label}.dataDir.`);
    }
  }
  for (const key of Object.keys(given)) {
    const meant = misspelling(key);
    if (meant) report(key, `is not an option. Did you mean "${meant}"?`);
  }

  // Standard error, so that a command's output stays fit for a pipe.
  const write = (text: string): void => (options.logger ?? console.error)(text);
  return {
    label,
    embedded,
    dataDir: embedded && directory && !askedForMemory ? resolve(app.baseDir, directory) : undefined,
    schema,
    options,
    problems,
    production,
    notice: silent ? () => {} : write,
    warn: (text) => write(`Warning: ${text}`),
  };
}

/** MikroORM ignores unknown keys, so a slip in one of these would quietly give an empty database in memory. */
function misspelling(key: string): string | undefined {
  if (URL_KEYS.includes(key)) return 'clientUrl';
  if (OWN_KEYS.includes(key)) return undefined;
  const [meant] = nearest(key, OWN_KEYS);
  return meant && !(key in new Configuration({}, false).getAll()) ? meant : undefined;
}

/** @internal A mistake at a config path. */
export function invalid(path: string, text: string): Problem {
  return { code: 'INVALID_CONFIG', path: [path], message: `[INVALID_CONFIG] ${path} ${text}` };
}
