// Random requests on one application, which is closed at a random moment. INTERLEAVING_SEED and INTERLEAVING_RUNS
// choose other and more of them. The seed fixes the programs; their timing is the database's.
import { AsyncResource } from 'node:async_hooks';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { PGlite } from '@electric-sql/pglite';
import { RequestContext } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { afterCommit } from '@purvey/orm';
import type { OrmConfig } from '@purvey/orm';
import { call } from '@purvey/service-manager';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { queryServer, serverUrl } from '../../../test/database.js';
import { Note, boot, refusal, useDatabase } from './support.js';

const SEED = Number(process.env.INTERLEAVING_SEED ?? 12);
const RUNS = Number(process.env.INTERLEAVING_RUNS ?? 40);

type Step =
  | { kind: 'insert' | 'flush' | 'look' | 'enqueue' }
  | { kind: 'pause' | 'use'; number: number }
  | { kind: 'transaction'; steps: Step[]; fails: boolean; manual: boolean }
  | { kind: 'afterCommit' | 'job'; steps: Step[] };

const { steps } = fc.letrec<{ step: Step; steps: Step[] }>((tie) => ({
  steps: fc.array(tie('step'), { minLength: 1, maxLength: 4, depthIdentifier: 'steps' }),
  step: fc.oneof(
    { maxDepth: 3, depthIdentifier: 'steps', depthSize: 'xlarge' },
    fc.record({ kind: fc.constantFrom('insert', 'flush', 'look', 'enqueue') }),
    fc.record({ kind: fc.constantFrom('pause', 'use'), number: fc.nat(2) }),
    fc.record({
      kind: fc.constant('transaction'),
      steps: tie('steps'),
      fails: fc.boolean(),
      manual: fc.boolean(),
    }),
    fc.record({ kind: fc.constantFrom('afterCommit', 'job'), steps: tie('steps') }),
  ),
}));
const request = fc.record({ steps, delay: fc.nat(10), inRequestContext: fc.boolean() });
const program = fc.record({
  requests: fc.array(request, { minLength: 2, maxLength: 8, size: 'max' }),
  closeAtStep: fc.nat(60),
});
type Program = typeof program extends fc.Arbitrary<infer Value> ? Value : never;

/** What is owed if the transactions around it commit. Outside any, that is already so. */
interface Ledger {
  readonly rows: string[];
  readonly callbacks: string[];
}

interface Place {
  readonly user: { name: string };
  readonly ledger: Ledger;
  readonly inTransaction: boolean;
}

/** One application's life, and what it told its callers. */
class Run {
  readonly done: Ledger = { rows: [], callbacks: [] };
  readonly called: string[] = [];
  readonly closings = new Map<string, number>();
  readonly faults: unknown[] = [];
  readonly seen = { rollbacks: 0, madeInTransaction: 0, runningAtClose: 0, drainedAtClose: 0 };
  readonly #background: Promise<unknown>[] = [];
  #app!: Application;
  #em!: EntityManager;
  #serial = 0;
  #running = 0;
  #stepsToClose = 0;
  #closing: Promise<void> | undefined;

