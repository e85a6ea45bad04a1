import { defineModule } from '@purvey/application';
import { httpModule } from '@purvey/fastify';
import { ormModule } from '@purvey/orm';
import { construct, setting } from '@purvey/service-manager';
import { z } from 'zod';
import { CountryController } from './country-controller.js';
import { CountryService } from './country-service.js';
import { CountryType } from './country-type.js';

/** The list of countries, and a column type for any entity that has one. */
export const countriesModule = defineModule({
  name: 'countries',
  requires: [ormModule, httpModule],
  configSchema: { countries: z.strictObject({ language: z.string().min(2).default('en') }) },
  config: {
    serviceManager: {
      factories: new Map([[CountryService, construct(CountryService, [setting('countries.language')])]]),
    },
    columnTypes: { invokables: { CountryType } },
    controllers: { invokables: { CountryController } },
    routes: {
      'countries.list': {
        method: 'GET',
        path: '/api/countries',
        controller: 'CountryController',
        action: 'list',
      },
    },
  },
});
