import type { PGliteOptions } from '@electric-sql/pglite';
import type { ServiceManager } from '@purvey/service-manager';
import type { Backend } from '../backend.js';
import type { ConnectionSettings } from '../config.js';
import { OrmError, reasonOf } from '../errors.js';
import { claimDataDirectory } from './data-directory.js';
import { embeddedDriver } from './driver.js';
import { createCluster, durable, keepingExitCode } from './pglite.js';
import { Turns } from './turns.js';

/** PGlite, in the connection's `dataDir` or in memory. */
export async function embeddedBackend(
  { dataDir, options, label, notice, warn }: ConnectionSettings,
  services: ServiceManager,
): Promise<Backend> {
  const directory =
    dataDir === undefined
      ? undefined
      : await claimDataDirectory(dataDir, (path) => {
          notice(`Creating the embedded database in ${dataDir}. This takes some seconds, once.`);
          return createCluster(path);
        });
  notice(
    dataDir === undefined
      ? `Using an embedded PostgreSQL (PGlite) in memory: its data is lost at exit. Set ${label}.dataDir or ${label}.clientUrl to keep it.`
      : `Using the embedded PostgreSQL (PGlite) in ${dataDir}.`,
  );
  const given = options.driverOptions as PGliteOptions | (() => PGliteOptions) | undefined;
  const driverOptions = (): PGliteOptions => {
    const own = (typeof given === 'function' ? given() : given) ?? {};
    return directory ? durable(own) : own;
  };

  return {
    options: {
      driver: embeddedDriver(() => new Turns(services, warn)),
      dbName: directory?.cluster ?? 'memory://',
      driverOptions,
      // Replicas and a pool describe a server. They may stay in a config that sometimes has none.
      replicas: [],
    },
    async connect(orm) {
      try {
        await keepingExitCode(() => orm.em.getConnection().execute('select 1'));
      } catch (cause) {
        if (dataDir === undefined) throw cause;
        throw new OrmError(
          'INVALID_DATA_DIR',
          `The embedded database in ${dataDir} did not start: ${reasonOf(cause)}`,
          { fix: 'check the space and permissions there, or restore the directory from a backup.', cause },
        );
      }
    },
    release: () => directory?.release(),
  };
}
