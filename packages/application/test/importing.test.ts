import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { APPLICATION_URL, failure, get, sandbox } from './support.js';

describe('under a loader', () => {
  const { folder } = sandbox();
  const files = {
    'a.ts': 'export class A { x: number = 1 }',
    'slow.js': 'await 1; export class Slow {}',
    'module.js': `import { A } from './a.ts'; export default { name: 'm', config: { fromModule: A } };`,
    'config/global.js': `export { A as fromFile } from '../a.ts';`,
    'required.cjs': `require('./main.js');`,
    'main.js': `
      import { bootstrap } from ${JSON.stringify(fileURLToPath(APPLICATION_URL))};
      import { A } from './a.ts';
      const serviceManager = { invokables: { a: './a.js#A', slow: './slow.js#Slow' } };
      bootstrap({ modules: ['./module.js'], configDir: 'config', config: { serviceManager } }).then(async (app) => {
        const slow = await app.services.getAsync('slow');
        const same = [app.services.get('a').constructor, app.config.fromModule, app.config.fromFile].map((each) => each === A);
        console.log([...same, slow.constructor.name].join());
      });`,
  };
  const tsx = ['--import', import.meta.resolve('tsx')];
  const ways = {
    'on plain Node': ['main.js'],
    'when imported under tsx': [...tsx, 'main.js'],
    'when required under tsx': [...tsx, 'required.cjs'],
  };

  for (const [way, args] of Object.entries(ways)) {
    it(`a class named by specifier is the one that the application imports, ${way}`, async () => {
      const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: folder(files), env: {} });
      expect(stdout.trim()).to.equal('true,true,true,Slow');
    });

    it(`a mistake in a data file is given with its line, ${way}`, async () => {
      const cwd = folder({
        'config/global.yaml': 'a: 1\na: 2\n',
        'required.cjs': files['required.cjs'],
        'main.js': `
          import { bootstrap } from ${JSON.stringify(fileURLToPath(APPLICATION_URL))};
          bootstrap({ configDir: 'config' }).catch((error) => console.log(error.message));`,
      });
      const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, env: {} });
      expect(stdout).to.match(/global\.yaml.*(line |:)2/);
    });
  }
});

describe('the option importer', () => {
  const { bootFiles } = sandbox();

  it('imports modules, scripts and the specifiers in force, and keeps a failure for first use', async () => {
    class Part {}
    const exported: Record<string, object> = {
      'module.js': { default: { name: 'm' } },
      'local.js': { default: { fromScript: true } },
      'part.js': { Part },
    };
    const asked: string[] = [];
    const importer = async (url: string) => {
      const name = url.split('/').at(-1)!;
      asked.push(name);
      return exported[name] ?? Promise.reject(new Error('not today'));
    };
    const files = {
      ...Object.fromEntries(
        ['module.js', 'config/local.js', 'part.js', 'broken.js', 'real.js'].map((name) => [
          name,
          'throw new Error("Node imported this");',
        ]),
      ),
      'config/global.yaml': `modules: [../module.js]
serviceManager:
  invokables: { part: ../part.js#Part, broken: ../broken.js, real: ../real.js }
  lazy: { part: ../part.js#Part }`,
    };
    const app = await bootFiles(files, { importer, overrides: { real: 'fake' } });

    expect(app.config.fromScript).to.equal(true);
    expect(get(app, 'part')).to.be.instanceOf(Part);
    expect((await failure(() => get(app, 'broken'))).message).to.include('not today');
    expect([...new Set(asked)]).to.have.members(['module.js', 'local.js', 'part.js', 'broken.js']);
  });
});
