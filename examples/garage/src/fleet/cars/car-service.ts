import { EntityService, FieldError, type Strategies } from '@purvey/domain';
import { inject, injectable } from 'inversify';
import type { Category } from '../categories/category.js';
import { CarRepository } from './car-repository.js';
import { Car } from './car.js';

@injectable()
export class CarService extends EntityService<Car> {
  readonly entity = Car;
  override readonly input = 'car';
  override readonly writable = ['model', 'year', 'company', 'categories'];
  override readonly strategies: Strategies = {
    categories: { hydrate: (ids: number[]) => this.categoriesFor(ids) },
  };

  constructor(
    @inject(CarRepository) private readonly cars: CarRepository,
    @inject('domain.Category') private readonly categories: EntityService<Category>,
  ) {
    super();
    // The resource loads relations, but cannot know that the legacy column is one.
    this.events.attach('present.pre', ({ params }) => cars.loadCategories(params.entities));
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
