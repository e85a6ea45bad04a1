import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ormOf, warnerOf } from '../connections.js';
import type { ConnectionOption } from '../connections.js';
import { runMigrations } from './run.js';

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
  return runMigrations(orm, options.log ?? (() => {}), warnerOf(source, options));
}
