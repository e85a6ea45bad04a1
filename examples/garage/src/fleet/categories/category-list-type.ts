import { Type } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { inject, injectable } from 'inversify';
import { Category } from './category.js';

/**
 * Reads a legacy column of comma-separated ids, such as `1,2,5`, as categories. A type converts one value at
 * a time and cannot wait, so it gives references, which `CarRepository.loadDetails` fills in one query.
 */
@injectable()
export class CategoryListType extends Type<Category[], string> {
  constructor(@inject('entityManager') private readonly em: EntityManager) {
    super();
  }

  override convertToDatabaseValue(categories: Category[] | string): string {
    return typeof categories === 'string' ? categories : categories.map(({ id }) => id).join(',');
  }

  override convertToJSValue(text: string): Category[] {
    // Old rows have spaces, gaps and repeats.
    const ids = text.split(',').filter((id) => /^\s*\d{1,9}\s*$/.test(id));
    return [...new Set(ids.map(Number))].map((id) => this.em.getReference(Category, id));
  }

  override getColumnType(): string {
    return 'text';
  }
}