  async play(orm: OrmConfig, { requests, closeAtStep }: Program): Promise<void> {
    const shared = [0, 1, 2].map((number) => [`shared${number}`, () => this.#makeShared(number)]);
    const factories = {
      ...Object.fromEntries(shared),
      queue: call(() => this.#makeQueue(), ['entityManager']),
      reader: call((user: Place['user']) => ({ name: () => user.name }), ['user']),
      basket: call(async (user: Place['user']) => this.#closable({ owner: await tick(user.name) }), ['user']),
    };
    this.#app = await boot(
      {
        ...orm,
        entities: [Note],
        schema: 'none',
        pool: { max: 3 },
        logger: (line) => this.faults.push(line),
      },
      { serviceManager: { factories, scoped: ['user', 'basket'], lazy: ['user', 'queue'] } },
    );
    this.#em = this.#app.services.get('entityManager');
    this.#stepsToClose = closeAtStep;

    const serve = async ({ steps, delay, inRequestContext }: Program['requests'][number]) => {
      await sleep(delay);
      await (inRequestContext ? RequestContext.create(this.#em, () => this.#job(steps)) : this.#job(steps));
    };
    await Promise.all(requests.map(serve));
    await this.#close();
    for (const work of this.#background) await work;
  }

  #close(): Promise<void> {
    if (!this.#closing) this.seen.runningAtClose = this.#running;
    return (this.#closing ??= this.#app.close());
  }

  /** A closing application may turn a job away, but must let one that has begun finish. */
  async #job(steps: Step[]): Promise<void> {
    const user = { name: this.#name('user') };
    let hasBegun = false;
    try {
      await this.#app.services.runInScope({ user }, async () => {
        hasBegun = true;
        this.#running++;
        await this.#steps(steps, { user, ledger: this.done, inTransaction: false });
        this.#running--;
      });
    } catch (error) {
      if (hasBegun || !this.#closing || (error as { code?: string }).code !== 'DISPOSED')
        this.faults.push(error);
    }
  }

  async #steps(steps: Step[], place: Place): Promise<void> {
    for (const step of steps) {
      if (this.#stepsToClose-- === 0) this.#signal();
      await this.#step(step, place);
    }
  }

  /** Closes as a signal would, from outside every scope. */
  readonly #signal = AsyncResource.bind(() => void this.#close().catch(() => {}));

  async #step(step: Step, place: Place): Promise<unknown> {
    const { services } = this.#app;
    const em = this.#em;
    const queue = () => services.get('queue') as { add(): string; later(steps: Step[]): void };
    switch (step.kind) {
      case 'insert':
      case 'flush':
        return this.#write(place.ledger, step.kind);
      case 'pause':
        return step.number === 0 ? tick() : sleep(step.number);
      case 'look': {
        const { owner } = (await services.getAsync('basket')) as { owner: string };
        const reader = services.get('reader') as { name(): string };
        const { name } = place.user;
        return expect([owner, reader.name(), em.isInTransaction()]).to.deep.equal([
          name,
          name,
          place.inTransaction,
        ]);
      }
      case 'use': {
        const before = this.closings.size;
        await services.getAsync(`shared${step.number}`);
        if (place.inTransaction && this.closings.size > before) this.seen.madeInTransaction++;
        return;
      }
      case 'enqueue':
        // Accepting a message is a promise to store it, whatever becomes of the caller's transaction.
        return this.done.rows.push(queue().add());
      case 'job':
        return queue().later(step.steps);
      case 'afterCommit': {
        const name = this.#name('callback');
        place.ledger.callbacks.push(name);
        return afterCommit(em, () => {
          this.called.push(name);
          return this.#steps(step.steps, { user: place.user, ledger: this.done, inTransaction: false });
        });
      }
      case 'transaction':
        return this.#transaction(step, place);
    }
  }

  async #transaction(step: Step & { kind: 'transaction' }, place: Place): Promise<void> {
    const em = this.#em;
    const ledger: Ledger = { rows: [], callbacks: [] };
    const body = async () => {
      await this.#steps(step.steps, { ...place, ledger, inTransaction: true });
      if (step.fails) throw refusal;
    };
    try {
      if (!step.manual || place.inTransaction) await em.transactional(body);
      else
        await em
          .begin()
          .then(body)
          .then(
            () => em.commit(),
            (error) => em.rollback().then(() => Promise.reject(error)),
          );
    } catch (error) {
      if (error !== refusal) throw error;
      return void this.seen.rollbacks++;
    }
    place.ledger.rows.push(...ledger.rows);
    place.ledger.callbacks.push(...ledger.callbacks);
  }

  async #write(ledger: Ledger, way: 'insert' | 'flush', em = this.#em): Promise<void> {
    const text = this.#name(way);
    await (way === 'insert' ? em.insert(Note, { text }) : em.persist(em.create(Note, { text })).flush());
    ledger.rows.push(text);
  }

  /** Each writes as it is made, and the later ones need the one before. */
  async #makeShared(number: number): Promise<object> {
    const { services } = this.#app;
    expect([services.currentScope, this.#em.isInTransaction()]).to.deep.equal([undefined, false]);
    await this.#write(this.done, 'insert');
    if (number > 0) await services.getAsync(`shared${number - 1}`);
    await this.#write(this.done, 'flush', this.#em.fork());
    return this.#closable({});
  }

  /** Its timer stores messages and starts jobs, and its disposer stores the messages that are left. */
  #makeQueue(): object {
    const messages: string[] = [];
    const jobs: Step[][] = [];
    const store = () =>
      this.#app.services.runInScope({}, async () => {
        for (const text of messages.splice(0)) await this.#em.insert(Note, { text });
      });
    const timer = setInterval(() => {
      this.#background.push(...jobs.splice(0).map((steps) => this.#job(steps)));
      if (!this.#closing && messages.length > 0)
        this.#background.push(store().catch((error) => this.faults.push(error)));
    }, 2);
    const queue = {
      add: () => messages[messages.push(this.#name('message')) - 1],
      later: (steps: Step[]) => jobs.push(steps),
    };
    return this.#closable(queue, () => {
      clearInterval(timer);
      this.seen.drainedAtClose += messages.length;
      return store();
    });
  }

  #closable<T extends object>(service: T, close?: () => Promise<void>): T {
    const name = this.#name('service');
    this.closings.set(name, 0);
    const dispose = async () => {
      this.closings.set(name, this.closings.get(name)! + 1);
      await close?.();
    };
    return Object.assign(service, { [Symbol.asyncDispose]: dispose });
  }

  #name(kind: string): string {
    return `${kind} ${++this.#serial}`;
  }
}

describe('interleaved requests, transactions, creations and a close', () => {
  const database = useDatabase();

  it('store what was reported as done and nothing else, keep scopes apart, and close everything once', async () => {
    // All runs share one PGlite, which takes far longer to start than a run does.
    const pglite = serverUrl ? undefined : await PGlite.create(`${database.env.DATA_DIR}/pgdata`);
    const orm = pglite ? { dataDir: 'memory://', driverOptions: { pglite } } : database.orm;
    const query = async (sql: string) =>
      pglite ? (await pglite.query<object>(sql)).rows : queryServer(database.env.DATABASE_URL!, sql);
    const seen = new Set<string>();

    const property = fc.asyncProperty(program, async (given) => {
      await query('delete from note');
      const run = new Run();
      await run.play(orm, given);
      if (run.faults.length > 0) throw run.faults[0];
      const stored = (await query('select text from note')).flatMap(Object.values);
      expect(stored).to.have.members(run.done.rows);
      expect(run.called).to.have.members(run.done.callbacks);
      expect([...run.closings].filter(([, times]) => times !== 1)).to.deep.equal([]);
      for (const [what, count] of Object.entries(run.seen)) if (count > 0) seen.add(what);
    });
    try {
      await query('create table note (id serial primary key, text text not null)');
      await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
    } finally {
      await pglite?.close();
    }
    expect([...seen]).to.have.members(Object.keys(new Run().seen));
  }).timeout(RUNS * 3_000);
});
