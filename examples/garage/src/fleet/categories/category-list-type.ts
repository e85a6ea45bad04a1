import { Type, wrap } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { inject, injectable } from 'inversify';
import { z } from 'zod';
import { Category } from './category.js';

/**
 * Reads a legacy column of comma-separated ids, such as `1,2,5`, as categories. A type converts one value at
 * a time and cannot wait, so it gives references, which `CarRepository.loadCategories` fills in one query.
 */
@injectable()
export class CategoryListType extends Type<Category[], string> {
  static readonly jsonSchema = z.toJSONSchema(z.array(z.object({ id: z.int32(), name: z.string() })));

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

  /** Sends the categories that were found. No foreign key guards the column, so an id may lead nowhere. */
  override toJSON(categories: Category[]): Category[] {
    return categories.filter((each) => wrap(each).isInitialized()).map(({ id, name }) => ({ id, name }));
  }

  override getColumnType(): string {
    return 'text';
  }
}
