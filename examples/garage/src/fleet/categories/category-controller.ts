import type { EntityService } from '@purvey/domain';
import { inject, injectable } from 'inversify';
import type { Category } from './category.js';

@injectable()
export class CategoryController {
  constructor(@inject('domain.Category') private readonly categories: EntityService<Category>) {}

  list(): Promise<Category[]> {
    return this.categories.getAll({ orderBy: 'name' });
  }
}
