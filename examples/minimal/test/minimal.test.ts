import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';

const main = fileURLToPath(new URL('../main.ts', import.meta.url));

describe('the minimal example', () => {
  it('runs on Node alone, with no build step', () => {
    const output = execFileSync(process.execPath, ['--experimental-strip-types', '--no-warnings', main], {
      encoding: 'utf8',
    });
    expect(output).to.equal('hello@example.com welcomes a visitor\n');
  });

  it('is the program that the README shows', () => {
    const readme = readFileSync(new URL('../../../README.md', import.meta.url), 'utf8');
    expect(readme).to.contain(readFileSync(main, 'utf8'));
  });
});
