import { Configuration, MetadataDiscovery, MetadataStorage, Type } from '@mikro-orm/core';
import type { EntityMetadata, EntityProperty, Platform } from '@mikro-orm/core';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { isCustomType } from './column-types.js';
import { connectionOf } from './connections.js';
import type { ConnectionOption } from './connections.js';

/** What MikroORM makes of one connection's entities. */
export interface Mapping {
  readonly metadata: MetadataStorage;
  readonly platform: Platform;
}

/**
 * Reads a connection's mapping with no database and no service, for a module's `prepare` to keep for its `check`.
 * The application's own column types are not built: each is a stand-in that knows only its column's type.
 */
export async function mappingOf(app: Application, { connection }: ConnectionOption = {}): Promise<Mapping> {
  const { options } = connectionOf(app, connection).settings;
  const config = new Configuration(
    {
      ...options,
      driver: PostgreSqlDriver,
      debug: false,
      discovery: {
        warnWhenNoEntities: false,
        ...options.discovery,
        async onMetadata(meta: EntityMetadata, platform: Platform) {
          await options.discovery?.onMetadata?.(meta, platform);
          for (const property of Object.values(meta.properties)) replaceColumnType(property);
        },
      },
    },
    false,
  );
  const platform = config.getPlatform();
  const discovery = new MetadataDiscovery(new MetadataStorage(), platform, config);
  return { metadata: await discovery.discover(config.get('preferTs')), platform };
}

function replaceColumnType(property: EntityProperty): void {
  const Class: unknown = property.type;
  if (!isCustomType(Class)) return;
  const unbuilt = Object.create(Class.prototype) as Type;
  class StandIn extends Type {
    override getColumnType(prop: EntityProperty, platform: Platform): string {
      try {
        return unbuilt.getColumnType(prop, platform);
      } catch {
        // The answer depends on what the type's constructor sets.
        return super.getColumnType(prop, platform);
      }
    }
  }
  Object.assign(property, { type: StandIn });
}
