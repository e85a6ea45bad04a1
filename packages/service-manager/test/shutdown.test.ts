import { once } from 'node:events';
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compose, PassThrough, Writable } from 'node:stream';
import { createGzip, gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import { call, ServiceManager } from '@purvey/service-manager';
import { fails, forbidUnhandledRejections, reasonOf, rejects, resource, tick } from './support.js';

describe('closing a manager', () => {
  forbidUnhandledRejections();
  let log;
  beforeEach(() => void (log = []));
  const closable = (name, ...needs) => call(() => resource(log, name), needs);
  const manager = (more = {}) =>
    new ServiceManager([
      {
        factories: { db: closable('db'), unit: closable('unit', 'db'), late: closable('late') },
        scoped: ['unit'],
      },
      more,
    ]);

  describe('while a job runs', () => {
    it('names the job, serves it to its end, and refuses everyone else', async () => {
      const services = manager();
      const { promise, resolve } = Promise.withResolvers();
      const job = services.runInScope(async function sendMail(scope) {
        await promise;
        expect(scope.disposed).to.equal(false);
        services.get('unit');
        await services.runInScope(() => services.getAsync('late'));
        log.push('job');
      });
      const closing = services.dispose();
      await tick();
      expect(services.pending()).to.deep.equal(['runInScope(sendMail)']);
      fails(() => services.get('db'), 'DISPOSED');
      await rejects(
        services.runInScope(() => {}),
        'DISPOSED',
      );
      resolve();
      await Promise.all([job, closing]);
      expect([log, services.pending()]).to.deep.equal([['job', 'unit', 'late', 'db'], []]);
    });

    it('waits for a job that another one began and did not await', async () => {
      const services = manager();
      const inner = async () => (await tick(), await tick(), services.get('unit'), log.push('inner'));
      void services.runInScope(async () => (await tick(), void services.runInScope(inner)));
      await services.dispose();
      expect(log).to.deep.equal(['inner', 'unit', 'db']);
    });

    it("waits for a child manager's job", async () => {
      const parent = manager();
      const child = new ServiceManager({}, { parent });
      void child.runInScope(async () => (await tick(), child.get('db'), log.push('job')));
      await parent.dispose();
      expect(log).to.deep.equal(['job', 'db']);
    });

    it('does not wait for the jobs that it is called from', async () => {
      const services = manager();
      const close = () => (services.get('unit'), services.dispose({ grace: Infinity }));
      await services.runInScope(() => services.runInScope(close));
      expect(log).to.deep.equal(['unit', 'db']);
    });

    it('is not held up by a job that calls dispose() as well', async () => {
      const services = manager();
      const job = services.runInScope(async () => (await tick(), services.dispose()));
      await Promise.all([services.dispose({ grace: Infinity }), job]);
      fails(() => services.get('db'), 'DISPOSED');
    });

    it('makes a second caller wait, even in a timer that a finished job left behind', async () => {
      const services = manager({ disposers: { db: () => tick().then(() => log.push('db')) } });
      const later = await services.runInScope(
        () => (services.get('db'), services.bindScope(() => services.dispose())),
      );
      void services.dispose();
      await later();
      expect(log).to.deep.equal(['db']);
    });

    it('leaves a loop its scope until the disposer that ends it has run', async () => {
      let stopped = false;
      const services = manager({
        factories: { worker: () => ({}) },
        disposers: { worker: () => ((stopped = true), loop) },
      });
      services.get('worker');
      const loop = services.runInScope(async () => {
        while (!stopped) await (services.get('unit'), tick());
        log.push(Boolean(services.get('unit')));
      });
      await services.dispose({ grace: 1 });
      expect(log).to.deep.equal([true, 'unit', 'db']);
    });

    it('closes the scope of a job that never ends, before what that scope uses', async () => {
      const services = manager();
      const { promise, resolve } = Promise.withResolvers();
      const job = services.runInScope(
        async () => (services.get('unit'), await promise, services.get('unit')),
      );
      await services.dispose({ grace: 1 });
      expect(log).to.deep.equal(['unit', 'db']);
      resolve();
      await rejects(job, 'DISPOSED');
    });
  });

  for (const [how, drain] of Object.entries({
    awaited: (services, work) => services.runInScope(work),
    'not awaited': (services, work) => void services.runInScope(work),
    'left open': (services, work) => services.createScope().run(work),
  })) {
    it(`lets a disposer work in a scope that is ${how}, before its dependencies close`, async () => {
      const work = async () => (await tick(), services.get('unit'), log.push('drained'));
      const services = manager({
        factories: { outbox: call(() => ({}), ['db']) },
        disposers: { outbox: () => drain(services, work) },
      });
      services.get('outbox');
      await services.dispose();
      expect(log).to.deep.equal(['drained', 'unit', 'db']);
    });
  }

  describe('with streams and servers', () => {
    let folder;
    beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'purvey-streams-'))));
    afterEach(() => rmSync(folder, { recursive: true }));
    const fill = (stream) => Array.from({ length: 5000 }, (_, line) => stream.write(`${line % 10}`));

    it('writes out what a shared or scoped file still holds', async () => {
      const file = (_, name) => createWriteStream(join(folder, name));
      const services = new ServiceManager({ factories: { a: file, b: file }, scoped: ['b'] });
      fill(services.get('a'));
      await services.runInScope(() => fill(services.get('b')));
      expect(readFileSync(join(folder, 'b'))).to.have.length(5000);
      await services.dispose();
      expect(readFileSync(join(folder, 'a'))).to.have.length(5000);
    });

    it('drains a transform into its file, and does not wait for one that nothing reads', async () => {
      const zip = (file) => ((stream) => (stream.pipe(file), stream))(createGzip());
      const services = new ServiceManager({
        factories: {
          file: () => createWriteStream(join(folder, 'log.gz')),
          zip: call(zip, ['file']),
          unread: () => new PassThrough({ highWaterMark: 1 }),
        },
      });
      fill(services.get('zip'));
      fill(services.get('unread'));
      await services.dispose();
      expect(gunzipSync(readFileSync(join(folder, 'log.gz')))).to.have.length(5000);
    });

    const dispose = async (stream) => {
      const services = new ServiceManager({ factories: { stream: () => stream } });
      services.get('stream');
      await services.dispose();
    };

    it('waits for the end of a chain of pipes', async () => {
      const head = new PassThrough();
      head.pipe(createGzip()).pipe(createWriteStream(join(folder, 'log.gz')));
      fill(head);
      await dispose(head);
      expect(gunzipSync(readFileSync(join(folder, 'log.gz')))).to.have.length(5000);
    });

    it('leaves open a file that a scoped stream only adds to', async () => {
      const part = (file) => ((stream) => (stream.pipe(file, { end: false }), stream))(new PassThrough());
      const services = new ServiceManager({
        factories: { file: () => createWriteStream(join(folder, 'log')), part: call(part, ['file']) },
        scoped: ['part'],
      });
      for (let turn = 0; turn < 2; turn++) await services.runInScope(() => fill(services.get('part')));
      await services.dispose();
      expect(readFileSync(join(folder, 'log'))).to.have.length(10_000);
    });

    it('does not wait for output that has lost its reader', async () => {
      const small = () => new PassThrough({ highWaterMark: 1 });
      const unpiped = small();
      unpiped.unpipe(unpiped.pipe(small()));
      for (const stream of [small().pause(), unpiped, compose(small(), small())]) {
        fill(stream);
        await dispose(stream);
        expect(stream.destroyed).to.equal(true);
      }
    });

    it('reports a failure at the far end of a pipe', async () => {
      const full = new Error('disk full');
      const head = new PassThrough({ highWaterMark: 1 });
      head.pipe(
        new Writable({ write: (_, __, done) => void setImmediate(done, full) }).on('error', () => {}),
      );
      fill(head);
      expect((await reasonOf(dispose(head))).errors).to.deep.equal([full]);
    });

    it('does not report again the error that closed a stream earlier', async () => {
      const stream = createWriteStream(join(folder, 'missing', 'log')).on('error', () => {});
      await new Promise((resolve) => stream.on('close', resolve));
      expect(await dispose(stream).catch((error) => error)).to.equal(undefined);
    });

    it('reports a write that fails while it is flushed', async () => {
      const full = new Error('disk full');
      const stream = new Writable({ write: (_, __, done) => void setImmediate(done, full) });
      const services = new ServiceManager({ factories: { log: () => stream } });
      services.get('log').write('lost');
      expect((await reasonOf(services.dispose())).errors).to.deep.equal([full]);
    });

    it('takes a server that is closed already, or never listened, for closed', async () => {
      const services = new ServiceManager({
        factories: { closed: () => createServer(), idle: () => createServer(), open: () => createServer() },
      });
      await services.start({ all: true });
      const [closed, open] = ['closed', 'open'].map((name) => services.get(name).listen(0, '127.0.0.1'));
      await Promise.all([once(closed, 'listening'), once(open, 'listening')]);
      await once(closed.close(), 'close');
      await services.dispose();
      expect(open.listening).to.equal(false);
    });
  });

  describe('with a borrowed service', () => {
    it('closes it under no name, shared or scoped', async () => {
      const same = (name) => call((it) => it, [name]);
      const services = manager({
        factories: { dbAgain: same('db'), unitAgain: same('unit') },
        scoped: ['unitAgain'],
        borrowed: ['db', 'unit'],
      });
      await services.runInScope(() => ['unitAgain', 'dbAgain', 'late'].map((name) => services.get(name)));
      await services.dispose();
      expect(log).to.deep.equal(['late']);
    });

    it("drops an earlier layer's disposer, and refuses one in the same layer", async () => {
      const config = { factories: { pool: () => ({}) }, disposers: { pool: () => log.push('pool') } };
      const services = new ServiceManager([config, { borrowed: ['pool'] }]);
      services.get('pool');
      await services.dispose();
      expect(log).to.deep.equal([]);
      fails(() => new ServiceManager({ ...config, borrowed: ['pool'] }), 'INVALID_CONFIG', ['pool']);
      fails(() => new ServiceManager({ borrowed: ['nothing'] }), 'INVALID_CONFIG', ['nothing']);
    });
  });
});
