// The entities of the rows that query, and the schema of a new car.
import { defineEntity, p } from '@mikro-orm/core';
import { z } from 'zod';

export const Company = defineEntity({
  name: 'Company',
  properties: { id: p.integer().primary(), name: p.string() },
});

export const Car = defineEntity({
  name: 'Car',
  properties: {
    id: p.integer().primary(),
    model: p.string(),
    year: p.integer(),
    company: () => p.manyToOne(Company),
  },
});

export const carSchema = z.object({
  model: z.string().min(1).max(255),
  year: z.int().min(1885).max(2100),
  company: z.int32(),
});
