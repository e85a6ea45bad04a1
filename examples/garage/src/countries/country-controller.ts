import { inject, injectable } from 'inversify';
import { type Country, CountryService } from './country-service.js';

@injectable()
export class CountryController {
  constructor(@inject(CountryService) private readonly countries: CountryService) {}

  list(): Country[] {
    return this.countries.all();
  }
}
