import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { createTestDatabase } from '../../../test/database.js';
import { ROOT, startGarage } from './process.js';

// The release that set format 1 wrote this dump, and gave these answers for it. Neither is ever made anew.
const stored = (extension: string) => join(import.meta.dirname, `fixtures/format-1.${extension}`);

describe('a garage that was stored in format 1', function () {
  this.timeout(240_000);

  it('opens whole, and takes new rows', async () => {
    const { env, drop } = await createTestDatabase();
    try {
      await promisify(execFile)(
        process.execPath,
        [join(ROOT, 'packages/cli/bin/purvey.js'), 'db', 'import', stored('sql'), '--force'],
        { cwd: join(ROOT, 'examples/garage'), env },
      );
      const garage = await startGarage(env);
      try {
        const answers = Object.entries(JSON.parse(await readFile(stored('json'), 'utf8')));
        expect(answers).to.have.length(3);
        for (const [path, body] of answers)
          expect((await garage.call('GET', `/api/${path}`)).body, path).to.eql(body);
        const car = await garage.call('POST', '/api/cars', { model: 'Octavia', year: 1959, company: 7 });
        expect(car.body.id).to.equal(34);
      } finally {
        await garage.stop();
      }
    } finally {
      await drop();
    }
  });
});
