import type { Page } from '@purvey/domain';
import type { FastifyReply, FastifyRequest } from '@purvey/fastify';
import { inject, injectable } from 'inversify';
import type { ItemRequest, ListRequest } from '../requests.js';
import type { CompanyService } from './company-service.js';
import type { Company } from './company.js';

export type CompanyJson = Pick<Company, 'id' | 'name' | 'country'>;

export function companyJson({ id, name, country }: Company): CompanyJson {
  return { id, name, country };
}

@injectable()
export class CompanyController {
  constructor(@inject('domain.Company') private readonly companies: CompanyService) {}

  async list({ query }: ListRequest): Promise<Page<CompanyJson>> {
    const page = await this.companies.search(query);
    return { ...page, items: page.items.map(companyJson) };
  }

  async show({ params }: ItemRequest): Promise<CompanyJson> {
    return companyJson(await this.companies.getById(params.id));
  }

  async create({ body }: FastifyRequest, reply: FastifyReply): Promise<CompanyJson> {
    const company = await this.companies.create(body);
    reply.code(201).header('location', `/api/companies/${company.id}`);
    return companyJson(company);
  }

  async update({ params, body }: ItemRequest): Promise<CompanyJson> {
    return companyJson(await this.companies.update(params.id, body));
  }

  async remove({ params }: ItemRequest, reply: FastifyReply): Promise<void> {
    await this.companies.remove(params.id, { failOnNotFound: true });
    reply.code(204);
  }
}
