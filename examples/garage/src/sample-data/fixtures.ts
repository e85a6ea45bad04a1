import type { EntityManager } from '@mikro-orm/postgresql';
import type { Fixture, FixtureReferences } from '@purvey/orm';
import { inject, injectable } from 'inversify';
import { CountryService } from '../countries/country-service.js';
import { Car } from '../fleet/cars/car.js';
import { Category } from '../fleet/categories/category.js';
import { Company } from '../fleet/companies/company.js';

const CATEGORIES = ['Family', 'Sports', 'Convertible', 'Estate', 'Electric', 'City', 'Off-road'];

const COMPANIES = { Volvo: 'SE', Citroën: 'FR', Fiat: 'IT', Mazda: 'JP', Porsche: 'DE', Jaguar: 'GB' };

const CARS: [company: keyof typeof COMPANIES, model: string, year: number, ...categories: string[]][] = [
  ['Volvo', 'Amazon', 1956, 'Family'],
  ['Volvo', '245', 1974, 'Family', 'Estate'],
  ['Volvo', 'EX30', 2023, 'Electric', 'City'],
  ['Citroën', '2CV', 1948, 'Convertible', 'City'],
  ['Citroën', 'DS', 1955, 'Family'],
  ['Citroën', 'Ami', 2020, 'Electric', 'City'],
  ['Fiat', '500', 1957, 'City'],
  ['Fiat', 'Panda 4x4', 1983, 'City', 'Off-road'],
  ['Fiat', '124 Spider', 2016, 'Sports', 'Convertible'],
  ['Mazda', 'MX-5', 1989, 'Sports', 'Convertible'],
  ['Mazda', 'CX-5', 2012, 'Family'],
  ['Porsche', '911', 1964, 'Sports'],
  ['Porsche', 'Taycan', 2019, 'Family', 'Sports', 'Electric'],
  ['Jaguar', 'E-Type', 1961, 'Sports', 'Convertible'],
  ['Jaguar', 'I-Pace', 2018, 'Family', 'Electric'],
];

@injectable()
export class CategoryFixture implements Fixture {
  load(em: EntityManager, references: FixtureReferences): void {
    for (const name of CATEGORIES) references.add(name, em.create(Category, { name }));
  }
}

@injectable()
export class CompanyFixture implements Fixture {
  constructor(@inject(CountryService) private readonly countries: CountryService) {}

  load(em: EntityManager, references: FixtureReferences): void {
    for (const [name, code] of Object.entries(COMPANIES)) {
      references.add(name, em.create(Company, { name, country: this.countries.find(code) }));
    }
  }
}

@injectable()
export class CarFixture implements Fixture {
  readonly dependencies = [CategoryFixture, CompanyFixture];

  load(em: EntityManager, references: FixtureReferences): void {
    for (const [company, model, year, ...categories] of CARS) {
      em.create(Car, {
        model,
        year,
        company: references.get(company, Company),
        categories: categories.map((name) => references.get(name, Category)),
      });
    }
  }
}
