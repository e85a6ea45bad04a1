import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import type { EntityDefinition } from './catalogue.js';
import { MAIN } from './config.js';
import type { ConnectionSettings } from './config.js';
import { OrmError } from './errors.js';

/** Chooses one of `orm.connections` instead of the main database. */
export interface ConnectionOption {
  connection?: string;
}

/** @internal What one application knows about one of its databases before opening it. */
export interface Connection {
  readonly name: string;
  readonly settings: ConnectionSettings;
  readonly entities: EntityDefinition[];
  /** Cleared by commands that must find the database as it is. */
  appliesSchema: boolean;
  /** Set while opening it only to read: a database that does not exist is then not created. */
  mustExist?: boolean;
  /** Set by {@link withoutDatabase}. */
  mappingOnly?: boolean;
}

const connectionsByApplication = new WeakMap<Application, Connection[]>();

/** @internal */
export function setConnections(app: Application, connections: Connection[]): void {
  connectionsByApplication.set(app, connections);
}

/** @internal The main connection first. */
export function connectionsOf(app: Application): Connection[] {
  return connectionsByApplication.get(app) ?? [];
}

/** @internal */
export function connectionOf(app: Application, name: string = MAIN): Connection {
  const connections = connectionsOf(app);
  const found = connections.find((connection) => connection.name === name);
  if (found) return found;
  const known = connections.map((connection) => `"${connection.name}"`).join(', ');
  throw new OrmError('UNKNOWN_CONNECTION', `There is no database connection named "${name}".`, {
    fix: known ? `use one of ${known}.` : 'pass an application that has ormModule among its modules.',
  });
}

/**
 * Has the application's services work without any database, for tools that only read the mapping. Call it before
 * `orm` is created. Nothing is opened, created or locked, and a query fails.
 */
export function withoutDatabase(app: Application): void {
  for (const connection of connectionsOf(app)) connection.mappingOnly = true;
}

/** @internal The name that `service` has for a connection, such as `orm.reporting`. */
export function serviceName(service: string, connection: string): string {
  return connection === MAIN ? service : `${service}.${connection}`;
}

/** @internal */
export async function ormOf(source: Application | MikroORM, options: ConnectionOption): Promise<MikroORM> {
  if ('em' in source) return source;
  const { name } = connectionOf(source, options.connection);
  return (await source.services.getAsync(serviceName('orm', name))) as MikroORM;
}

/** @internal Where the warnings about a database go. */
export function warnerOf(source: Application | MikroORM, options: ConnectionOption): (text: string) => void {
  return 'em' in source ? console.warn : connectionOf(source, options.connection).settings.warn;
}
