import { defineModule } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { httpModule, type RouteConfig } from '@purvey/fastify';
import { countriesModule } from '../countries/module.js';
import { CarController } from './cars/car-controller.js';
import { carInput } from './cars/car-input.js';
import { CarService } from './cars/car-service.js';
import { Car } from './cars/car.js';
import { CategoryController } from './categories/category-controller.js';
import { CategoryListType } from './categories/category-list-type.js';
import { Category } from './categories/category.js';
import { systemClock } from './clock.js';
import { CompanyController } from './companies/company-controller.js';
import { companyInput } from './companies/company-input.js';
import { CompanyService } from './companies/company-service.js';
import { Company } from './companies/company.js';

/** Companies, the cars that they own, and the API for both. */
export const fleetModule = defineModule({
  name: 'fleet',
  requires: [domainModule, httpModule, countriesModule],
  config: {
    orm: { entities: [Company, Car, Category] },
    serviceManager: { services: { clock: systemClock } },
    columnTypes: { invokables: { CategoryListType } },
    domainServices: {
      invokables: { CompanyService, CarService },
      aliases: { Company: 'CompanyService', Car: 'CarService' },
      entities: { Category },
    },
    inputs: { factories: { company: companyInput, car: carInput } },
    controllers: { invokables: { CompanyController, CarController, CategoryController } },
    routes: {
      ...resource('companies', 'CompanyController'),
      ...resource('cars', 'CarController'),
      'categories.list': {
        method: 'GET',
        path: '/api/categories',
        controller: 'CategoryController',
        action: 'list',
      },
    },
    // An id too long for the router is as unknown as any other.
    http: { errorStatus: { FST_ERR_MAX_PARAM_LENGTH: 404 } },
  },
});

function resource(name: string, controller: string): Record<string, RouteConfig> {
  const path = `/api/${name}`;
  return {
    [`${name}.list`]: { method: 'GET', path, controller, action: 'list' },
    [`${name}.create`]: { method: 'POST', path, controller, action: 'create' },
    [`${name}.show`]: { method: 'GET', path: `${path}/:id`, controller, action: 'show' },
    [`${name}.update`]: { method: 'PATCH', path: `${path}/:id`, controller, action: 'update' },
    [`${name}.remove`]: { method: 'DELETE', path: `${path}/:id`, controller, action: 'remove' },
  };
}
