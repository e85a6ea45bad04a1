import type { FastifyRequest } from '@purvey/fastify';

/** A list's query string, as sent. The finder checks every part of it. */
export interface Search {
  readonly filter?: string;
  readonly sort?: string;
  readonly page?: string;
  readonly pageSize?: string;
}

export type ListRequest = FastifyRequest<{ Querystring: Search }>;
export type ItemRequest = FastifyRequest<{ Params: { id: string } }>;
