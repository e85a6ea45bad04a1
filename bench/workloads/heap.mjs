import assert from 'node:assert/strict';
import { construct, ServiceManager } from '@purvey/service-manager';

/** The bytes by which the heap after a million scopes exceeds the heap after the first 10,000. */
export async function heap(_library, { smoke }) {
  let closed = 0;
  class Pool {}
  class Session {
    constructor(pool, user) {
      this.pool = pool;
      this.user = user;
    }
    [Symbol.dispose]() {
      closed++;
    }
  }
  const services = new ServiceManager({
    factories: { pool: construct(Pool, []), session: construct(Session, ['pool', 'user']) },
    scoped: ['session', 'user'],
  });

  let opened = 0;
  async function heapAfter(scopes) {
    while (opened < scopes) {
      const user = { id: opened++ };
      const session = await services.runInScope({ user }, async () => services.get('session'));
      assert.equal(session.user, user);
    }
    assert.equal(closed, scopes);
    await new Promise(setImmediate);
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  }

  const before = await heapAfter(10_000);
  const after = await heapAfter(smoke ? 20_000 : 1_000_000);
  // Using the manager here keeps it, and anything it leaked, alive through the measurement.
  await services.dispose();
  return after - before;
}
