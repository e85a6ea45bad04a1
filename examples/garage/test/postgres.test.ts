import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import {
  createEmbeddedDatabase,
  createServerDatabase,
  queryServer,
  serverUrl,
} from '../../../test/database.js';
import { type Garage, ROOT, startGarage } from './process.js';

(serverUrl ? describe : describe.skip)('the garage on a PostgreSQL server', function () {
  this.timeout(240_000);

  async function open(env: NodeJS.ProcessEnv): Promise<Garage> {
    const garage = await startGarage(env);
    cleanUps.push(() => garage.stop());
    return garage;
  }

  const cleanUps: (() => unknown)[] = [];
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  async function newServerDatabase() {
    const database = await createServerDatabase(serverUrl!);
    cleanUps.push(database.drop);
    return database;
  }

  it('migrates and adds the sample data once when two processes boot together', async () => {
    const { env } = await newServerDatabase();
    const starts = [open(env), open(env)];
    await Promise.allSettled(starts);
    for (const garage of await Promise.all(starts)) {
      expect((await garage.call('GET', '/api/summary')).body).to.include({ companies: 6, cars: 15 });
    }
    expect(await queryServer(env.DATABASE_URL!, 'select name from mikro_orm_migrations')).to.have.length(2);
  });

  it('takes over from the embedded database through a dump, with every row and sequence', async () => {
    const [embedded, server] = [await createEmbeddedDatabase(), await newServerDatabase()];
    const folder = await mkdtemp(join(tmpdir(), 'garage-dump-'));
    cleanUps.push(embedded.drop, () => rm(folder, { recursive: true }));
    const purvey = (env: NodeJS.ProcessEnv, ...args: string[]) =>
      promisify(execFile)(process.execPath, [join(ROOT, 'packages/cli/bin/purvey.js'), ...args], {
        cwd: join(ROOT, 'examples/garage'),
        env,
      });
    const contents = (garage: Garage) =>
      Promise.all(
        ['companies?pageSize=100', 'cars?pageSize=100', 'categories'].map(
          async (path) => (await garage.call('GET', `/api/${path}`)).body,
        ),
      );
    /** The rows that it makes are deleted, so only the sequences remember their ids. */
    async function nextIds(garage: Garage): Promise<number[]> {
      const company = (await garage.call('POST', '/api/companies', { name: 'Gone' })).body;
      const car = (await garage.call('POST', '/api/cars', { model: 'Gone', year: 2000, company: company.id }))
        .body;
      await garage.call('DELETE', `/api/companies/${company.id}`);
      return [company.id, car.id];
    }

    const small = await open(embedded.env);
    await small.call('POST', '/api/companies', { name: "O'Neil \\. 車\n\t;--", country: 'IE' });
    const lastIds = await nextIds(small);
    const before = await contents(small);
    await small.stop();

    const file = join(folder, 'garage.sql.gz');
    await purvey(embedded.env, 'db', 'dump', file, '--gzip');
    await purvey(server.env, 'db', 'import', file, '--force');

    const url = server.env.DATABASE_URL!;
    expect(await queryServer(url, 'select name from milestone')).to.eql([{ name: 'first start' }]);
    expect(await queryServer(url, 'select last_value::int from category_id_seq')).to.eql([{ last_value: 7 }]);
    const large = await open(server.env);
    expect(before[0].total).to.equal(7);
    expect(await contents(large)).to.eql(before);
    expect(await nextIds(large)).to.eql(lastIds.map((id) => id + 1));
  });
});
