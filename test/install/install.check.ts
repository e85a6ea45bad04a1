// Installs Purvey outside the checkout in each documented way. It needs the registry and some minutes, so
// `npm run check:install` runs it and `npm test` does not. The git form installs the last commit.
import { cpSync, globSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { checkout, Project } from './project.js';

const OLDEST_NODE = '22.17.0';
const TOO_OLD_NODE = '20.20.2';
const TEST_RUNNERS = ['vitest@5.1.2', 'jest@30.5.2'];
const FOLDERS = globSync('*', { cwd: join(checkout, 'packages') });
const SCOPED = FOLDERS.map((folder) => `@purvey/${folder}`);

const tool = (name: string) => join(checkout, 'node_modules/.bin', name);
const PURVEY = 'node_modules/.bin/purvey';

const manual = readFileSync(join(checkout, 'docs/installing.md'), 'utf8');

/** The arguments of the one further `npm install`, read from the manual so that it is the line under test. */
function documentedPeers(): string[] {
  return /^npm install (.*@mikro-orm\/.*)$/m.exec(manual)![1]!.split(' ');
}

function documentedExternals(): string[] {
  return manual.match(/--external:[^\s'`]+/g)!;
}

describe('installing', function () {
  this.timeout(900_000);
  const tarballs = new Map<string, { file: string; paths: string[]; bundled: string[] }>();
  const tarball = (name: string) => tarballs.get(name)!.file;
  let top: string;
  let oldestNode: string;
  let tooOldNode: string;

  async function fetchNode(version: string): Promise<string> {
    const project = Project.create(join(top, `node-${version}`), { allowScripts: { node: true } });
    await project.install(`node@${version}`);
    const node = join(project.dir, 'node_modules/node/bin/node');
    expect(await project.on(node).run('node', '--version')).to.equal(`v${version}\n`);
    return node;
  }

  before(async () => {
    top = realpathSync(mkdtempSync(join(tmpdir(), 'purvey-install-')));
    const workspaces = SCOPED.map((name) => `--workspace=${name}`);
    const options = ['--include-workspace-root', '--ignore-scripts', '--json', `--pack-destination=${top}`];
    const packed = await new Project(checkout).run('npm', 'pack', ...workspaces, ...options);
    for (const { name, filename, files, bundled } of JSON.parse(packed)) {
      const paths = files.map((file: { path: string }) => file.path);
      tarballs.set(name, { file: join(top, filename), paths, bundled });
    }
    oldestNode = await fetchNode(OLDEST_NODE);
    tooOldNode = await fetchNode(TOO_OLD_NODE);
  });
  after(() => rmSync(top, { recursive: true, force: true }));

  for (const name of [...SCOPED, 'purvey']) {
    describe(`the tarball of ${name}`, () => {
      it('has the licence and a README, and no tests or build state', () => {
        const { paths } = tarballs.get(name)!;
        expect(paths).to.include.members(['LICENSE', 'README.md']);
        expect(paths.filter((path) => /^(src|test)\/|\.tsbuildinfo$/.test(path))).to.deep.equal([]);
      });

      it('passes publint', () => new Project(top).run(tool('publint'), 'run', tarball(name), '--strict'));

      // The profile leaves out only TypeScript's modes for Node versions that cannot require() an ES module.
      it('has types that resolve', () => {
        const options = ['--profile=esm-only', '--no-definitely-typed', '--exclude-entrypoints', 'bin'];
        return new Project(top).run(tool('attw'), tarball(name), ...options);
      });
    });
  }

  it('bundles only its own packages and js-tokens in the all-in-one', () => {
    expect(tarballs.get('purvey')!.bundled).to.have.members([...SCOPED, 'js-tokens']);
  });

  it('brings in only Inversify, reflect-metadata and js-tokens with the service manager alone', async () => {
    const project = Project.create(join(top, 'alone'));
    await project.install(tarball('@purvey/service-manager'));
    const installed = JSON.parse(await project.run('npm', 'query', ':root *')) as { name: string }[];
    expect(
      installed.map(({ name }) => name).filter((name) => !name.startsWith('@inversifyjs/')),
    ).to.have.members(['@purvey/service-manager', 'inversify', 'js-tokens', 'reflect-metadata']);
    const program = `const { ServiceManager } = require('@purvey/service-manager');
      new ServiceManager({ factories: { word: () => 'ready' } }).get('word')`;
    expect(await project.run('node', '--input-type=commonjs', '--print', program)).to.equal('ready\n');
  });

  it('runs the all-in-one and its command without MikroORM, where there is no database', async () => {
    const project = Project.create(join(top, 'no-database'));
    await project.install(tarball('purvey'));
    expect(globSync('**/@mikro-orm/*', { cwd: project.dir })).to.deep.equal([]);
    const config = `import { httpModule } from 'purvey/fastify';\nexport default { modules: [httpModule] };\n`;
    writeFileSync(join(project.dir, 'purvey.config.js'), config);
    await project.run(PURVEY, 'check');
  });

  describe('with the tools that people test and ship with', () => {
    let project: Project;
    const bundle = (entry: string, outfile: string, ...options: string[]) =>
      project.run(
        tool('esbuild'),
        entry,
        '--bundle',
        '--platform=node',
        '--format=esm',
        `--outfile=${outfile}`,
        ...options,
      );

    before(async () => {
      project = Project.create(join(top, 'tools'));
      await project.install(...documentedPeers(), tarball('purvey'), ...TEST_RUNNERS);
      cpSync(join(import.meta.dirname, 'fixtures/tools'), project.dir, { recursive: true });
    });

    it('passes a test under Vitest', () => project.run('node_modules/.bin/vitest', 'run'));

    it('passes a test under Jest', () =>
      project.run('node', '--experimental-vm-modules', 'node_modules/.bin/jest'));

    it('runs the smallest application as one ES module, with nothing installed beside it', async () => {
      await bundle('src/smallest.js', join(top, 'smallest.mjs'));
      expect(await new Project(top).run('node', 'smallest.mjs')).to.equal('ready\n');
    });

    it('runs a bundle with a database, HTTP and YAML, given what the manual keeps outside it', async () => {
      const externals = documentedExternals();
      await bundle('src/main.js', 'out/main.js', ...externals);
      expect(await project.run('node', 'out/main.js')).to.equal("Hello [ 'Coupe' ]\n");

      await bundle('src/main.js', 'out/main.js', ...externals.filter((each) => each !== '--external:yaml'));
      expect((await project.attempt('node', 'out/main.js')).stderr).to.include('outside the bundle');
    });
  });

  const forms = [
    { title: 'the packed @purvey/* tarballs', scoped: true, specs: () => SCOPED.map(tarball) },
    { title: 'the packed root package', scoped: false, specs: () => [tarball('purvey')] },
    { title: 'a git URL', scoped: false, specs: () => [`git+${pathToFileURL(checkout)}`] },
  ];

  for (const [index, { title, scoped, specs }] of forms.entries()) {
    describe(`from ${title}`, () => {
      let project: Project;

      before(async () => {
        project = Project.create(join(top, `form-${index}`));
        await project.install(...documentedPeers());
        await project.install(...specs());
        cpSync(join(import.meta.dirname, 'fixtures/app'), project.dir, { recursive: true });
        if (scoped) useScopedNames(project.dir);
        // The fixture's @ts-expect-error lines make this fail unless its `declare module` took effect.
        await project.run(tool('tsc'), '--typeRoots', join(checkout, 'node_modules/@types'));
      });

      it('has one copy of each library that the application shares with Purvey', async () => {
        for (const name of ['@purvey/service-manager', '@mikro-orm/core', 'inversify', 'fastify']) {
          const copies = globSync(`**/node_modules/${name}/package.json`, { cwd: project.dir });
          expect(copies, name).to.have.length(1);
        }
      });

      it(`runs a repository and a domain service on the embedded database, then on Node ${OLDEST_NODE}`, async () => {
        const addCar = async (user: Project, model: string) =>
          JSON.parse((await user.run('node', 'dist/main.js', model)).trimEnd().split('\n').at(-1)!);
        expect(await addCar(project, 'First')).to.deep.equal({ recent: ['First'], total: 2 });
        expect(await addCar(project.on(oldestNode), 'Second')).to.deep.equal({
          recent: ['First', 'Second'],
          total: 4,
        });
      });

      it('gives require() the same exports as import', async () => {
        for (const user of [project, project.on(oldestNode)]) {
          expect(await user.run('node', 'require.cjs')).to.equal('same\n');
        }
      });

      it('has a purvey command that loads the TypeScript application', async () => {
        for (const user of [project, project.on(oldestNode)]) {
          await user.run(PURVEY, 'check');
          expect(await user.run(PURVEY, 'services', '--json')).to.include('"clock"');
        }
      });

      it('says plainly that Node is too old', async () => {
        const user = project.on(tooOldNode);
        for (const outcome of [
          await user.attempt(PURVEY, 'check'),
          await user.attempt('node', 'dist/main.js'),
        ]) {
          expect(outcome.status).not.to.equal(0);
          expect(outcome.stderr).to.include(`needs Node 22.17 or later, and this is Node ${TOO_OLD_NODE}`);
        }
      });

      it('starts a project that installs, passes its tests, runs and checks', async () => {
        const starter = new Project(join(top, `starter-${index}`));
        await project.run(PURVEY, 'init', starter.dir);
        await starter.install();
        for (const script of ['test', 'start', 'check']) await starter.run('npm', 'run', script);
      });

      it('starts an API project that installs, passes its test and checks, with current types', async () => {
        const starter = new Project(join(top, `api-starter-${index}`));
        await project.run(PURVEY, 'init', '--api', starter.dir);
        await starter.install();
        await starter.run(PURVEY, 'types', '--check');
        expect(await starter.run('npm', 'test')).to.match(/pass 1\b/);
        expect(await starter.run('npm', 'run', 'check')).to.include('No problems.');
      });
    });
  }
});

/** Rewrites the fixture's imports of `purvey` for the separate packages. */
function useScopedNames(dir: string): void {
  for (const name of globSync(['src/*.ts', '*.ts', '*.cjs'], { cwd: dir })) {
    const text = readFileSync(join(dir, name), 'utf8')
      .replaceAll("'purvey/", "'@purvey/")
      .replaceAll("module 'purvey'", "module '@purvey/service-manager'")
      .replaceAll("{ construct } from 'purvey'", "{ construct } from '@purvey/service-manager'")
      .replaceAll("'purvey'", "'@purvey/application'");
    writeFileSync(join(dir, name), text);
  }
}
