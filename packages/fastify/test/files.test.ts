import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { failureOf, useServers } from './server.js';

const CODE = `
export class Home {
  constructor(request) { this.request = request; }
  show() { return this.request.stamp; }
}
export default function stamp(fastify, { text }, done) {
  fastify.decorateRequest('stamp', text);
  done();
}
stamp[Symbol.for('skip-override')] = true;
`;

const CONFIG = `
http:
  plugins:
    stamp: { plugin: ./code.mjs, options: { text: stamped } }
controllers:
  factories:
    home: { class: ./code.mjs#Home, inject: [request] }
  scoped: [home]
routes:
  home: { path: /, controller: home, action: show }
`;

describe('HTTP from a data file', () => {
  const serve = useServers();
  let configDir: string;

  before(async () => {
    configDir = await mkdtemp(join(tmpdir(), 'purvey-http-'));
    await writeFile(join(configDir, 'code.mjs'), CODE);
    await writeFile(join(configDir, 'global.yaml'), CONFIG);
    await writeFile(join(configDir, 'typo.yaml'), 'routes: { home: { action: shwo } }');
  });

  after(() => rm(configDir, { recursive: true }));

  it('loads plugins and controllers by specifier', async () => {
    const { fastify } = await serve({}, { configDir });
    expect((await fastify.inject('/')).body).to.equal('stamped');
  });

  it('names the file that asks for a missing action', async () => {
    const { message } = await failureOf(serve({}, { configDir, environment: 'typo' }));
    expect(message).to.match(/routes\.home\.action.*"shwo".*typo\.yaml.*"show"/s);
  });
});
