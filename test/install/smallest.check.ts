// Installs each layer with nothing that it does not ask for. `npm run check:install` runs this.
import { globSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { postgresBinaries, startPostgres } from '../postgres-server.js';
import { checkout, Project } from './project.js';

interface Manifest {
  name: string;
  exports?: object;
  dependencies?: object;
  peerDependencies?: Record<string, string>;
}

const read = (file: string): Manifest => JSON.parse(readFileSync(join(checkout, file), 'utf8'));
const layers = globSync('packages/*/package.json', { cwd: checkout }).sort().map(read);

/** A layer's name, and those of the layers below it. */
function withLowerLayers({ name, dependencies, peerDependencies }: Manifest): string[] {
  const lower = layers.filter((layer) => layer.name in { ...dependencies, ...peerDependencies });
  return [...new Set([name, ...lower.flatMap(withLowerLayers)])];
}

// Prints the result of a query, or of a migration, on the database that its argument configures.
const PROGRAM = `
import { bootstrap } from 'purvey';
import 'purvey/domain';
import { migrate, ormModule } from 'purvey/orm';
import 'purvey/orm/testing';

const [orm, action] = [JSON.parse(process.argv[2]), process.argv[3]];
const app = await bootstrap({ modules: [ormModule], config: { orm } });
const actions = {
  query: () => app.services.get('entityManager').execute('select 1 as one'),
  migrate: () => migrate(app),
  migrator: () => app.services.get('orm').migrator,
};
console.log(JSON.stringify(await actions[action]()));
await app.close();
`;

describe('the smallest install', function () {
  this.timeout(600_000);
  const tarballs = new Map<string, string>();
  let top: string;

  before(async () => {
    top = realpathSync(mkdtempSync(join(tmpdir(), 'purvey-smallest-')));
    const options = ['--include-workspace-root', '--ignore-scripts', '--json', `--pack-destination=${top}`];
    const packed = await new Project(checkout).run('npm', 'pack', '--workspace=packages', ...options);
    for (const { name, filename } of JSON.parse(packed)) tarballs.set(name, join(top, filename));
  });
  after(() => rmSync(top, { recursive: true, force: true }));

  for (const layer of layers) {
    it(`of ${layer.name} loads`, async () => {
      const project = Project.create(join(top, layer.name));
      const names = withLowerLayers(layer);
      await project.install(...names.map((name) => tarballs.get(name)!));
      const entries = Object.keys(layer.exports ?? {}).filter((entry) => entry !== './package.json');
      expect(entries).not.to.have.length(0);
      const imports = entries.map((entry) => `import '${layer.name}${entry.slice(1)}';`);
      await project.run('node', '--input-type=module', '--eval', imports.join(''));
    });
  }

  describe('of purvey with a database', () => {
    const peers = read('package.json').peerDependencies!;
    const exact = (name: string) => `@mikro-orm/${name}@${peers[`@mikro-orm/${name}`]}`;
    let project: Project;
    const attempt = (orm: object, action: string) =>
      project.attempt('node', 'main.js', JSON.stringify(orm), action);

    before(async () => {
      project = Project.create(join(top, 'all-in-one'));
      await project.install(tarballs.get('purvey')!, exact('core'), exact('postgresql'));
      expect(globSync('**/@mikro-orm/{pglite,migrations}', { cwd: project.dir })).to.deep.equal([]);
      writeFileSync(join(project.dir, 'main.js'), PROGRAM);
    });

    it('names the command that installs the embedded database', async () => {
      const { stderr } = await attempt({}, 'query');
      expect(stderr)
        .to.include('MISSING_PACKAGE')
        .and.include(`npm install --save-exact ${exact('pglite')}`);
    });

    (postgresBinaries ? it : it.skip)(
      'serves a server, and migrates once the named command is run',
      async () => {
        await using server = await startPostgres();
        const orm = { clientUrl: server.url, schema: 'sync' };
        expect(await attempt(orm, 'query')).to.include({ status: 0, stdout: '[{"one":1}]\n' });

        const refusals = [
          await attempt({ ...orm, schema: 'migrate' }, 'query'),
          await attempt(orm, 'migrate'),
          await attempt(orm, 'migrator'),
        ];
        for (const { stderr } of refusals)
          expect(stderr).to.include(`npm install --save-exact ${exact('migrations')}`);
        await project.install('--save-exact', exact('migrations'));
        expect(await attempt(orm, 'migrate')).to.include({ status: 0, stdout: '[]\n' });
      },
    );
  });
});
