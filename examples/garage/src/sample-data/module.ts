import { defineModule } from '@purvey/application';
import { loadFixtures } from '@purvey/orm';
import { Company } from '../fleet/companies/company.js';
import { Category } from '../fleet/categories/category.js';
import { fleetModule } from '../fleet/module.js';
import { CarFixture, CategoryFixture, CompanyFixture } from './fixtures.js';
import { Milestone } from './milestone.js';

/** Something to look at on the very first start. `purvey db seed` loads the same fixtures on demand. */
export const sampleDataModule = defineModule({
  name: 'sample-data',
  requires: [fleetModule],
  config: {
    orm: { entities: [Milestone] },
    fixtures: { invokables: { CategoryFixture, CompanyFixture, CarFixture } },
  },
  async onBootstrap(app) {
    if (app.mode === 'command') return;
    // One transaction: a start that is cut short leaves neither the milestone nor half of the data.
    await app.services.get('entityManager').transactional(async (em) => {
      if (!(await em.getRepository(Milestone).reach('first start'))) return;
      // The database may have been seeded or imported before its first start.
      if ((await em.count(Company)) + (await em.count(Category)) > 0) return;
      await loadFixtures(app, { append: true });
    });
  },
});
