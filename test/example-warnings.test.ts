import { execFile } from 'node:child_process';
import { globSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';

const root = join(import.meta.dirname, '..');

describe('the examples under purvey check --strict', () => {
  const examples = globSync('examples/*/purvey.config.*', { cwd: root }).map(dirname);

  it('are found', () => expect(examples).to.include.members(['examples/garage', 'examples/dashboard']));

  for (const example of examples) {
    for (const NODE_ENV of ['development', 'production']) {
      it(`${example} gives no warning in ${NODE_ENV}`, async () => {
        const args = [join(root, 'bin/purvey.js'), 'check', '--strict', '--json'];
        const { stdout } = await promisify(execFile)(process.execPath, args, {
          cwd: join(root, example),
          env: { NODE_ENV },
        });
        expect(JSON.parse(stdout)).to.deep.include({ problems: [], warnings: [] });
      });
    }
  }
});
