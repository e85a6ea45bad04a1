import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';

const script = join(import.meta.dirname, '../scripts/check-docs.mjs');

describe('the docs check', () => {
  let status: number | null;
  let output: string;
  const problemsOf = (page: string) => output.split('\n').filter((line) => line.startsWith(`${page}:`));

  before(() => {
    const cwd = join(import.meta.dirname, 'fixtures/docs');
    const result = spawnSync(process.execPath, [script, 'good.md', 'bad.md'], { cwd, encoding: 'utf8' });
    status = result.status;
    output = result.stdout + result.stderr;
  });

  it('accepts samples whose augmentations would clash in one program, and files that grow', () => {
    expect(problemsOf('good.md')).to.deep.equal([]);
    expect(output).to.include('ok  good.md');
  });

  it('fails, naming the line of each kind of mistake', () => {
    expect(status).to.equal(1);
    expect(problemsOf('bad.md').map((line) => line.split(' ').slice(0, 3).join(' '))).to.deep.equal([
      'bad.md:3: Broken link',
      'bad.md:3: Broken link',
      'bad.md:6: TS2322: Type',
      'bad.md:9: The program',
      'bad.md:14: TS1109: Expression',
      'bad.md:17: Unknown fence',
      'bad.md:22: TS2307: Cannot',
    ]);
  });
});
