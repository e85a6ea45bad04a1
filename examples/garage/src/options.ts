import { resolve } from 'node:path';
import type { ApplicationOptions } from '@purvey/application';
import { fleetModule } from './fleet/module.js';
import { migrationsModule } from './migrations/module.js';
import { sampleDataModule } from './sample-data/module.js';
import { siteModule } from './site/module.js';

/** The whole application: its modules, and where its config files are. */
export const options: ApplicationOptions = {
  baseDir: resolve(import.meta.dirname, '..'),
  configDir: 'config',
  modules: [migrationsModule, fleetModule, sampleDataModule, siteModule],
};
