import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ormOf } from './connections.js';
import type { ConnectionOption } from './connections.js';
import { withSchemaLock } from './server/schema-lock.js';

/** Options of {@link migrate}. */
export interface MigrateOptions extends ConnectionOption {
  /** Gets a line for each migration as it starts. */
  log?: (line: string) => void;
}

/** Runs the pending migrations and returns their names. Of several processes that try at once, one does it. */
export async function migrate(
  source: Application | MikroORM,
  options: MigrateOptions = {},
): Promise<string[]> {
  const orm = await ormOf(source, options);
  const { log = () => {} } = options;
  const announce = ({ name }: { name: string }): void => log(`Running the migration ${name}.`);
  return withSchemaLock(orm, log, async () => {
    // A replica may not have heard yet of what the previous holder of the lock has run.
    const preferReadReplicas = orm.config.get('preferReadReplicas');
    orm.config.set('preferReadReplicas', false);
    orm.migrator.on('migrating', announce);
    try {
      return (await orm.migrator.up()).map(({ name }) => name);
    } finally {
      orm.migrator.off('migrating', announce);
      orm.config.set('preferReadReplicas', preferReadReplicas);
    }
  });
}
