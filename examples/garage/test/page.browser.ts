import { expect } from 'chai';
import type { Browser, Page } from 'playwright-core';
import { launchBrowser } from '../../../test/browser.js';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { type Garage, startGarage } from './process.js';

describe("the garage's page", function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let garage: Garage;
  let browser: Browser;
  let page: Page;
  let scriptErrors: Error[];

  before(async () => {
    database = await createTestDatabase();
    garage = await startGarage(database.env);
    browser = await launchBrowser();
  });

  after(async () => {
    await browser?.close();
    await garage?.stop();
    await database?.drop();
  });

  beforeEach(async () => {
    scriptErrors = [];
    page = await browser.newPage();
    page.on('pageerror', (error) => scriptErrors.push(error));
    await page.goto(garage.url);
    await page.getByText('Page 1 of 2').waitFor();
  });

  afterEach(async () => {
    await page.close();
    expect(scriptErrors).to.eql([]);
  });

  const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const firstColumn = () => page.locator('tbody td:first-child').allTextContents();
  const firstRowIs = (text: string) =>
    page.locator('tbody tr:first-child').getByText(text, { exact: true }).waitFor();

  async function filterBy(text: string) {
    await page.getByRole('searchbox').fill(text);
    await page.keyboard.press('Enter');
  }

  /** The message that a screen reader would give for the field. */
  async function errorOf(label: string) {
    const field = page
      .getByRole('dialog')
      .getByLabel(label, { exact: true })
      .and(page.locator('[aria-invalid=true]'));
    return page.locator(`#${await field.getAttribute('aria-describedby')}`).textContent();
  }

  it('sorts by a column in both directions, pages, and goes back', async () => {
    await click('Year');
    await firstRowIs('2CV');
    await click('Year');
    await firstRowIs('EX30');
    await click('Next');
    await page.getByText('Page 2 of 2').waitFor();
    expect(await firstColumn()).to.eql(['E-Type', '500', 'Amazon', 'DS', '2CV']);
    expect(await page.getByRole('button', { name: 'Next' }).isDisabled()).to.equal(true);
    await page.goBack();
    await firstRowIs('EX30');
  });

  it('filters, and says what is wrong with a filter', async () => {
    await filterBy("company.name = 'Porsche'");
    await page.getByText('2 in all').waitFor();
    expect(await firstColumn()).to.eql(['911', 'Taycan']);
    await filterBy('yeer > 2000');
    expect(await page.getByRole('alert').getByText('yeer').textContent()).to.include('"year"');
  });

  it('has example filters that work', async () => {
    for (const list of ['cars', 'companies']) {
      await page.goto(`${garage.url}/?list=${list}`);
      const examples = await page.locator('#examples button').allTextContents();
      expect(examples).to.have.length(3);
      for (const filter of examples) {
        const { body } = await garage.call('GET', `/api/${list}?${new URLSearchParams({ filter })}`);
        expect(body.total, filter).to.be.above(0);
      }
    }
  });

  it('shows each error beside its field, then adds, shows and deletes the car', async () => {
    await click('Add car');
    await page.getByLabel('Year').fill('soon');
    await click('Save');
    expect(await errorOf('Model')).to.equal('Give a model.');
    expect(await errorOf('Year')).to.equal('Give a year from 1885 to 2100.');
    expect(await errorOf('Company')).to.equal('Choose a company.');

    await page.getByLabel('Model').fill('V70');
    await page.getByLabel('Year').fill('1996');
    await page.getByLabel('Company').selectOption('Volvo');
    await page.getByLabel('Estate').check();
    await click('Save');
    await firstRowIs('V70');
    expect(await page.locator('tbody tr:first-child td').allTextContents()).to.eql([
      'V70',
      '1996',
      'Volvo',
      'Estate',
    ]);

    await click('V70');
    await page.getByRole('heading', { name: 'Volvo V70' }).waitFor();
    expect(await page.getByLabel('Estate').isChecked()).to.equal(true);
    page.once('dialog', (question) => question.accept());
    await click('Delete');
    await page.getByText('15 in all').waitFor();
  });

  it('refuses a name that is taken, and shows markup in a name as text', async () => {
    await page.getByRole('link', { name: 'Companies' }).click();
    await click('Add company');
    await page.getByLabel('Name').fill('Volvo');
    await click('Save');
    expect(await errorOf('Name')).to.equal('There is already a company called Volvo.');

    await page.getByLabel('Name').fill('<b>Bold</b>');
    await page.getByLabel('Country').selectOption('Norway');
    await click('Save');
    await page.getByText('7 in all').waitFor();
    expect(await firstColumn()).to.include('<b>Bold</b>');
  });

  it('leads from a company to its cars', async () => {
    await page.getByRole('link', { name: 'Companies' }).click();
    await click('Mazda');
    await page.getByRole('link', { name: 'Show its cars' }).click();
    await page.getByText('2 in all').waitFor();
    expect(await firstColumn()).to.eql(['CX-5', 'MX-5']);
  });
});
