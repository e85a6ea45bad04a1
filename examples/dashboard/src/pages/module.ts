import { join } from 'node:path';
import formbody from '@fastify/formbody';
import staticFiles from '@fastify/static';
import { defineModule } from '@purvey/application';
import { construct } from '@purvey/service-manager';
import { i18nModule, localeFolder } from '../i18n/module.js';
import { ErrorPages } from './error-pages.js';
import { Pages } from './pages.js';
import { SameOrigin } from './same-origin.js';

export const pagesModule = defineModule({
  name: 'pages',
  requires: [i18nModule],
  config: {
    http: {
      plugins: {
        formbody,
        assets: {
          plugin: staticFiles,
          options: { root: join(import.meta.dirname, '../../public'), prefix: '/assets/' },
        },
      },
    },
    translations: localeFolder('pages'),
    serviceManager: {
      invokables: { sameOrigin: SameOrigin },
      factories: { pages: construct(Pages, ['language']), errorPages: construct(ErrorPages, ['pages']) },
    },
    listeners: [
      { service: 'sameOrigin', method: 'check', event: 'route', priority: 300 },
      { service: 'errorPages', method: 'show', event: 'dispatch.error' },
    ],
  },
});
