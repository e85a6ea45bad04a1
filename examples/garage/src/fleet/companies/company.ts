import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { Country } from '../../countries/country-service.js';
import { CountryType } from '../../countries/country-type.js';
import { Car } from '../cars/car.js';

@Entity()
export class Company {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @Property({ type: 'string', unique: true })
  name!: string;

  @Property({ type: CountryType, nullable: true })
  country: Opt<Country> | null = null;

  @OneToMany(() => Car, (car) => car.company)
  readonly cars = new Collection<Car>(this);
}
