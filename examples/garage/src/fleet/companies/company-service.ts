import { EntityService, FieldError, type Page, type Strategies } from '@purvey/domain';
import { inject, injectable } from 'inversify';
import { type Country, CountryService } from '../../countries/country-service.js';
import type { Search } from '../requests.js';
import { Company } from './company.js';

/** All that a request may filter or sort by. */
const SEARCHABLE = ['id', 'name', 'country', 'cars', 'cars.model', 'cars.year'];

@injectable()
export class CompanyService extends EntityService<Company> {
  readonly entity = Company;
  override readonly input = 'company';
  override readonly writable = ['name', 'country'];
  override readonly strategies: Strategies = {
    country: { hydrate: (code) => this.countryFor(code as string | null) },
  };

  constructor(@inject(CountryService) private readonly countries: CountryService) {
    super();
  }

  search({ filter, sort, page, pageSize }: Search): Promise<Page<Company>> {
    return this.paginate(filter, { orderBy: sort, page, pageSize, allow: SEARCHABLE });
  }

  private countryFor(code: string | null): Country | null {
    if (code === null) return null;
    const country = this.countries.find(code);
    if (!country) throw new FieldError('No country has this code.');
    return country;
  }
}
