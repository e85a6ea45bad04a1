export { createMigration } from './create-migration.js';
export { dumpDatabase, importDatabase } from './dump/dump.js';
export { OrmError } from './errors.js';
export { loadFixtures } from './fixtures/load.js';
export { migrate } from './migrate.js';
export { ormModule } from './module.js';
export { RepositoryArg, repository } from './repository.js';

export type { ConnectionConfig, OrmConfig } from './config.js';
export type { ConnectionOption } from './connections.js';
export type { CreateMigrationOptions } from './create-migration.js';
export type { DumpOptions } from './dump/dump.js';
export type { OrmErrorCode } from './errors.js';
export type { LoadFixturesOptions } from './fixtures/load.js';
export type { Fixture, FixtureName } from './fixtures/plan.js';
export type { TableFilter } from './fixtures/purge.js';
export type { FixtureReferences } from './fixtures/references.js';
export type { MigrateOptions } from './migrate.js';
export type { RepositoriesConfig, RepositoryOptions } from './repository.js';
