import { expect } from 'chai';
import { launchBrowser } from '../../../test/browser.js';
import { createTestDatabase } from '../../../test/database.js';
import { startGarage } from './process.js';

describe("the garage's OpenAPI page", function () {
  this.timeout(120_000);

  it('sends a request and shows the answer, with nothing from another host', async () => {
    await using database = await createTestDatabase();
    await using browser = await launchBrowser();
    const garage = await startGarage(database.env);
    try {
      const page = await browser.newPage();
      const faults: string[] = [];
      page.on('pageerror', (error) => faults.push(error.message));
      await page.route(
        (url) => url.origin !== garage.url,
        (route) => (faults.push(route.request().url()), route.abort()),
      );
      await page.goto(`${garage.url}/docs`);
      expect(await page.title()).to.equal('Garage');

      const operation = page.locator('.opblock-post', { hasText: '/api/companies' });
      await operation.locator('.opblock-summary-control').click();
      await operation.locator('textarea').fill('{ "name": "Saab", "country": "SE" }');
      await operation.getByRole('button', { name: 'Execute' }).click();
      const answer = operation.locator('.live-responses-table tbody');
      expect(await answer.innerText())
        .to.include('201')
        .and.include('Sweden');
      expect((await garage.call('GET', "/api/companies?filter=name='Saab'")).body.total).to.equal(1);
      expect(faults).to.eql([]);
    } finally {
      await garage.stop();
    }
  });
});
