import { type EntityMetadata, type EntityName, EntitySchema, type Platform, Utils } from '@mikro-orm/core';
import type { Application } from '@purvey/application';
import { describeService, type EntityServiceSettings, pathMistake } from '@purvey/domain';
import { type Mapping, mappingOf } from '@purvey/orm';
import { isTable, nameLabel, nearest } from '@purvey/service-manager';
import { type Action, ACTIONS, actionsOf, type ResourceConfig, serviceName } from './config.js';
import { FieldMistake, selectFields } from './fields.js';
import { NOT_WRITABLE, type Resource } from './resource.js';
import { type Mistake, readResources } from './settings.js';

/** What is known of a resource's service, from the config or from the service itself. */
interface Target {
  readonly meta: EntityMetadata;
  readonly platform: Platform;
  readonly mayBeWritable: boolean;
}

/** Every mistake under `resources` that shows with no service and no database. */
export async function checkResources(app: Application): Promise<Mistake[]> {
  const { resources, mistakes } = readResources(app.config.resources);
  if (resources.size === 0) return mistakes;

  const mappings = new Map<string | undefined, Mapping>();
  for (const connection of [undefined, ...Object.keys(app.config.orm?.connections ?? {})]) {
    try {
      mappings.set(connection, await mappingOf(app, { connection }));
    } catch (error) {
      const text = `cannot be checked, as the entities are not valid: ${(error as Error).message}`;
      return [...mistakes, { path: ['resources'], text }];
    }
  }
  for (const [name, resource] of resources) {
    const target = findTarget(app, ['resources', name], resource, mappings);
    mistakes.push(...('meta' in target ? checkAgainst(app, name, resource, target) : [target]));
  }
  return mistakes;
}

/** The same checks against the services as built, since only an instance of a class shows what it declares. */
export async function checkBuiltResources(app: Application): Promise<Mistake[]> {
  const mistakes: Mistake[] = [];
  for (const [name, resource] of readResources(app.config.resources).resources) {
    const { service } = (await app.services.getAsync(serviceName(name))) as Resource;
    const { meta, writable, hasSchema } = describeService(service);
    const platform = service.repository.getEntityManager().getPlatform();
    const mayBeWritable = writable !== undefined || hasSchema;
    mistakes.push(...checkAgainst(app, name, resource, { meta, platform, mayBeWritable }));
  }
  return mistakes;
}

function findTarget(
  app: Application,
  at: string[],
  { service = '', entity }: ResourceConfig,
  mappings: ReadonlyMap<string | undefined, Mapping>,
): Target | Mistake {
  const loader = app.services.pluginManager('DomainServiceLoader');
  if (!loader.has(service)) {
    const text = `names "${service}", which is not among the domain services.`;
    return { path: [...at, 'service'], text, similar: nearest(service, loader.names().map(nameLabel)) };
  }
  const names = withAliasTargets(app, service);
  const stock = stockSettings(app, names.at(-1)!);
  const given = entity ?? stock?.entity;
  const wanted = given ? [classNameOf(given)] : names.flatMap((name) => [name, name.replace(/Service$/, '')]);
  const entities = [...mappings]
    .filter(([connection]) => !stock || connection === stock.connection)
    .flatMap(([, { metadata, platform }]) => [...metadata].map((meta) => ({ meta, platform })));

  const [found] = wanted.flatMap((name) => entities.filter(({ meta }) => meta.className === name));
  if (found) return { ...found, mayBeWritable: !stock || Boolean(stock.writable ?? stock.input) };
  const text = given
    ? `is about ${wanted[0]}, which is not among the entities.`
    : `needs "entity", since the name "${service}" does not tell which entity that service is for.`;
  const known = entities.map(({ meta }) => meta.className);
  return { path: at, text, similar: nearest(wanted[0]!, known) };
}

function withAliasTargets(app: Application, name: string): string[] {
  const target: unknown = new Map(Object.entries(app.config.domainServices?.aliases ?? {})).get(name);
  // The service manager has refused any cycle of aliases by now.
  return [name, ...(typeof target === 'string' ? withAliasTargets(app, target) : [])];
}

function stockSettings(app: Application, name: string): EntityServiceSettings | undefined {
  const entry: unknown = new Map(Object.entries(app.config.domainServices?.entities ?? {})).get(name);
  if (typeof entry === 'function' || EntitySchema.is(entry)) return { entity: entry as EntityName };
  return isTable(entry) ? (entry as unknown as EntityServiceSettings) : undefined;
}

function classNameOf(entity: EntityName | string): string {
  return EntitySchema.is(entity) ? entity.meta.className : Utils.className(entity);
}

function checkAgainst(app: Application, name: string, resource: ResourceConfig, target: Target): Mistake[] {
  const { meta, platform } = target;
  const mistakes: Mistake[] = [];
  for (const use of ['fields', 'filter', 'sort'] as const) {
    for (const [index, path] of (resource[use] ?? []).entries()) {
      const { message, similar } =
        use === 'fields' ? fieldMistake(meta, path) : { message: pathMistake(meta, platform, use, path) };
      if (message)
        mistakes.push({ path: ['resources', name, use, index], text: `is "${path}". ${message}`, similar });
    }
  }
  for (const action of actionsOf(resource).keys()) {
    // A route that is removed, or that another controller answers, asks nothing of the service.
    if (app.config.routes?.[`${name}.${action}`]?.controller !== serviceName(name)) continue;
    const reason = obstacleTo(action, resource, target);
    if (reason)
      mistakes.push({ path: ['resources', name, 'actions'], text: `has "${action}", but ${reason}` });
  }
  return mistakes;
}

function fieldMistake(meta: EntityMetadata, path: string): { message?: string; similar?: string[] } {
  try {
    selectFields(meta, [path]);
    return {};
  } catch (error) {
    if (error instanceof FieldMistake) return error;
    throw error;
  }
}

function obstacleTo(
  action: Action,
  { service }: ResourceConfig,
  { meta, mayBeWritable }: Target,
): string | undefined {
  if (ACTIONS[action].byId && meta.primaryKeys.length === 0) return `${meta.className} has no primary key.`;
  if (ACTIONS[action].method === 'GET') return undefined;
  if (meta.readonly || meta.virtual || meta.view) return `${meta.className} is read-only.`;
  return action === 'remove' || mayBeWritable ? undefined : `the service "${service}" ${NOT_WRITABLE}`;
}
