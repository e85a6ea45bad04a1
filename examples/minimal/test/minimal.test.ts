import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT, TSC, useSandbox } from '../../../packages/cli/test/support/sandbox.js';

const folder = join(ROOT, 'examples/minimal');

describe('the minimal example', () => {
  const sandbox = useSandbox();
  beforeEach(() => cpSync(folder, sandbox().folder, { recursive: true }));

  it('runs on Node alone, with no build step', async () => {
    const outcome = await sandbox().node(['--experimental-strip-types', '--no-warnings', 'main.ts']);
    expect(outcome).to.deep.equal({ code: 0, stdout: 'hello@example.com welcomes a visitor\n', stderr: '' });
  });

  it('has current types, and compiles', async () => {
    expect(await sandbox().purvey('types', '--check')).to.include({ code: 0 });
    expect(await sandbox().node([TSC])).to.include({ code: 0, stdout: '' });
  });

  it('gives the error that the manual shows when its arguments are swapped', async () => {
    const yaml = readFileSync(join(folder, 'config/global.yaml'), 'utf8');
    sandbox().write({ 'config/global.yaml': yaml.replace('[mailer, users]', '[users, mailer]') });
    await sandbox().purvey('types');
    const [, message] = /error (.+)/.exec((await sandbox().node([TSC])).stdout)!;
    expect(readFileSync(join(ROOT, 'docs/types.md'), 'utf8')).to.include(message);
  });
});
