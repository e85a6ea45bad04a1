import { defineModule } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { countriesModule } from '../countries/module.js';
import { carInput } from './cars/car-input.js';
import { CarService } from './cars/car-service.js';
import { Car } from './cars/car.js';
import { CategoryController } from './categories/category-controller.js';
import { CategoryListType } from './categories/category-list-type.js';
import { Category } from './categories/category.js';
import { systemClock } from './clock.js';
import { companyInput } from './companies/company-input.js';
import { CompanyService } from './companies/company-service.js';
import { Company } from './companies/company.js';

/** Companies, the cars that they own, and the API for both. */
export const fleetModule = defineModule({
  name: 'fleet',
  requires: [resourcesModule, countriesModule],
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
    resources: {
      companies: {
        service: 'Company',
        path: '/api/companies',
        actions: ['list', 'show', 'create', 'update', 'remove'],
        fields: ['id', 'name', 'country'],
        filter: ['id', 'name', 'country', 'cars', 'cars.model', 'cars.year'],
        sort: ['id', 'name', 'country'],
      },
      cars: {
        service: 'Car',
        path: '/api/cars',
        actions: ['list', 'show', 'create', 'update', 'remove'],
        fields: ['id', 'model', 'year', 'company.id', 'company.name', 'company.country', 'categories'],
        filter: ['id', 'model', 'year', 'company', 'company.id', 'company.name', 'company.country'],
        sort: ['id', 'model', 'year', 'company', 'company.id', 'company.name', 'company.country'],
      },
    },
    // The few categories come as one plain list, which is not what a resource gives.
    controllers: { invokables: { CategoryController } },
    routes: {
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
