import { createServer } from 'node:net';
import type { AddressInfo, Socket } from 'node:net';
import { inspect } from 'node:util';
import { Migration } from '@mikro-orm/migrations';
import { migrate } from '@purvey/orm';
import { expect } from 'chai';
import { createServerDatabase, queryServer, serverUrl } from '../../../test/database.js';
import { freePort, postgresBinaries, startPostgres } from '../../../test/postgres-server.js';
import { startProcess } from './process.js';
import { Note, boot, column, failureOf } from './support.js';

describe('an unreachable server', () => {
  async function expectRefusal(port: number): Promise<void> {
    const error = await failureOf(boot({ clientUrl: `postgres://app:hunter2@127.0.0.1:${port}/shop` }));
    expect(error.message).to.include('DATABASE_UNREACHABLE').and.include(`127.0.0.1:${port}`);
    expect(inspect(error, { depth: 10 })).not.to.include('hunter2');
  }

  it('fails the boot, naming the host and not the password', async () => expectRefusal(await freePort()));

  it('fails the boot when it accepts and never answers', async () => {
    const sockets: Socket[] = [];
    const silent = createServer((socket) => sockets.push(socket));
    await new Promise<void>((resolve) => silent.listen(0, '127.0.0.1', resolve));
    try {
      await expectRefusal((silent.address() as AddressInfo).port);
    } finally {
      for (const socket of sockets) socket.destroy();
      silent.close();
    }
  });
});

(serverUrl ? describe : describe.skip)('a PostgreSQL server', () => {
  it('is created and migrated exactly once by processes that boot together', async () => {
    await using database = await createServerDatabase(serverUrl!);
    await database.drop();
    const processes = [1, 2, 3, 4].map(() => startProcess(database.env));
    const statuses = await Promise.all(processes.map(({ ended }) => ended));
    const output = processes.map((each) => each.output()).join('');
    expect(statuses, output).to.deep.equal([0, 0, 0, 0]);
    expect(output.match(/^migrating$/gm)).to.have.length(1);
    expect(
      await queryServer(database.env.DATABASE_URL!, 'select name from mikro_orm_migrations order by id'),
    ).to.deep.equal([{ name: 'CreateNotes' }, { name: 'IndexNotes' }]);
  });

  it('is migrated by the next process when one is killed in the middle', async () => {
    await using database = await createServerDatabase(serverUrl!);
    await using killed = startProcess(database.env);
    await killed.until((output) => output.includes('migrating'));
    await killed.kill();
    await using next = startProcess(database.env);
    expect(await next.ended, next.output()).to.equal(0);
  });

  it('reads the record of migrations from the primary', async () => {
    await using primary = await createServerDatabase(serverUrl!);
    await using replica = await createServerDatabase(serverUrl!);
    class Only extends Migration {
      override up() {
        this.addSql('create table only_once (id int)');
      }
    }
    await using app = await boot({
      ...primary.orm,
      schema: 'migrate',
      migrations: { migrationsList: [Only] },
      replicas: [{ clientUrl: replica.env.DATABASE_URL }],
    });
    expect(await migrate(app)).to.deep.equal([]);
  });

  it('gets the pool and replica options', async () => {
    await using primary = await createServerDatabase(serverUrl!);
    await using replica = await createServerDatabase(serverUrl!);
    await queryServer(
      replica.env.DATABASE_URL!,
      "create table note as select 1 as id, 'from the replica' as text",
    );
    await using app = await boot({
      ...primary.orm,
      pool: { max: 2 },
      replicas: [{ clientUrl: replica.env.DATABASE_URL }],
    });
    const em = app.services.get('entityManager');
    expect((await em.fork().findAll(Note)).map(({ text }) => text)).to.deep.equal(['from the replica']);
    expect(await em.transactional(() => em.findAll(Note))).to.deep.equal([]);
    const sessions = await Promise.all(
      [1, 2, 3, 4, 5].map(() => em.execute('select pg_backend_pid() as id, pg_sleep(0.05)')),
    );
    expect(new Set(sessions.map(([row]) => row!.id)).size).to.be.at.most(2);

    const port = await freePort();
    const error = await failureOf(boot({ ...primary.orm, replicas: [{ host: '127.0.0.1', port }] }));
    expect(error.message).to.include(`127.0.0.1:${port}`);
  });

  (postgresBinaries ? it : it.skip)('serves again after restarts that cut transactions off', async () => {
    const server = await startPostgres();
    try {
      // A server without TLS must not be accepted by a URL that demands it.
      expect((await failureOf(boot({ clientUrl: `${server.url}?sslmode=require` }))).message).to.include(
        'SSL',
      );

      // With a pool of one, a single leaked connection would stop everything.
      await using app = await boot({ clientUrl: server.url, pool: { max: 1 }, logger() {} });
      const em = app.services.get('entityManager');
      for (const mode of ['fast', 'immediate'] as const) {
        await failureOf(
          em.transactional(async () => {
            await em.insert(Note, { text: 'cut off' });
            await server.stop(mode);
          }),
        );
        await failureOf(em.fork().count(Note));
        await server.start();
        await em.transactional(() => em.insert(Note, { text: mode }));
      }
      await server.stop();
      await server.start();
      expect(await column(em, 'note', 'text')).to.deep.equal(['fast', 'immediate']);
    } finally {
      await server.destroy();
    }
  });
});
