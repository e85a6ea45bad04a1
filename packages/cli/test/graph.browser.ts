import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import type { Browser, Page } from 'playwright-core';
import { launchBrowser } from '../../../test/browser.js';
import { AWKWARD_APPLICATION, AWKWARD_NAMES } from './support/graphs.js';
import { useSandbox } from './support/sandbox.js';

const SHOP = `
import { call } from '@purvey/service-manager';
const needing = (...names) => call(() => ({}), names);
const module = (name, serviceManager) => ({ name, config: { serviceManager } });
export default { modules: [
  module('mail', { factories: { mailer: needing('smtp'), smtp: needing() }, aliases: { postman: 'mailer' } }),
  module('billing', {
    factories: { checkout: needing('invoices'), invoices: needing('postman'), pdf: needing(), tax: needing('rates') },
    scoped: ['checkout'], shared: { pdf: false },
  }),
] };`;

/** 1,000 services, each of which needs one common service and two earlier ones. */
const large = (modules: number) => `
import { call } from '@purvey/service-manager';
const size = 1000 / ${modules};
const needs = (i) => (i === 0 ? [] : [0, i - 1 - ((i * 7) % Math.min(i, 9)), i >> 1].map((n) => 'service' + n));
export default { modules: Array.from({ length: ${modules} }, (_, m) => {
  const own = Array.from({ length: size }, (_, i) => m * size + i);
  const factories = Object.fromEntries(own.map((i) => ['service' + i, call(() => ({}), needs(i))]));
  return { name: 'module' + m, config: { serviceManager: { factories } } };
}) };`;

describe('the graph page', () => {
  const sandbox = useSandbox({
    'shop.mjs': SHOP,
    'awkward.mjs': AWKWARD_APPLICATION,
    'many.mjs': large(25),
    'one.mjs': large(1),
  });
  let browser: Browser;
  let page: Page;
  let complaints: string[];

  before(async () => void (browser = await launchBrowser()));
  after(() => browser.close());
  beforeEach(async () => {
    complaints = [];
    page = await browser.newPage({ offline: true, viewport: { width: 1400, height: 850 } });
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => complaints.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || complaints.push(request.url()));
  });
  afterEach(async () => {
    await page.close();
    expect(complaints).to.deep.equal([]);
  });

  async function open(name: string): Promise<void> {
    expect(await sandbox().purvey('graph', '--app', `${name}.mjs`, '-o', `${name}.html`)).to.include({
      code: 0,
    });
    await page.goto(pathToFileURL(sandbox().path(`${name}.html`)).href);
  }
  const node = (name: string) => page.locator('.node').filter({ hasText: new RegExp(`^${name}${name}$`) });
  const names = (selector = '.node') => page.locator(`${selector} > text`).allTextContents();
  const fill = (name: string) =>
    node(name)
      .locator('rect')
      .evaluate((rect) => getComputedStyle(rect).fill);
  const focused = (name: string) => node(name).and(page.locator('.focus')).waitFor();

  it('groups by module, colours by lifetime and shows problems in red', async () => {
    await open('shop');
    expect(await page.locator('.group title').allTextContents()).to.include.members(['mail', 'billing']);
    const [shared, scoped, unshared, broken] = await Promise.all(
      ['mailer', 'checkout', 'pdf', 'tax'].map(fill),
    );
    expect(new Set([shared, scoped, unshared, broken]).size).to.equal(4);
    expect(broken).to.equal('rgb(220, 38, 38)');
    expect(await names('.node.problem')).to.have.members(['tax', 'rates']);
    expect(await page.locator('.edge.problem').count()).to.equal(1);
    expect(await page.textContent('#panel')).to.include('Nothing provides "rates"');
  });

  it('focuses on a clicked service and its chain, and goes back', async () => {
    await open('shop');
    await node('invoices').click();
    await focused('invoices');
    expect(await names()).to.have.members(['checkout', 'invoices', 'mailer', 'smtp']);
    expect(await page.textContent('#panel')).to.include('module billing');
    await page.goBack();
    await node('pdf').waitFor();
  });

  it('searches names and aliases', async () => {
    await open('shop');
    await page.keyboard.type('/POSTM');
    expect(await names('.node.match')).to.deep.equal(['mailer']);
    await page.keyboard.press('Enter');
    await focused('mailer');
    await page.keyboard.press('Escape');
    await node('pdf').waitFor();
  });

  it('moves when dragged and zooms with the wheel, without taking a drag for a click', async () => {
    await open('shop');
    const before = (await node('smtp').boundingBox())!;
    await page.mouse.move(before.x + 9, before.y + 9);
    await page.mouse.down();
    await page.mouse.move(before.x - 51, before.y + 9, { steps: 3 });
    await page.mouse.up();
    expect((await node('smtp').boundingBox())!.x).to.be.closeTo(before.x - 60, 2);
    expect(await page.locator('.focus').count()).to.equal(0);

    const transform = await page.getAttribute('#scene', 'transform');
    await page.mouse.wheel(0, -200);
    await page.locator(`#scene:not([transform="${transform}"])`).waitFor();
    expect((await node('smtp').boundingBox())!.width).to.be.above(before.width * 1.3);
  });

  it('keeps names as text', async () => {
    await open('awkward');
    expect(await names()).to.include.members(AWKWARD_NAMES);
    for (const name of AWKWARD_NAMES) {
      await page.fill('#search', name);
      await page.keyboard.press('Enter');
      await page.getByRole('heading', { name, exact: true }).waitFor();
    }
    expect(await page.locator('img').count()).to.equal(0);
    expect(await page.evaluate(() => 'ran' in window)).to.equal(false);
  });

  for (const [file, what] of [
    ['many', '25 modules'],
    ['one', 'one module'],
  ] as const) {
    it(`draws 1,000 services of ${what}, and focuses on one at a readable size`, async () => {
      await open(file);
      expect((await names()).filter((name) => name.startsWith('service'))).to.have.length(1000);
      await page.fill('#search', 'service777');
      await page.click('#panel a');
      await focused('service777');
      expect(await page.locator('.node').count()).to.be.within(4, 30);
      expect((await node('service777').boundingBox())!.height).to.be.above(18);

      await page.click('#panel a:text-is("service0")');
      await focused('service0');
      expect(await page.textContent('#panel')).to.include('Needed by (999)');
    });
  }
});
