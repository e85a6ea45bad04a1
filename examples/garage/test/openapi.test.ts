import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { type Application, bootstrap } from '@purvey/application';
import { expect } from 'chai';
import openapiTypeScript, { astToString } from 'openapi-typescript';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';
import { expectValidDocument, responseChecker } from '../../../test/openapi.js';
import { options } from '../dist/options.js';
import { ROOT } from './process.js';

const node = (args: string[], settings: object) =>
  promisify(execFile)(process.execPath, args, { ...settings, encoding: 'utf8' });

describe("the garage's OpenAPI document", function () {
  this.timeout(120_000);
  let database: TestDatabase;
  let app: Application;
  let folder: string;
  let document: Parameters<typeof responseChecker>[0];

  before(async () => {
    // Within node_modules, so that the client finds its imports.
    await mkdir(join(ROOT, 'node_modules/.cache'), { recursive: true });
    folder = await mkdtemp(join(ROOT, 'node_modules/.cache/garage-client-'));
    database = await createTestDatabase();
    app = await bootstrap({
      ...options,
      env: database.env,
      config: { http: { port: 0 }, orm: { silent: true } },
    });
    document = (await app.services.get('fastify').inject('/docs/json')).json();
  });

  after(async () => {
    await app?.close();
    await database?.drop();
    await rm(folder, { recursive: true, force: true });
  });

  it('is valid, and `purvey openapi` prints the same with no database', async () => {
    await expectValidDocument(document);
    const env = { DATA_DIR: join(folder, 'data'), NODE_ENV: 'production' };
    const { stdout } = await node([join(ROOT, 'bin/purvey.js'), 'openapi'], {
      cwd: join(ROOT, 'examples/garage'),
      env,
    });
    expect(JSON.parse(stdout)).to.eql(document);
    expect(existsSync(env.DATA_DIR)).to.equal(false);
  });

  it('gives a client that compiles and drives the garage, and every response matches its schema', async () => {
    await writeFile(join(folder, 'api.d.ts'), astToString(await openapiTypeScript(document)));
    await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
    await copyFile(join(import.meta.dirname, 'fixtures/client.ts'), join(folder, 'client.ts'));
    const flags = [
      '--ignoreConfig',
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--target',
      'es2023',
    ];
    await node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'client.ts'], { cwd: folder }).catch(
      ({ stdout }) => expect.fail(stdout),
    );

    const origin = app.services.get('fastify').listeningOrigin;
    const expectDescribed = responseChecker(document);
    const statuses: number[] = [];
    const { drive } = await import(pathToFileURL(join(folder, 'client.js')).href);
    const seen = await drive(origin, async (request: Request) => {
      const response = await fetch(request);
      const type = response.headers.get('content-type') ?? undefined;
      expectDescribed(
        request.method,
        request.url.slice(origin.length),
        response.status,
        type,
        type && (await response.clone().json()),
      );
      statuses.push(response.status);
      return response;
    });
    expect(statuses).to.eql([201, 201, 200, 200, 422, 400, 204, 404]);
    expect(seen).to.eql([1979, 'Sweden', 'Sports', ['Give a year from 1885 to 2100.'], 'ENTITY_NOT_FOUND']);
  });
});
