import type { Page } from '@purvey/domain';
import type { FastifyReply, FastifyRequest } from '@purvey/fastify';
import { inject, injectable } from 'inversify';
import { type CompanyJson, companyJson } from '../companies/company-controller.js';
import type { ItemRequest, ListRequest } from '../requests.js';
import type { CarService } from './car-service.js';
import type { Car } from './car.js';

export interface CarJson extends Pick<Car, 'id' | 'model' | 'year'> {
  company: CompanyJson;
  categories: { id: number; name: string }[];
}

function carJson(car: Car): CarJson {
  const categories = car.knownCategories().map(({ id, name }) => ({ id, name }));
  return { id: car.id, model: car.model, year: car.year, company: companyJson(car.company), categories };
}

@injectable()
export class CarController {
  constructor(@inject('domain.Car') private readonly cars: CarService) {}

  async list({ query }: ListRequest): Promise<Page<CarJson>> {
    const page = await this.cars.search(query);
    return { ...page, items: page.items.map(carJson) };
  }

  async show({ params }: ItemRequest): Promise<CarJson> {
    return this.present(await this.cars.getById(params.id));
  }

  async create({ body }: FastifyRequest, reply: FastifyReply): Promise<CarJson> {
    const car = await this.cars.create(body);
    reply.code(201).header('location', `/api/cars/${car.id}`);
    return this.present(car);
  }

  async update({ params, body }: ItemRequest): Promise<CarJson> {
    return this.present(await this.cars.update(params.id, body));
  }

  async remove({ params }: ItemRequest, reply: FastifyReply): Promise<void> {
    await this.cars.remove(params.id, { failOnNotFound: true });
    reply.code(204);
  }

  private async present(car: Car): Promise<CarJson> {
    return carJson(await this.cars.withDetails(car));
  }
}
