import type { MetadataStorage } from '@mikro-orm/core';
import { resolveMetadataWith } from './internals.js';

const decorated = new WeakSet<object>();

/**
 * MikroORM keeps an entity's metadata on its prototype, where the last ORM to start replaces that of the others.
 * An entity would then be serialized by another application's column types. From the second start on, a managed
 * entity asks its own manager instead.
 */
export function keepMetadataApart(metadata: MetadataStorage): void {
  for (const meta of metadata) {
    const prototype = meta.prototype as object | undefined;
    if (!prototype || meta.embeddable) continue;
    if (decorated.has(prototype)) {
      resolveMetadataWith(prototype, (em) => em?.getMetadata().getAll().get(meta.class) ?? meta);
    }
    decorated.add(prototype);
  }
}
