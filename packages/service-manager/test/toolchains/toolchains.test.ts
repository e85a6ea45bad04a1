import { execFile } from 'node:child_process';
import { cp, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { build, type BuildOptions } from 'esbuild';

const MODULES = fileURLToPath(new URL('../../../../node_modules', import.meta.url));
const PROGRAMS = ['with-recipes', 'with-decorators'];
const REPORT = {
  problems: ['undeclared'],
  injected: [true, true, 'EUR', true],
  sent: [1, 2],
  greetings: ['hello a!', 'hello b!'],
  twins: [1, 2],
  clock: 'noon',
  plugin: 1,
  undeclared: '[INVALID_CONFIG] Parameter 2 of * has no declared dependency.',
  events: ['invoices made', 'mailer made', 'mailer made', 'invoices closed', 'pool closed'],
};

describe('one wiring under each toolchain', () => {
  let project: string;

  before(async () => {
    project = await mkdtemp(join(tmpdir(), 'purvey-toolchains-'));
    await cp(fileURLToPath(new URL('fixtures', import.meta.url)), project, { recursive: true });
    await writeFile(join(project, 'package.json'), '{ "type": "module" }');
    await symlink(MODULES, join(project, 'node_modules'), 'junction');
  });

  after(() => rm(project, { recursive: true, force: true }));

  async function node(...args: string[]): Promise<string> {
    const running = promisify(execFile)(process.execPath, args, { cwd: project });
    // The compiler reports on stdout, which the error's message leaves out.
    const { stdout } = await running.catch((error: Error & { stdout: string }) => {
      throw new Error(error.message + error.stdout);
    });
    return stdout;
  }

  async function expectReport(...args: string[]): Promise<void> {
    expect(JSON.parse(await node(...args)), args.join(' ')).to.deep.equal(REPORT);
  }

  function bundle(options: BuildOptions): Promise<unknown> {
    const common = { bundle: true, minify: true, platform: 'node', format: 'esm', target: 'node22' } as const;
    return build({ ...common, absWorkingDir: project, logLevel: 'silent', ...options });
  }

  it('works when compiled by tsc', async () => {
    await node(join(MODULES, 'typescript/bin/tsc'), '--outDir', 'compiled');
    for (const program of PROGRAMS) await expectReport(`compiled/${program}.js`);
  });

  it('works under tsx', async () => {
    for (const program of PROGRAMS) await expectReport('--import=tsx', `${program}.ts`);
  });

  it("works with recipes under Node's own type stripping", async () => {
    await expectReport('--experimental-strip-types', 'with-recipes.ts');
  });

  it('works in a minified bundle that may not generate code', async () => {
    await bundle({ entryPoints: PROGRAMS.map((program) => `${program}.ts`), outdir: 'bundled' });
    for (const program of PROGRAMS)
      await expectReport('--disallow-code-generation-from-strings', `bundled/${program}.js`);
  });

  it('refuses an Inversify that keeps its metadata elsewhere', async () => {
    const contents =
      "import { ServiceManager } from '@purvey/service-manager';" +
      'try { new ServiceManager(); } catch (error) { console.log(error.message); }';
    const moved = {
      name: 'moved metadata',
      setup: ({ onLoad }) =>
        onLoad({ filter: /classMetadataReflectKey\.js$/ }, () => ({
          contents: "export const classMetadataReflectKey = 'elsewhere';",
        })),
    };
    await bundle({ stdin: { contents, resolveDir: project }, outfile: 'moved.mjs', plugins: [moved] });
    expect(await node('moved.mjs')).to.match(/INVALID_CONFIG.*Inversify[^]*8\.3/);
  });

  it('takes recipes from a second copy of the package', async () => {
    const stdin = { contents: "export * from '@purvey/service-manager';", resolveDir: project };
    await bundle({ stdin, outfile: 'copy.mjs', external: ['inversify'] });
    expect(JSON.parse(await node('two-copies.mjs'))).to.deep.equal([false, [], '2,,', [2, null, 3]]);
  });
});
