import { bootstrap, loadApplication } from '@purvey/application';
import type { Application, ConfigInput } from '@purvey/application';
import { httpModule } from '@purvey/fastify';
import type { OrmConfig } from '@purvey/orm';
import { expect } from 'chai';
import { postgresBinaries, startPostgres } from '../../../test/postgres-server.js';
import { optionsFor, useDatabase } from './support.js';

describe('readiness', () => {
  const database = useDatabase();

  function withHttp(orm: OrmConfig, config?: ConfigInput) {
    const http = { listen: false, logger: false, health: { readiness: '/ready', timeout: 20_000 } };
    const options = optionsFor(orm, { http, ...config });
    return { ...options, modules: [...options.modules!, httpModule] };
  }
  const probe = async (app: Application) => (await app.services.get('fastify').inject('/ready')).json();

  it('holds while a transaction has the connection', async () => {
    await using app = await bootstrap(withHttp(database.orm));
    const ready = { status: 'ready', checks: { database: 'passed' } };
    expect(await probe(app)).to.deep.equal(ready);
    expect(await app.services.get('entityManager').transactional(() => probe(app))).to.deep.equal(ready);
  });

  (postgresBinaries ? it : it.skip)('follows each connection down and up', async () => {
    await using server = await startPostgres();
    const reporting = { clientUrl: server.url, silent: true };
    await using app = await bootstrap(withHttp({ ...database.orm, connections: { reporting } }));
    await server.stop();
    expect((await probe(app)).checks).to.deep.equal({ database: 'passed', 'database.reporting': 'failed' });
    await server.start();
    expect((await probe(app)).status).to.equal('ready');
  });

  it("leaves the application's own check of that name in place", async () => {
    const own = { check: () => true };
    await using app = await loadApplication(
      withHttp({}, { readinessChecks: { services: { database: own } } }),
    );
    expect(app.services.pluginManager('readinessChecks').get('database')).to.equal(own);
  });
});
