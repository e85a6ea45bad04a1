import { spawnSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';

const root = join(import.meta.dirname, '..');
const readJson = (path: string) => JSON.parse(readFileSync(join(root, path), 'utf8'));

function expectSuccess(...args: string[]): void {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });
  expect(status, stdout + stderr).to.equal(0);
}

describe('the all-in-one package', () => {
  // `export *` silently drops a name that two packages export with different values.
  it('re-exports everything that the libraries export', async () => {
    for (const folder of globSync('*', { cwd: join(root, 'packages') }).filter((name) => name !== 'cli')) {
      const isCore = ['service-manager', 'events', 'application'].includes(folder);
      for (const subpath of Object.keys(readJson(`packages/${folder}/package.json`).exports)) {
        if (subpath === './package.json' || subpath === './internals') continue;
        const entry = folder + subpath.slice(1);
        const allInOne = await import(isCore && subpath === '.' ? 'purvey' : `purvey/${entry}`);
        for (const [name, value] of Object.entries(await import(`@purvey/${entry}`))) {
          expect(allInOne[name], `${name} of ${entry}`).to.equal(value);
        }
      }
    }
  });

  it("merges an application's type declarations with those of the packages", () => {
    expectSuccess('scripts/check-docs.mjs', 'test/fixtures/docs/augmenting.md');
  });

  it('is in step with the packages that it bundles', () => {
    expectSuccess('scripts/sync-root.mjs', '--check');
  });
});

describe('the lockfiles', () => {
  it("leave the choice of a registry to the user's npm", () => {
    for (const file of ['package-lock.json', 'bench/package-lock.json']) {
      const entries: { resolved?: string }[] = Object.values(readJson(file).packages);
      expect(
        entries.filter(({ resolved }) => resolved?.includes('://')),
        file,
      ).to.deep.equal([]);
    }
  });
});
