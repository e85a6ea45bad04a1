import { setImmediate as tick } from 'node:timers/promises';
import { type Application, defineModule, loadApplication, type Module } from '@purvey/application';
import type { EventManager } from '@purvey/events';
import { expect } from 'chai';
import { failure, get, layers, processWarnings, sandbox } from './support.js';

const forever = (): Promise<never> => new Promise(() => {});

describe('the lifecycle', () => {
  const { boot } = sandbox();
  let log: string[];
  beforeEach(() => (log = []));

  const logging = (name: string, hooks: Partial<Module> = {}): Module => ({
    name,
    onBootstrap: () => log.push(`boot ${name}`),
    onReady: () => log.push(`ready ${name}`),
    onClosing: () => log.push(`closing ${name}`),
    onShutdown: () => log.push(`shutdown ${name}`),
    ...hooks,
  });
  const database = (close: () => unknown = () => log.push('close db')): Module =>
    ({
      name: 'database',
      config: {
        serviceManager: {
          factories: { db: async () => ({ opened: log.push('open db') }) },
          eager: ['db'],
          disposers: { db: close },
        },
      },
    }) as Module;

  it('starts in order and closes in reverse, once', async () => {
    const app = await boot({ modules: [database(), logging('a'), logging('b')] });
    await Promise.all([app.start(), app.close(), app.close()]);
    await app[Symbol.asyncDispose]();
    expect(log.join()).to.equal(
      'open db,boot a,boot b,ready a,ready b,closing b,closing a,shutdown b,shutdown a,close db',
    );
  });

  it('creates nothing while loading and checking, and skips onReady for a command', async () => {
    await using app = await loadApplication({ modules: [database(), logging('a')], mode: 'command' });
    expect([app.check(), log]).to.eql([{ problems: [], unchecked: ['db'] }, []]);
    await app.start();
    expect(log).to.eql(['open db', 'boot a']);
  });

  it('starts nothing when the wiring is wrong', async () => {
    const error = await failure(
      boot({
        modules: [database(), logging('a')],
        config: { serviceManager: { aliases: { x: 'nothing' } } } as never,
      }),
    );
    expect([error.code, log]).to.eql(['SERVICE_NOT_FOUND', []]);
  });

  it('gives onBootstrap and onShutdown a scope each, and onReady none', async () => {
    const scopes: unknown[] = [];
    const see = ({ services }: Application): unknown => scopes.push(services.currentScope);
    await (await boot({ modules: [{ name: 'a', onBootstrap: see, onReady: see, onShutdown: see }] })).close();
    expect(scopes.map(Boolean)).to.eql([true, false, true]);
    expect(scopes[0]).not.to.equal(scopes[2]);
  });

  it('undoes a failed boot, and throws its cause', async () => {
    const cause = new Error('no');
    const modules = [
      database(),
      logging('a'),
      logging('b', { onBootstrap: () => Promise.reject(cause) }),
      logging('c'),
    ];
    expect(await failure(boot({ modules }))).to.equal(cause);
    expect(log).to.eql(['open db', 'boot a', 'closing a', 'shutdown a', 'close db']);
  });

  it('closes the eager services that had started when another fails', async () => {
    const serviceManager = {
      factories: { broken: () => Promise.reject(new Error('down')) },
      eager: ['broken'],
    };
    expect(
      (await failure(boot({ modules: [database(), logging('a')], config: { serviceManager } as never })))
        .message,
    ).to.contain('down');
    expect(log).to.eql(['open db', 'close db']);
  });

  it('lets a running hook settle when closed during boot', async () => {
    async function onBootstrap(app: Application): Promise<void> {
      void app.close();
      await tick();
      log.push('settled a');
    }
    const error = await failure(boot({ modules: [database(), logging('a', { onBootstrap }), logging('b')] }));
    expect([error.code, log]).to.eql([
      'DISPOSED',
      ['open db', 'settled a', 'closing a', 'shutdown a', 'close db'],
    ]);
  });

  it('runs every closing step despite failures, and reports them all', async () => {
    const [first, second] = [new Error('first'), new Error('second')];
    const app = await boot({
      modules: [
        database(() => Promise.reject(second)),
        logging('a'),
        logging('b', { onShutdown: () => Promise.reject(first) }),
      ],
    });
    const error = await failure<AggregateError>(app.close());
    expect(error.errors).to.have.length(2).and.include(first);
    expect(error.message).to.contain('onShutdown of module b: first').and.contain('second');
    expect(log).to.include('shutdown a');
  });

  it('names a hook that hangs, and still disposes', async () => {
    const app = await boot({
      modules: [database(), logging('a', { onShutdown: forever })],
      shutdownTimeout: 50,
    });
    const error = await failure(app.close());
    expect(error).to.include({ code: 'SHUTDOWN_TIMEOUT' });
    expect(error.message).to.contain('onShutdown of module a');
    expect(log.at(-1)).to.equal('close db');
  });

  it('names a service whose disposer hangs', async () => {
    const app = await boot({ modules: [database(forever)] });
    expect((await failure(app.close({ timeout: 50 }))).message).to.contain('"db"');
  });

  it('shares nothing between two applications made from the same module', async () => {
    const module = defineModule({
      name: 'a',
      config: { list: [1], serviceManager: { factories: { thing: () => ({}) } } as never },
    });
    const [one, two] = await Promise.all([boot({ modules: [module] }), boot({ modules: [module] })]);
    (one.config.list as number[]).push(2);
    one.events.shared.attach('*', '*', () => expect.fail());
    expect([two.config.list, two.events.trigger('x').length]).to.eql([[1], 0]);
    expect(get(one, 'thing')).not.to.equal(get(two, 'thing'));
    expect(await one.services.runInScope({}, () => two.services.currentScope)).to.equal(undefined);
  });

  it('leaves no signal handler behind', async () => {
    const before = process.listenerCount('SIGTERM');
    const app = await boot({ handleSignals: true });
    expect(process.listenerCount('SIGTERM')).to.equal(before + 1);
    await app.close();
    await failure(boot({ handleSignals: true, modules: ['not-installed'] }));
    expect(process.listenerCount('SIGTERM')).to.equal(before);
  });
});

