import { defineModule } from '@purvey/application';
import { ormModule } from '@purvey/orm';
import { Migration20260101000000_fleet } from './Migration20260101000000_fleet.js';
import { Migration20260102000000_milestones } from './Migration20260102000000_milestones.js';

/** The schema's history. `purvey db migration-create NAME` writes the next step here; add it to the list. */
export const migrationsModule = defineModule({
  name: 'migrations',
  requires: [ormModule],
  config: {
    orm: {
      migrations: {
        path: 'src/migrations',
        migrationsList: [Migration20260101000000_fleet, Migration20260102000000_milestones],
      },
    },
  },
});
