import { EntityService, FieldError, type Strategies } from '@purvey/domain';
import { inject, injectable } from 'inversify';
import { type Country, CountryService } from '../../countries/country-service.js';
import { Company } from './company.js';

@injectable()
export class CompanyService extends EntityService<Company> {
  readonly entity = Company;
  override readonly input = 'company';
  override readonly writable = ['name', 'country'];
  override readonly strategies: Strategies = {
    country: { hydrate: (code: string | null) => this.countryFor(code) },
  };

  constructor(@inject(CountryService) private readonly countries: CountryService) {
    super();
  }

  private countryFor(code: string | null): Country | null {
    if (code === null) return null;
    const country = this.countries.find(code);
    if (!country) throw new FieldError('No country has this code.');
    return country;
  }
}
