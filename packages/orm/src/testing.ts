import type { MetadataStorage } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/postgresql';
import type { EntityManager, Options } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { connectionOf, connectionsOf, ormOf } from './connections.js';
import type { ConnectionOption } from './connections.js';
import { keepMetadataApart } from './shared-definitions.js';

export { loadFixtures } from './fixtures/load.js';
export type { LoadFixturesOptions } from './fixtures/load.js';

/** Options of {@link withRollback}. */
export interface RollbackOptions extends ConnectionOption {
  /** Values for the scope, such as the signed-in user. */
  scope?: Record<string, unknown>;
}

/**
 * Runs `test` in a new scope, inside a transaction on every connection, and rolls them all back.
 * `test` gets the manager of the main connection, or of `options.connection`. Sequences are not rolled back.
 */
export async function withRollback<T>(
  app: Application,
  test: (em: EntityManager) => T | Promise<T>,
  options: RollbackOptions = {},
): Promise<T> {
  const chosen = connectionOf(app, options.connection);
  const innermostFirst = [chosen, ...connectionsOf(app).filter((connection) => connection !== chosen)];
  const rollback = new Error('The test is over.');
  let result: T;

  let run = async (em: EntityManager): Promise<never> => {
    result = await test(em);
    // A write that the database would refuse should fail the test, as it would at a commit.
    await em.flush();
    throw rollback;
  };
  for (const { name } of innermostFirst) {
    const { em } = await ormOf(app, { connection: name });
    const inner = run;
    run = () => em.transactional(inner, { clear: true });
  }
  try {
    await app.services.runInScope(options.scope ?? {}, run as () => Promise<never>);
  } catch (error) {
    if (error !== rollback) throw error;
  }
  return result!;
}

/** MikroORM's real metadata for `entities`, with no database. Column types are constructed without injection. */
export async function loadMetadata(
  entities: NonNullable<Options['entities']>,
  options: Partial<Options> = {},
): Promise<MetadataStorage> {
  // MikroORM connects at the first query, and none is made.
  await using orm = await MikroORM.init({ dbName: 'metadata', ...options, entities });
  keepMetadataApart(orm.getMetadata());
  return orm.getMetadata();
}
