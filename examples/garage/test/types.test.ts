import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { BIN } from '../../../packages/cli/test/support/sandbox.js';

describe("the garage's generated types", () => {
  it('are current, and leave no service untyped', () => {
    const options = { cwd: join(import.meta.dirname, '..'), env: {}, encoding: 'utf8' } as const;
    const { stdout } = spawnSync(process.execPath, [BIN, 'types', '--check', '--json'], options);
    const advice = 'run "npm run purvey -- types --app examples/garage"';
    expect(JSON.parse(stdout), advice).to.deep.include({ ok: true, stale: [], untyped: [] });
  });
});
