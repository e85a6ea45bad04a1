import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bootstrap } from '@purvey/application';
import options from '../purvey.config.js';

test('says good morning before noon', async () => {
  await using app = await bootstrap({
    ...options,
    config: { greeting: { audience: 'Ada' } },
    overrides: { clock: { now: () => new Date(2030, 0, 1, 9) } },
  });

  assert.equal(app.services.get('greeter').greet(), 'Good morning, Ada!');
});
