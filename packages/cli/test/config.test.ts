import { generateKeyPairSync } from 'node:crypto';
import { expect } from 'chai';
import { useSandbox } from './support/sandbox.js';

describe('purvey config and secrets under innocent keys', () => {
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  const sandbox = useSandbox({
    'purvey.config.mjs': `export default { configDir: 'config', env: { ALERTS_SECRET: 'made-up', SEED_FILE: 'seed', REGION: 'north' } };`,
    seed: 'mounted\n',
    'config/global.json': JSON.stringify({
      push: { pem, hook: { $env: 'ALERTS_SECRET' }, seed: { $env: 'SEED' }, region: { $env: 'REGION' } },
    }),
  });

  it('masks a private key, a secret variable and a mounted file, and nothing else', async () => {
    const { stdout } = await sandbox().purvey('config', 'push', '--json');
    expect(JSON.parse(stdout).map(({ value }: { value: string }) => value.trim())).to.eql([
      '***',
      '***',
      '***',
      'north',
    ]);
  });
});
