import { resolve } from 'node:path';
import fastifyStatic from '@fastify/static';
import { defineModule } from '@purvey/application';
import { fleetModule } from '../fleet/module.js';
import { SummaryController } from './summary-controller.js';

/** The page at `/`: the files in `public`, and the figures at its top. */
export const siteModule = defineModule({
  name: 'site',
  requires: [fleetModule],
  config: ({ baseDir }) => ({
    http: {
      plugins: {
        static: { plugin: fastifyStatic, options: { root: resolve(baseDir, 'public'), wildcard: false } },
      },
    },
    controllers: { invokables: { SummaryController } },
    routes: {
      summary: { method: 'GET', path: '/api/summary', controller: 'SummaryController', action: 'show' },
    },
  }),
});
