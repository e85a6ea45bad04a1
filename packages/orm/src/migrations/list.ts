import type { Migration } from '@mikro-orm/migrations';
import type { MikroORM } from '@mikro-orm/postgresql';
import { loadMigrations } from '../on-demand.js';

/** One of the application's migrations. Its file is loaded only when asked how it runs. */
export interface ListedMigration {
  readonly name: string;
  isTransactional(): Promise<boolean>;
}

/** Every migration, in the order in which MikroORM runs them. It sends no query. */
export async function listMigrations(orm: MikroORM): Promise<ListedMigration[]> {
  const { Migrator } = await loadMigrations();

  // A migrator shows a migration's instance only to its runner, so this one has a runner that only looks.
  class Reader extends Migrator {
    async list(): Promise<ListedMigration[]> {
      let shown: Pick<Migration, 'isTransactional'>;
      this.runner.run = async (migration) => void (shown = migration);
      await this.initPaths();
      return (await this.discoverMigrations()).map(({ name, up }) => ({
        name,
        isTransactional: async () => {
          await up();
          return Boolean(this.options.transactional) && shown.isTransactional();
        },
      }));
    }
  }
  return new Reader(orm.em).list();
}
