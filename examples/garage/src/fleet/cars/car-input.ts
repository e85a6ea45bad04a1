import { input } from '@purvey/domain';
import { z } from 'zod';

export const carInput = input({
  schema: z.object({
    model: z.string('Give a model.').trim().min(1, 'Give a model.').max(255, 'Use at most 255 characters.'),
    year: z.int('Give a year from 1885 to 2100.').min(1885).max(2100),
    company: z.int('Choose a company.'),
    categories: z.array(z.int32(), 'Give a list of category ids.').max(100).optional(),
  }),
});
