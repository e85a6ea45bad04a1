import { defineModule } from '@purvey/application';
import { ormModule, repository } from '@purvey/orm';
import { construct, setting } from '@purvey/service-manager';
import { z } from 'zod';
import { clockModule } from '../clock.js';
import { localeFolder } from '../i18n/module.js';
import { Sale, SaleRepository } from './sale.js';
import { BestSellersWidget, RevenueWidget } from './widgets.js';

const period = z.object({ days: z.int().min(1).max(366).default(14) });

export const salesModule = defineModule({
  name: 'sales',
  requires: [ormModule, clockModule],
  configSchema: { sales: period },
  config: {
    orm: { entities: [Sale] },
    translations: localeFolder('sales'),
    repositories: { factories: { Sale: repository(SaleRepository, ['clock']) } },
    widgets: {
      factories: {
        revenue: construct(RevenueWidget, ['repository.Sale', setting('sales.days')]),
        bestSellers: construct(BestSellersWidget, ['repository.Sale', setting('sales.days')]),
      },
    },
    // A repository has many more methods, nativeDelete among them. Only these two can be called.
    rpc: { sales: { service: 'repository.Sale', methods: { daily: period, byProduct: period } } },
  },
});
