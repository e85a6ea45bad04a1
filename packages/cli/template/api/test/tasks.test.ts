import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bootstrap } from '@purvey/application';
import options from '../purvey.config.js';

test('stores a task, and refuses one without a title', async () => {
  await using app = await bootstrap({
    ...options,
    config: { orm: { clientUrl: '', dataDir: 'memory://' }, http: { listen: false } },
  });
  const http = app.services.get('fastify');
  const create = (body: object) => http.inject({ method: 'POST', url: '/tasks', body });

  assert.equal((await create({ title: 'Pay the rent' })).statusCode, 201);
  assert.equal((await create({ done: true })).statusCode, 422);

  const { items } = (await http.inject('/tasks?filter=done=false')).json();
  assert.equal(items.length, 1);
  assert.equal(items[0].title, 'Pay the rent');
});
