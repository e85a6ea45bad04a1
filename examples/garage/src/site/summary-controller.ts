import { inject, injectable } from 'inversify';
import type { CarService } from '../fleet/cars/car-service.js';
import type { CompanyService } from '../fleet/companies/company-service.js';

@injectable()
export class SummaryController {
  constructor(
    @inject('domain.Company') private readonly companies: CompanyService,
    @inject('domain.Car') private readonly cars: CarService,
  ) {}

  async show(): Promise<{ companies: number; cars: number; vintageCars: number }> {
    return {
      companies: await this.companies.count(),
      cars: await this.cars.count(),
      vintageCars: await this.cars.countVintage(),
    };
  }
}
