import { join } from 'node:path';
import type { ApplicationOptions } from '@purvey/application';
import { boardModule } from './board/module.js';
import { demoModule } from './demo/module.js';
import { rpcModule } from './rpc/module.js';
import { salesModule } from './sales/module.js';
import { tasksModule } from './tasks/module.js';

/** The whole application. `main.ts`, the tests and the `purvey` command all start from this. */
export const options: ApplicationOptions = {
  baseDir: join(import.meta.dirname, '..'),
  configDir: 'config',
  modules: [
    boardModule,
    rpcModule,
    tasksModule,
    salesModule,
    '@purvey/example-disk-widget#diskWidgetModule',
    demoModule,
  ],
};
