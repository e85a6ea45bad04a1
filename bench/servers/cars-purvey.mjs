import { bootstrap } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { Car, carSchema, Company } from './cars.mjs';

const app = await bootstrap({
  modules: [resourcesModule],
  config: {
    http: { host: '127.0.0.1', port: 0, logger: false },
    orm: { clientUrl: process.argv[2], entities: [Company, Car], schema: 'none' },
    domainServices: { entities: { Car: { entity: Car, input: { schema: carSchema } } } },
    resources: {
      cars: {
        service: 'Car',
        actions: ['list', 'create'],
        fields: ['id', 'model', 'year', 'company.id', 'company.name'],
        filter: ['year'],
        sort: ['year'],
      },
    },
  },
});
process.send(app.services.get('fastify').listeningOrigin);
process.once('disconnect', () => process.exit());