describe('listeners in config', () => {
  const { boot } = sandbox();

  it('attaches an aggregate once before onBootstrap, and detaches it on close', async () => {
    const log: string[] = [];
    const audit = {
      attach: (events: EventManager) => events.attach('*', ({ name }) => log.push(name)),
      detach: () => log.push('detached'),
    };
    const config = { serviceManager: { services: { audit } }, listeners: ['audit', 'audit'] } as never;
    await (
      await boot({ config, modules: [{ name: 'a', onBootstrap: ({ events }) => events.trigger('early') }] })
    ).close();
    expect(log).to.eql(['early', 'bootstrap', 'shutdown', 'detached']);
  });

  it('fetches a lazy listener at its first event, on the application or through the hub', async () => {
    let made = 0;
    const listener = { service: 'audit', method: 'hear', event: 'paid' };
    const app = await boot(
      layers({
        serviceManager: { factories: { audit: () => (made++, { hear: () => 'heard' }) } },
        listeners: [
          { ...listener, priority: 5 },
          { ...listener, identifier: 'Billing' },
        ],
      }),
    );
    app.events.attach('paid', () => 'plain');
    expect(made).to.equal(0);
    expect([...app.events.trigger('paid')]).to.eql(['heard', 'plain']);

    const billing = app.services.get('EventManager');
    billing.addIdentifiers(['Billing']);
    expect([billing.trigger('paid').last, app.services.get('EventManager').trigger('paid').length]).to.eql([
      'heard',
      0,
    ]);
  });

  it("never carries one scope's state into the next", async () => {
    const factory = (services: { get(name: string): unknown }): object =>
      ((user) => ({ hear: () => user }))(services.get('user'));
    const app = await boot(
      layers({
        serviceManager: {
          factories: { scoped: factory, unshared: factory },
          scoped: ['user', 'scoped'],
          shared: { unshared: false },
          aliases: { alias: 'scoped' },
        },
        listeners: [
          { service: 'alias', method: 'hear', event: 'a' },
          { service: 'unshared', method: 'hear', event: 'b' },
        ],
      }),
    );
    const as = (user: string, event: string): Promise<unknown> =>
      app.services.runInScope({ user } as never, () => app.events.trigger(event).last);
    expect([await as('ann', 'a'), await as('bob', 'a')]).to.eql(['ann', 'bob']);
    expect((await failure(as('ann', 'b'))).code).to.equal('NO_SCOPE');
  });

  it('refuses malformed listeners at boot', async () => {
    const serviceManager = { services: { audit: {} } };
    const { message } = await failure(
      boot(layers({ serviceManager, listeners: ['audti', { service: 'audit', evnt: 'x' }] })),
    );
    for (const part of ['"audit"', 'listeners.0', '"method"', 'no key "evnt"'])
      expect(message).to.contain(part);
    expect((await failure(boot(layers({ serviceManager, listeners: ['audit'] })))).message).to.contain(
      'no attach method',
    );
  });

  it('tells every module that closing has begun, and waits as long as one asks, apart from the timeout', async () => {
    const log: string[] = [];
    const module = (name: string, delay?: number) => ({
      name,
      beforeClosing() {
        log.push(`before ${name}`);
        if (delay) setTimeout(() => log.push('still serving'), delay / 2);
        return delay;
      },
      onClosing: () => log.push(`closing ${name}`),
    });
    await (await boot({ modules: [module('a', 60), module('b')], shutdownTimeout: 10 })).close();
    expect(log).to.eql(['before b', 'before a', 'still serving', 'closing b', 'closing a']);
  });

  it('names what a module says that it is waiting for', async () => {
    const module = { name: 'web', onClosing: () => new Promise(() => {}), pending: () => ['route ticker'] };
    const app = await boot({ modules: [module], shutdownTimeout: 10 });
    expect((await failure(app.close())).message).to.include('onClosing of module web (route ticker)');
  });
});

