import { Configuration, EntitySchema, MetadataDiscovery, MetadataStorage, Utils } from '@mikro-orm/core';
import type { EntityMetadata, EntityName } from '@mikro-orm/core';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { Options } from '@mikro-orm/postgresql';

/** An entity as the container sees it: enough to define its services, with no database. */
export interface EntityDefinition {
  readonly meta: EntityMetadata;
  /** What users call it: its class, or the schema of one that has no class of its own. */
  readonly entity: EntityName;
}

/** Reads entity definitions, including those reached through relations. It builds no column type. */
export async function listEntities(options: Partial<Options>): Promise<EntityDefinition[]> {
  const { entitiesTs = [], baseDir, preferTs = Utils.detectTypeScriptSupport() } = options;
  const listed = preferTs && entitiesTs.length > 0 ? entitiesTs : (options.entities ?? []);
  const paths = listed.filter((entry) => typeof entry === 'string');
  const definitions = listed.filter((entry) => typeof entry !== 'string');
  if (paths.length > 0) {
    const { discoverEntities } = await import('@mikro-orm/core/file-discovery');
    definitions.push(...(await discoverEntities(paths, { baseDir })));
  }

  const config = new Configuration({ driver: PostgreSqlDriver, colors: options.colors ?? true }, false);
  const storage = new MetadataStorage();
  new MetadataDiscovery(storage, config.getPlatform(), config).discoverReferences(definitions, false);
  const schemas = definitions.filter((entry) => EntitySchema.is(entry));
  return [...storage].map((meta) => {
    const classless = schemas.find((schema) => schema.meta.class === meta.class);
    return { meta, entity: classless && !EntitySchema.REGISTRY.has(meta.class) ? classless : meta.class };
  });
}

/** Embeddables and mapped superclasses have no table, and so no repository. */
export function hasRepository({ meta }: EntityDefinition): boolean {
  return Boolean(meta.name) && !meta.embeddable;
}
