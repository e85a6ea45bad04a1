import { type EntityManager, type EntityName, EntityRepository } from '@mikro-orm/postgresql';
import { RepositoryArg } from '@purvey/orm';
import { inject, injectable } from 'inversify';
import { Category } from '../categories/category.js';
import type { Clock } from '../clock.js';
import type { Car } from './car.js';

const VINTAGE_AGE = 30;

/** `em.getRepository(Car)` gives this class with its clock, on every fork and in every transaction. */
@injectable()
export class CarRepository extends EntityRepository<Car> {
  constructor(
    @inject(RepositoryArg.manager) em: EntityManager,
    @inject(RepositoryArg.entity) entity: EntityName<Car>,
    @inject('clock') private readonly clock: Clock,
  ) {
    super(em, entity);
  }

  /** Counts the cars that are at least 30 years old. */
  countVintage(): Promise<number> {
    return this.count({ year: { $lte: this.clock.now().getUTCFullYear() - VINTAGE_AGE } });
  }

  /** Loads the categories of any number of cars with one query. */
  async loadCategories(cars: Car[]): Promise<void> {
    const ids = new Set(cars.flatMap((car) => car.categories.map(({ id }) => id)));
    // The rows land in the references that the cars already hold.
    if (ids.size > 0) await this.em.find(Category, [...ids]);
  }
}
