import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { parse } from 'yaml';
import { useSandbox } from './support/sandbox.js';

describe('the JSON Schema that purvey types writes', () => {
  const sandbox = useSandbox({
    'config/global.yaml': 'mail: { host: localhost }',
    'purvey.config.ts': `
      import { domainModule } from '@purvey/domain';
      import { httpModule } from '@purvey/fastify';
      import { z } from 'zod';
      const mail = z.strictObject({
        host: z.string().describe('The relay.'),
        port: z.number().default(25),
        relays: z.array(z.strictObject({ name: z.string(), mode: z.enum(['fast', 'safe']) })).min(2).optional(),
        since: z.date().optional(),
      });
      const config = { greeting: { audience: 'all' }, serviceManager: { services: { clock: {} } } };
      export default { configDir: 'config', modules: [domainModule, httpModule, { name: 'app', configSchema: { mail }, config }] };`,
  });
  let schema: ReturnType<typeof JSON.parse>;
  let accepts: (yaml: string) => boolean;
  before(async () => {
    expect(await sandbox().purvey('types')).to.include({ code: 0 });
    schema = JSON.parse(readFileSync(sandbox().path('purvey.schema.json'), 'utf8'));
    const validate = new Ajv({ strictTypes: false }).compile(schema);
    accepts = (yaml) => validate(parse(yaml));
  });

  it('accepts whatever a layer may hold', () => {
    const layers = [
      'mail: { port: 2525, relays: [{ name: a }] }',
      'mail: { port: { $env: PORT, type: number, default: 1 }, relays: { $replace: [] }, host: { $remove: true } }',
      'greeting: { audience: 5, added: true }\nunheard: of',
      'listeners:',
      'listeners: [clock, { service: clock, method: tick, event: route, priority: 1 }]',
      'serviceManager: { factories: { a: { class: ./a.js#A, inject: [elsewhere, { maybe: b }, { setting: c, default: 1 }] } } }',
      'serviceManager: { abstract_factories: [./a.js], eager: { a: false }, lazy: [a], aliases: { a: { $remove: true } } }',
      'domainServices: { entities: { Car: ./car.js#Car } }\ncontrollers: { invokables: [./a.js#A] }',
      'orm: { schema: sync, pool: { max: 2 } }\nhttp: { port: { $env: PORT, default: 1 }, logger: false }',
      'routes: { home: { path: /, method: [GET, HEAD] }, old: { $remove: true } }',
    ];
    expect(layers.filter((layer) => !accepts(layer))).to.deep.equal([]);
  });

  it('refuses keys and values that cannot be right', () => {
    const layers = [
      'mail: { prot: 25 }',
      'mail: { port: high }',
      'mail: { relays: [{ mode: quick }] }',
      'mail: { port: { $env: PORT, defualt: 1 } }',
      'serviceManager: { factorys: {} }',
      'serviceManager: { factories: { a: { class: ./a.js#A, injects: [] } } }',
      'serviceManager: { factories: { a: { class: ./a.js#A, inject: [{ settings: a }] } } }',
      'controllers: { entities: {} }',
      'listeners: [{ service: a, mehtod: b }]',
      'orm: { schema: synced }',
      'http: { port: eighty }',
    ];
    expect(layers.filter(accepts)).to.deep.equal([]);
  });

  it('offers the services, the settings and the keys of each section', () => {
    expect(schema.definitions.name.examples).to.include.members(['clock', 'entityManager', 'logger']);
    expect(JSON.stringify(schema.definitions.dependency)).to.include('"greeting.audience"');
    expect(JSON.stringify(schema.properties.greeting)).to.include('"audience"');
    expect(JSON.stringify(schema.properties.mail)).to.include('The relay.');
  });
});
