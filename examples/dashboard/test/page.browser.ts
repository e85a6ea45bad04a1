import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'chai';
import type { Browser } from 'playwright-core';
import { launchBrowser } from '../../../test/browser.js';
import { createTestDatabase } from '../../../test/database.js';

describe('dashboard: in a browser', () => {
  let db: Awaited<ReturnType<typeof createTestDatabase>>;
  let server: ChildProcess;
  let browser: Browser;
  let url: string | undefined;

  before(async () => {
    db = await createTestDatabase();
    server = spawn(process.execPath, [join(import.meta.dirname, '../dist/main.js')], {
      env: { ...db.env, PORT: '0', DEMO_PASSWORD: undefined },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    for await (const line of createInterface(server.stdout!)) {
      if ((url = /^The dashboard is at (\S+)/.exec(line)?.[1])) break;
    }
    expect(url, 'the address that the server prints').to.be.a('string');
    server.stdout!.resume();
    browser = await launchBrowser();
  });

  after(async () => {
    await browser?.close();
    if (server?.kill()) await once(server, 'exit');
    await db?.drop();
  });

  it('signs in, rearranges the board, changes language and signs out', async () => {
    const page = await browser.newPage({ locale: 'en-GB' });
    const complaints: string[] = [];
    page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
    const titles = () => page.locator('.card h2').allTextContents();

    await page.goto(url!);
    await page.getByLabel('Account').fill('admin');
    await page.getByLabel('Password').fill('wrong');
    await page.getByRole('button', { name: 'Sign in' }).click();
    expect(await page.getByRole('alert').textContent()).to.contain('is wrong');
    complaints.length = 0;
    await page.getByLabel('Password').fill('demo');
    await page.keyboard.press('Enter');
    await page.getByText('6 widgets').waitFor();
    await page.waitForLoadState();
    expect(await titles()).to.deep.equal([
      'Revenue',
      'Best sellers',
      'My tasks',
      'Accounts',
      'Disk space',
      'weather',
    ]);
    expect(await page.locator('.bars rect').count()).to.equal(14);

    for (const [title, left] of [
      ['weather', 5],
      ['Revenue', 4],
    ]) {
      await page.getByRole('button', { name: `Remove ${title}` }).click();
      await page.getByText(`${left} widgets`).waitFor();
    }
    await page.getByLabel('Widget to add').selectOption('Revenue');
    await page.getByRole('button', { name: 'Add' }).click();
    await page.getByText('5 widgets').waitFor();

    await page.getByRole('link', { name: 'nl', exact: true }).click();
    await page.getByRole('heading', { name: 'Omzet' }).waitFor();
    await page.waitForLoadState();
    expect(await titles()).to.deep.equal([
      'Best verkocht',
      'Mijn taken',
      'Accounts',
      'Schijfruimte',
      'Omzet',
    ]);

    await page.setViewportSize({ width: 360, height: 700 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(360);

    await page.getByRole('button', { name: 'Uitloggen' }).click();
    await page.getByRole('heading', { name: 'Inloggen' }).waitFor();
    await page.goto(url!);
    expect(page.url()).to.equal(`${url}/sign-in`);
    expect(complaints).to.deep.equal([]);
  });
});
