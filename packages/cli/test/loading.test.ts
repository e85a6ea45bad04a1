import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { BIN, ROOT, useSandbox } from './support/sandbox.js';

const DECORATED = `
import { inject, injectable } from 'inversify';
import { construct } from '@purvey/service-manager';
export enum Size { Small, Large }
@injectable()
export class Mailer { constructor(@inject('host') readonly host: string) {} }
export const recipe = construct(Mailer, ['host']);`;

describe('loading an application', () => {
  const sandbox = useSandbox({
    'bare/package.json': '{}',
    'bare/mailer.ts': DECORATED,
    'bare/folder/index.ts': `export const host: string = await Promise.resolve('smtp');`,
    'bare/config/global.yaml': 'serviceManager: { factories: { deferred: ../deferred.js#recipe } }',
    'bare/deferred.ts': `export { recipe } from './mailer';`,
    'bare/purvey.config.ts': `
      import { Mailer, recipe } from './mailer.js';
      import { host } from './folder';
      export default { configDir: 'config', config: { serviceManager: {
        services: { host }, invokables: { mailer: Mailer }, factories: { made: recipe },
      } } };`,
    'modern/base.json': '{ "compilerOptions": { "paths": { "@app/*": ["./src/*"] } } }',
    'modern/tsconfig.json': '{ "extends": "./base.json", /* no legacy decorators */ "include": ["src"] }',
    'modern/src/kind.ts': `export let kind; @((_: unknown, context: { kind: string }) => { kind = context.kind; }) class A {}`,
    'modern/purvey.config.ts': `import { kind } from '@app/kind.js'; export default async () => ({ config: { kind } });`,
    'syntax.ts': 'export default { modules: [ };',
    'quotes.mjs': `const coded = (text, cause) => Object.assign(new Error(text, { cause }), { code: 'E' });
      throw coded('Failed.\\n  Cause: the disk is full\\n    Fix: free it.', coded('the disk is full\\n  Fix: free it.'));`,
    'throws.ts': `\nconst reason: string = 'no licence';\nthrow new Error(reason);`,
    'nothing.mjs': 'export const options = {};',
    'imports.ts': `import './absent.js';`,
    'bad-yaml/purvey.config.mjs': `export default { configDir: 'config' };`,
    'bad-yaml/config/global.yaml': 'a: [',
    'own-copy/purvey.config.ts': `
      import { call } from '@purvey/service-manager';
      export default { config: { serviceManager: { factories: { a: call((b: unknown) => b, ['absent']) } } } };`,
  });

  it('compiles decorators with no tsconfig and no "type", and files that config names, on one copy of Purvey', async () => {
    const outcome = await sandbox().node([BIN, 'check', '--boot'], { cwd: 'bare' });
    expect(outcome).to.deep.equal({ code: 0, stdout: 'No problems.\n', stderr: '' });
  });

  it("finds the config folder beside a file given by --app, and sees a decorated class's needs", async () => {
    const { stdout } = await sandbox().purvey('explain', 'host', '--app', 'bare/purvey.config.ts');
    expect(stdout).to.match(/Needed by: +(mailer\s+made|made\s+mailer)/);
  });

  it('follows a tsconfig for paths and the kind of decorators, and calls a default export that is a function', async () => {
    const { stdout } = await sandbox().purvey('config', 'kind', '--app=modern', '--json');
    expect(JSON.parse(stdout)[0].value).to.equal('class');
  });

  it("uses the application's copy of Purvey when that is not its own", async () => {
    for (const name of ['service-manager', 'events', 'application']) {
      for (const part of ['package.json', 'dist']) {
        const target = sandbox().path('own-copy/node_modules/@purvey', name, part);
        cpSync(join(ROOT, 'packages', name, part), target, { recursive: true });
      }
    }
    const { stdout } = await sandbox().purvey('check', '--app', 'own-copy');
    expect(stdout).to.include('Needed by: a -> absent').and.include('1 problem.');
  });

  for (const [what, args, said] of [
    ['there is no config file', ['check'], /no purvey\.config\.ts.*\n.*--app FILE/],
    ['the named file is absent', ['check', '--app', 'absent.ts'], /no file .*absent\.ts/],
    ['the file does not parse', ['check', '--app', 'syntax.ts'], /syntax\.ts:1:\d+/],
    ['the file throws', ['check', '--app', 'throws.ts'], /no licence\n +at .*throws\.ts:3/],
    ['an import is missing', ['check', '--app', 'imports.ts'], /Cannot find module .*absent\.js/],
    ['there is no default export', ['check', '--app', 'nothing.mjs'], /default export/],
    ['a listing meets unreadable config', ['services', '--app', 'bad-yaml'], /global\.yaml/],
    [
      "an application's command is asked for elsewhere",
      ['db', 'migrate'],
      /unknown command 'db'[^]*--app FILE/,
    ],
  ] as const) {
    it(`exits with 2 and the cause when ${what}`, async () => {
      const { code, stdout, stderr } = await sandbox().purvey(...args);
      expect({ code, stdout }).to.deep.equal({ code: 2, stdout: '' });
      expect(stderr).to.match(said);
    });
  }

  it('prints a cause once, although the message quotes it with other indentation', async () => {
    const { stderr } = await sandbox().purvey('check', '--app', 'quotes.mjs');
    expect(stderr.match(/the disk is full/g)).to.have.length(1);
  });

  it('gives the failure as JSON too, when asked for that', async () => {
    const { ok, error } = JSON.parse(
      (await sandbox().purvey('check', '--json', '--app', 'throws.ts')).stdout,
    );
    expect(ok).to.equal(false);
    expect(error).to.include('no licence');
  });

  it('gives help and the version without an application, or with a broken one', async () => {
    expect((await sandbox().purvey()).stdout).to.include('explain [options] <name>');
    expect((await sandbox().purvey('--version')).stdout).to.match(/^\d+\.\d+\.\d+/);
    expect((await sandbox().purvey('graph', '--help', '--app', 'throws.ts')).stdout).to.include('--format');
    const broken = await sandbox().purvey('--help', '--app', 'throws.ts');
    expect(broken.stdout).to.include('Commands:');
    expect(broken.stderr).to.include('no licence');
  });

  it('says plainly when Node is too old', async () => {
    const pretend = `data:text/javascript,Object.defineProperty(process.versions, 'node', { value: '22.16.0' })`;
    expect(await sandbox().node(['--import', pretend, BIN, '--help'])).to.include({
      code: 2,
      stderr: 'Purvey needs Node 22.17 or later, and this is Node 22.16.0.\n',
    });
  });

  it('can be called as a function, which gives the exit code and lets the program go on', async () => {
    const script = `import { run } from '@purvey/cli'; console.log('gave', await run(['check', '--app', 'absent.ts']));`;
    expect(await sandbox().node(['--input-type=module', '-e', script])).to.include({
      code: 0,
      stdout: 'gave 2\n',
    });
  });
});