describe('closing with work under way', () => {
  const { boot } = sandbox();
  let log: string[];
  beforeEach(() => (log = []));

  const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
  const bootWith = (shutdownTimeout: number, stopWorker?: () => unknown) =>
    boot({
      shutdownTimeout,
      config: {
        serviceManager: {
          factories: { db: () => ({}), worker: () => ({}) },
          eager: ['db', 'worker'],
          disposers: { db: () => log.push('close db'), worker: () => stopWorker?.() },
        },
      },
    });

  it('waits for a job before it closes the services', async () => {
    const app = await bootWith(60_000);
    void app.services.runInScope(async () => {
      await pause();
      get(app, 'db');
      log.push('job done');
    });
    expect(await processWarnings(() => app.close())).to.eql([]);
    expect(log).to.eql(['job done', 'close db']);
  });

  it('names a job that outlasts its half of the timeout, and still closes', async () => {
    const app = await bootWith(400);
    void app.services.runInScope(function reindex() {
      return new Promise(() => {});
    });
    const [warning] = await processWarnings(() => app.close());
    expect(warning).to.include('UNFINISHED_WORK').and.include('200 ms').and.include('runInScope(reindex)');
    expect(log).to.eql(['close db']);
  });

  it('does not wait for the job that closes it', async () => {
    const app = await bootWith(Infinity);
    expect(await processWarnings(() => app.services.runInScope(() => app.close()))).to.eql([]);
    expect(log).to.eql(['close db']);
  });

  it('succeeds when only a disposer ends a loop', async () => {
    const stopped = Promise.withResolvers<void>();
    const app = await bootWith(400, () => (stopped.resolve(), loop));
    const loop: Promise<unknown> = app.services.runInScope(() =>
      stopped.promise.then(() => log.push('loop done')),
    );
    expect(await processWarnings(() => app.close())).to.eql([]);
    expect(log).to.eql(['loop done', 'close db']);
  });
});
