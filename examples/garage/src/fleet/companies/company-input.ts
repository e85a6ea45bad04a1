import { input } from '@purvey/domain';
import { z } from 'zod';
import { Company } from './company.js';

export const companyInput = input({
  schema: z.object({
    name: z.string('Give a name.').trim().min(1, 'Give a name.').max(255, 'Use at most 255 characters.'),
    country: z.string('Give a country code, such as SE.').nullish(),
  }),
  validators: {
    name: {
      name: 'UniqueObject',
      options: {
        entity: Company,
        fields: ['name'],
        messages: { objectNotUnique: 'There is already a company called %value%.' },
      },
    },
  },
});
