// What `purvey types` costs: beside `purvey check`, and in the time of tsc.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { median } from '../timing.mjs';

const ROOT = join(import.meta.dirname, '../..');
const PURVEY = join(ROOT, 'packages/cli/bin/purvey.js');
const COMPILERS = {
  6: join(ROOT, 'node_modules/typescript/bin/tsc'),
  7: join(ROOT, 'packages/cli/node_modules/typescript/bin/tsc'),
};
const PER_MODULE = 20;

/** Each service has a file, and needs up to three others. A third each are wired by recipes, by decorators and in YAML. */
function application(size) {
  const files = {
    'package.json': '{ "name": "measured", "type": "module" }',
    'tsconfig.json': readFileSync(join(ROOT, 'packages/cli/template/tsconfig.json'), 'utf8'),
  };
  const modules = Array.from({ length: size / PER_MODULE }, () => ({
    imports: [],
    invokables: [],
    factories: [],
  }));
  const yaml = [];

  for (let i = 0; i < size; i++) {
    const needs = [...new Set([i - 1, i - 2, i >> 1])].filter((n) => n >= 0 && n < i);
    const way = ['recipe', 'decorated', 'yaml'][i % 3];
    const parameters = needs.map(
      (n) => `${way === 'decorated' ? `@inject('s${n}') ` : ''}private readonly s${n}: S${n}`,
    );
    if (way !== 'decorated') parameters.push('readonly limit: number');
    files[`src/s${i}.ts`] = `
      ${way === 'decorated' ? "import { inject, injectable } from 'inversify';" : ''}
      ${needs.map((n) => `import type { S${n} } from './s${n}.js';`).join('\n')}
      ${way === 'decorated' ? '@injectable()' : ''}
      export class S${i} {
        constructor(${parameters.join(', ')}) {}
        total${i}(amount: number): number {
          return ${['amount', ...needs.map((n) => `this.s${n}.total${n}(amount)`)].join(' + ')};
        }
      }`;

    const module = modules[Math.floor(i / PER_MODULE)];
    const names = needs.map((n) => `'s${n}', `).join('');
    if (way === 'yaml') {
      yaml.push(`    s${i}: { class: '../src/s${i}.js#S${i}', inject: [${names}{ setting: limits.size }] }`);
      continue;
    }
    module.imports.push(`import { S${i} } from './s${i}.js';`);
    if (way === 'decorated') module.invokables.push(`s${i}: S${i}`);
    else module.factories.push(`s${i}: construct(S${i}, [${names}setting('limits.size')])`);
  }

  modules.forEach(({ imports, invokables, factories }, m) => {
    files[`src/module${m}.ts`] = `
      import { defineModule } from '@purvey/application';
      import { construct, setting } from '@purvey/service-manager';
      ${imports.join('\n')}
      export const module${m} = defineModule({
        name: 'module${m}',
        config: { serviceManager: { invokables: { ${invokables} }, factories: { ${factories} } } },
      });`;
  });
  files['config/global.yaml'] = `limits: { size: 5 }\nserviceManager:\n  factories:\n${yaml.join('\n')}\n`;
  files['purvey.config.ts'] = `
    ${modules.map((_, m) => `import { module${m} } from './src/module${m}.js';`).join('\n')}
    export default { configDir: 'config', modules: [${modules.map((_, m) => `module${m}`)}] };`;
  return files;
}

/** Calls `measure` with a way to run Node in a new application, and one to write or, without text, remove a file. */
function inApplication({ smoke }, measure) {
  const folder = mkdtempSync(join(tmpdir(), 'purvey-bench-'));
  const write = (path, text) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    if (text === undefined) rmSync(join(folder, path), { force: true });
    else writeFileSync(join(folder, path), text);
  };
  const run = (...args) => {
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
    return { status, output: stdout + stderr, nanoseconds: (performance.now() - start) * 1e6 };
  };
  try {
    symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    const files = application(smoke ? PER_MODULE : 1000);
    for (const [path, text] of Object.entries(files)) write(path, text);
    return measure({ run, write, files, read: (path) => readFileSync(join(folder, path), 'utf8') });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The median time of each contestant. They take turns, and each must succeed. */
function inTurns(contestants, { smoke }) {
  const times = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let turn = 0; turn < (smoke ? 1 : 3); turn++) {
    for (const [name, contestant] of Object.entries(contestants)) {
      const { status, output, nanoseconds } = contestant();
      assert.equal(status, 0, output);
      times[name].push(nanoseconds);
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, each]) => [name, median(each)]));
}

export function generate(_library, settings) {
  return inApplication(settings, ({ run, write, read }) => {
    const purvey = () => (write('purvey.types.ts'), run(PURVEY, 'types'));
    const figures = inTurns({ purvey, baseline: () => run(PURVEY, 'check') }, settings);
    assert.doesNotMatch(read('purvey.types.ts'), /\bs\d+: unknown/);
    return figures;
  });
}

export function compile(_library, settings, { version }) {
  return inApplication(settings, ({ run, write, read, files }) => {
    // The file that is timed must be one that catches a mistake.
    write('config/global.yaml', files['config/global.yaml'].replace("['s1', 's0',", "['s0', 's1',"));
    run(PURVEY, 'types');
    assert.match(run(COMPILERS[version]).output, /s2, argument 1: s0/);
    write('config/global.yaml', files['config/global.yaml']);
    run(PURVEY, 'types');

    const types = read('purvey.types.ts');
    const tscWith = (text) => () => (write('purvey.types.ts', text), run(COMPILERS[version]));
    return inTurns({ purvey: tscWith(types), baseline: tscWith(undefined) }, settings);
  });
}
