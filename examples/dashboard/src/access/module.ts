import { defineModule } from '@purvey/application';
import { construct, setting } from '@purvey/service-manager';
import { z } from 'zod';
import { accountsModule } from '../accounts/module.js';
import { Role, Rule } from './entities.js';
import { Guards } from './guards.js';
import { Permissions, RuleCache } from './permissions.js';

export const accessModule = defineModule({
  name: 'access',
  requires: [accountsModule],
  configSchema: { access: z.object({ cacheSeconds: z.number().min(0) }) },
  config: {
    access: { cacheSeconds: 5 },
    orm: { entities: [Role, Rule] },
    serviceManager: {
      factories: {
        ruleCache: construct(RuleCache, [
          'repository.Role',
          'repository.Rule',
          'clock',
          setting('access.cacheSeconds'),
        ]),
        permissions: construct(Permissions, ['ruleCache', 'visitor']),
        guards: construct(Guards, ['permissions']),
      },
    },
    listeners: [{ service: 'guards', method: 'route', event: 'route', priority: 100 }],
  },
});
