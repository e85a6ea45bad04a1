import { defineModule } from '@purvey/application';
import { loadFixtures } from '@purvey/orm';
import { construct, setting } from '@purvey/service-manager';
import { boardModule } from '../board/module.js';
import { salesModule } from '../sales/module.js';
import { tasksModule } from '../tasks/module.js';
import { AccountFixture, RoleFixture, SaleFixture } from './fixtures.js';

/** Fills an empty database with roles, rules, accounts and sample data. */
export const demoModule = defineModule({
  name: 'demo',
  requires: [boardModule, tasksModule, salesModule],
  config: {
    demo: { password: '' },
    fixtures: {
      invokables: { roles: RoleFixture },
      factories: {
        accounts: construct(AccountFixture, ['clock', setting('demo.password'), 'application']),
        sales: construct(SaleFixture, ['clock']),
      },
    },
  },
  async onBootstrap(app) {
    await loadFixtures(app, { onlyIfEmpty: true });
  },
});
