import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { extract } from 'tar';
import { BIN, ROOT, TSC, TSX, useSandbox } from './support/sandbox.js';

const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

describe('purvey init', () => {
  const sandbox = useSandbox({
    'taken/src/main.ts': 'mine',
    'taken/config': 'a file',
    'roomy/notes.txt': 'mine',
  });

  /** Unpacks the vendored packages as npm would, then runs the application, its test and its checks. */
  async function tryOut(cwd: string, bin: string): Promise<string[]> {
    const vendored = Object.entries<string>(manifestIn(sandbox().path(cwd)).dependencies).filter(([name]) =>
      name.includes('purvey'),
    );
    for (const [name, spec] of vendored) {
      expect(spec).to.match(/^file:vendor\//);
      const target = sandbox().path(cwd, 'node_modules', name);
      mkdirSync(target, { recursive: true });
      await extract({ file: sandbox().path(cwd, spec.slice('file:'.length)), cwd: target, strip: 1 });
      expect(manifestIn(target)).not.to.have.property('scripts');
    }
    expect((await sandbox().node([TSX, 'src/main.ts'], { cwd })).stdout).to.match(/, world!\n$/);
    expect((await sandbox().node([TSX, '--test', 'test/**/*.test.ts'], { cwd })).stdout).to.match(/pass 1\b/);
    expect(await sandbox().node([TSC], { cwd })).to.include({ code: 0, stdout: '' });
    expect(await sandbox().node([bin, 'check'], { cwd })).to.include({ code: 0, stdout: 'No problems.\n' });
    expect(await sandbox().node([bin, 'types', '--check'], { cwd })).to.include({ code: 0 });
    return vendored.map(([name]) => name);
  }

  it('writes a working application that carries every @purvey package it needs', async () => {
    expect(await sandbox().purvey('init', 'My App')).to.include({ code: 0, stderr: '' });
    expect(manifestIn(sandbox().path('My App')).name).to.equal('my-app');
    expect(existsSync(sandbox().path('My App/.gitignore'))).to.equal(true);
    expect(await tryOut('My App', 'node_modules/@purvey/cli/bin/purvey.js')).to.have.members(
      ['application', 'cli', 'events', 'service-manager'].map((name) => `@purvey/${name}`),
    );
  });

  it('writes one for the all-in-one package when run from that', async () => {
    const install = (source: string, target: string) => {
      for (const part of ['package.json', ...manifestIn(source).files]) {
        cpSync(join(source, part), join(target, part), { recursive: true });
      }
    };
    const purvey = sandbox().path('host/node_modules/purvey');
    install(ROOT, purvey);
    for (const name of manifestIn(ROOT).bundleDependencies) {
      install(join(ROOT, 'node_modules', name), join(purvey, 'node_modules', name));
    }

    expect(await sandbox().node([join(purvey, 'bin/purvey.js'), 'init', 'whole'])).to.include({ code: 0 });
    expect(readFileSync(sandbox().path('whole/src/greeting/module.ts'), 'utf8'))
      .to.include("import { defineModule, construct, setting } from 'purvey';")
      .and.not.include('@purvey');
    expect(await tryOut('whole', 'node_modules/purvey/bin/purvey.js')).to.deep.equal(['purvey']);
  });

  it('writes an API for the all-in-one package, whose types are current', async () => {
    const bin = sandbox().path('host/node_modules/purvey/bin/purvey.js');
    expect(await sandbox().node([bin, 'init', '--api', 'host/api'])).to.include({ code: 0 });
    const { dependencies } = manifestIn(sandbox().path('host/api'));
    expect(dependencies).to.include.keys('purvey', 'inversify', '@mikro-orm/migrations');
    expect(dependencies['@mikro-orm/pglite']).to.equal(manifestIn(ROOT).devDependencies['@mikro-orm/pglite']);
    expect(readFileSync(sandbox().path('host/api/src/tasks/module.ts'), 'utf8')).to.include(
      "'purvey/resources'",
    );
    expect(await sandbox().node([bin, 'types', '--check'], { cwd: 'host/api' })).to.include({ code: 0 });
  });

  it('keeps every local file that is read out of Git', async () => {
    await sandbox().purvey('init', 'ignoring');
    const local = [
      '.env',
      '.env.local',
      '.env.test.local',
      'config/.env.local',
      'config/local.yaml',
      'config/db.local.env',
    ];
    const git = (...args: string[]) =>
      execFileSync('git', args, { cwd: sandbox().path('ignoring'), encoding: 'utf8' });
    git('init', '--quiet');
    expect(
      git('check-ignore', ...local, 'config/global.yaml', 'purvey.types.ts')
        .trim()
        .split('\n'),
    ).to.deep.equal(local);
  });

  it('writes nothing if any of its files is in the way, and names them all', async () => {
    const { code, stderr } = await sandbox().purvey('init', 'taken');
    expect(code).to.equal(1);
    expect(stderr)
      .to.include(join('taken', 'src', 'main.ts'))
      .and.include(join('taken', 'config'));
    expect(readdirSync(sandbox().path('taken'))).to.have.members(['config', 'src']);
    expect(readFileSync(sandbox().path('taken/src/main.ts'), 'utf8')).to.equal('mine');
  });

  it('shares a folder with other files', async () => {
    const { stdout } = await sandbox().node([BIN, 'init', '.', '--json'], { cwd: 'roomy' });
    expect(JSON.parse(stdout).files).to.include('purvey.config.ts');
    expect(readFileSync(sandbox().path('roomy/notes.txt'), 'utf8')).to.equal('mine');
  });
});
