import { setImmediate } from 'node:timers/promises';
import { expect } from 'chai';
import { describeWithServer, useServer } from './servers.js';
import { boot } from './support.js';

describeWithServer("closing a server's pool", () => {
  const db = useServer();

  it('answers the queries whose connections are still opening, and ends', async () => {
    const app = await boot({ clientUrl: db.url, entities: [], schema: 'none' });
    const connection = app.services.get('entityManager').getConnection();
    const answers = Promise.allSettled([1, 2, 3, 4].map((n) => connection.execute(`select ${n} as n`)));
    await setImmediate();
    await app.close({ timeout: 3000 });
    expect(await answers).to.deep.equal([1, 2, 3, 4].map((n) => ({ status: 'fulfilled', value: [{ n }] })));
  });
});
