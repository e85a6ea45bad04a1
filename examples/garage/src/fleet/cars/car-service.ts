import { EntityService, FieldError, type Page, type Strategies } from '@purvey/domain';
import { inject, injectable } from 'inversify';
import type { Category } from '../categories/category.js';
import type { Search } from '../requests.js';
import { CarRepository } from './car-repository.js';
import { Car } from './car.js';

/** All that a request may filter or sort by. */
const SEARCHABLE = ['id', 'model', 'year', 'company', 'company.id', 'company.name', 'company.country'];

@injectable()
export class CarService extends EntityService<Car> {
  readonly entity = Car;
  override readonly input = 'car';
  override readonly writable = ['model', 'year', 'company', 'categories'];
  override readonly strategies: Strategies = {
    categories: { hydrate: (ids) => this.categoriesFor(ids as number[]) },
  };

  constructor(
    @inject(CarRepository) private readonly cars: CarRepository,
    @inject('domain.Category') private readonly categories: EntityService<Category>,
  ) {
    super();
  }

  async search({ filter, sort, page, pageSize }: Search): Promise<Page<Car>> {
    const found = await this.paginate(filter, { orderBy: sort, page, pageSize, allow: SEARCHABLE });
    await this.cars.loadDetails(found.items);
    return found;
  }

  /** Gives the car with its company and categories loaded. */
  async withDetails(car: Car): Promise<Car> {
    await this.cars.loadDetails([car]);
    return car;
  }

  countVintage(): Promise<number> {
    return this.cars.countVintage();
  }

  private async categoriesFor(ids: number[]): Promise<Category[]> {
    const found = (await this.categories.getAll({ orderBy: 'id' })).filter(({ id }) => ids.includes(id));
    if (found.length < new Set(ids).size) throw new FieldError('There is no such category.');
    return found;
  }
}
