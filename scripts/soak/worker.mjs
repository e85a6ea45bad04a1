// A process that runs background jobs until SIGTERM, and prints each job's start and outcome. A job stores a row in
// a transaction, which every fifth rolls back. After the commit it leaves a message in an outbox, which a timer
// stores in batches, and the outbox's disposer one last time.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineEntity, p } from '@mikro-orm/core';
import { bootstrap } from '@purvey/application';
import { afterCommit, ormModule } from '@purvey/orm';
import { call } from '@purvey/service-manager';

const LOOPS = 16;
const entity = (name) => defineEntity({ name, properties: { id: p.text().primary() } });
const [Job, Message] = [entity('Job'), entity('Message')];
const refusal = new Error('refused');

/** Made by the first jobs to need it, while their transactions hold every connection of the pool. */
async function openOutbox({ services }, em) {
  await em.fork().count(Message);
  const waiting = [];
  let sending = Promise.resolve();
  const store = async () => {
    const ids = waiting.splice(0);
    if (ids.length > 0)
      await em.insertMany(
        Message,
        ids.map((id) => ({ id })),
      );
  };
  const send = () => (sending = sending.then(() => services.runInScope({}, store)));
  // Once closing has begun no scope is opened here, and what waits is left to the disposer.
  const timer = setInterval(() => (sending = send().catch(unlessClosing)), 200);
  return {
    add: (id) => waiting.push(id),
    async [Symbol.asyncDispose]() {
      clearInterval(timer);
      await sending;
      await services.runInScope({}, store);
    },
  };
}

function unlessClosing(error) {
  if (error.code !== 'DISPOSED') throw error;
}

const { services } = await bootstrap({
  modules: [ormModule],
  handleSignals: true,
  config: {
    orm: { clientUrl: process.env.DATABASE_URL, entities: [Job, Message], schema: 'sync', pool: { max: 4 } },
    serviceManager: {
      factories: { outbox: call(openOutbox, ['application', 'entityManager']) },
      scoped: ['jobId'],
    },
  },
});
const em = services.get('entityManager');

async function runJob(number) {
  console.log(`begun ${services.get('jobId')}`);
  try {
    await em.transactional(async () => {
      const outbox = await services.getAsync('outbox');
      em.create(Job, { id: services.get('jobId') });
      await em.flush();
      await afterCommit(em, () => outbox.add(services.get('jobId')));
      await sleep(number % 40);
      if (number % 5 === 0) throw refusal;
    });
    console.log(`done ${services.get('jobId')}`);
  } catch (error) {
    if (error !== refusal) throw error;
    console.log(`undone ${services.get('jobId')}`);
  }
}

let count = 0;
async function loop() {
  for (;;) {
    const number = ++count;
    let hasBegun = false;
    const job = () => ((hasBegun = true), runJob(number));
    try {
      await services.runInScope({ jobId: `${process.argv[2]}.${number}` }, job);
    } catch (error) {
      if (hasBegun) throw error;
      return unlessClosing(error);
    }
  }
}
await Promise.all(Array.from({ length: LOOPS }, loop));
