import { EntitySchema, type EntityManager, type EntityName } from '@mikro-orm/core';
import type { Application } from '@purvey/application';
import { isPlainObject, kindOf, suggest } from './describe.js';
import { managerName } from './domain-service.js';
import { EntityService } from './entity-service.js';
import type { DefaultFilters, DefaultOrder } from './entity-types.js';
import { servedMetadata } from './finder.js';
import type { WriteRules } from './input/writer.js';

/** A stock service with settings: the members that a subclass of `EntityService` could declare. */
export interface EntityServiceSettings extends Pick<
  WriteRules,
  'input' | 'writable' | 'strategies' | 'timeZone'
> {
  readonly entity: EntityName;
  readonly connection?: string;
  readonly rootAlias?: string;
  readonly defaultOrder?: DefaultOrder;
  readonly defaultFilters?: DefaultFilters<unknown>;
  readonly pageSize?: number;
  readonly maxPageSize?: number;
}

const SETTINGS: readonly (keyof EntityServiceSettings)[] = [
  'entity',
  'connection',
  'rootAlias',
  'defaultOrder',
  'defaultFilters',
  'pageSize',
  'maxPageSize',
  'input',
  'writable',
  'strategies',
  'timeZone',
];

function readSettings(entry: unknown, name: string): EntityServiceSettings {
  const settings = isPlainObject(entry) ? entry : { entity: entry };
  const where = `domainServices.entities.${name}`;
  for (const key of Object.keys(settings)) {
    if (SETTINGS.some((known) => known === key)) continue;
    throw new TypeError(`${where} has no setting "${key}".${suggest(key, SETTINGS)}`);
  }
  const { entity } = settings;
  if (typeof entity !== 'function' && !EntitySchema.is(entity)) {
    throw new TypeError(`${where} needs an entity's class or schema, not ${kindOf(entity)}.`);
  }
  return { ...settings, entity };
}

/** Fails the boot over a stock service that could not work. It creates no service and loads no specifier. */
export function checkStockServices({ config, services }: Application): void {
  for (const [name, entry] of Object.entries(config.domainServices?.entities ?? {})) {
    if (typeof entry === 'string') continue;
    const { entity, connection } = readSettings(entry, name);
    const owner = `domainServices.entities.${name}`;
    if (!services.has(managerName(connection))) {
      throw new TypeError(
        `${owner} uses the connection "${connection}", which is not under orm.connections.`,
      );
    }
    servedMetadata(entity, services.get(managerName(connection)) as EntityManager, owner);
  }
}

/** Makes the service for an entry of `domainServices.entities`. That of `Car` is of a class `CarService`. */
export function createStockService(entry: unknown, name: string): EntityService<object> {
  const settings = readSettings(entry, name);
  class StockService extends EntityService<object> {
    readonly entity = settings.entity;
  }
  Object.defineProperty(StockService, 'name', { value: name.endsWith('Service') ? name : `${name}Service` });
  const service = Object.assign(new StockService(), settings);
  service.events.addIdentifiers([name]);
  return service;
}
