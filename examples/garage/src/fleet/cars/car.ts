import { EntityRepositoryType, type Opt } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { CategoryListType } from '../categories/category-list-type.js';
import type { Category } from '../categories/category.js';
import { Company } from '../companies/company.js';
import { CarRepository } from './car-repository.js';

@Entity({ repository: () => CarRepository })
export class Car {
  declare [EntityRepositoryType]?: CarRepository;

  @PrimaryKey({ type: 'integer' })
  id!: number;

  @Property({ type: 'string' })
  model!: string;

  @Property({ type: 'integer' })
  year!: number;

  @ManyToOne(() => Company, { deleteRule: 'cascade', index: true })
  company!: Company;

  @Property({ type: CategoryListType, fieldName: 'category_ids', defaultRaw: "''" })
  categories: Opt<Category[]> = [];
}
