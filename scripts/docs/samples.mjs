import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { root } from '../workspaces.mjs';
import { Compiler, sharingKey, syntaxErrors } from './compiler.mjs';

const RUN_TIMEOUT_MS = 180_000;
const TSCONFIG = {
  extends: join(root, 'tsconfig.base.json'),
  compilerOptions: {
    composite: false,
    noEmit: true,
    rootDir: '.',
    allowImportingTsExtensions: true,
    moduleDetection: 'force',
    types: ['node', 'mocha'],
  },
};

const isTypeScript = (fence) => ['ts', 'typescript'].includes(fence.language);
const isScript = (fence) => isTypeScript(fence) || ['js', 'javascript'].includes(fence.language);

/** Compiles and runs the code fences of pages, in a temporary folder that sees the checkout's packages. */
export class SampleChecker {
  counts = { compiled: 0, parsed: 0, ran: 0 };
  #top = realpathSync(mkdtempSync(join(tmpdir(), 'purvey-docs-')));
  #scratch = join(this.#top, 'samples');
  #compiler = new Compiler(this.#scratch);

  constructor() {
    symlinkSync(join(root, 'node_modules'), join(this.#top, 'node_modules'), 'junction');
    mkdirSync(join(this.#scratch, 'node_modules'), { recursive: true });
    symlinkSync(root, join(this.#scratch, 'node_modules', 'purvey'), 'junction');
  }

  /** The problems in a page's samples, as `{ line, message }`. */
  check({ fences }) {
    const samples = fences.filter((fence) => !fence.path && isScript(fence));
    return [
      ...fences.filter(isScript).flatMap(unknownFlags),
      ...this.#checkSamples(samples),
      ...this.#checkProject(fences.filter((fence) => fence.path)),
    ];
  }

  close() {
    rmSync(this.#top, { recursive: true, force: true });
  }

  #checkSamples(fences) {
    const dir = this.#newProject();
    const problems = [];
    const programs = new Map();
    const runs = [];
    for (const fence of fences) {
      const file = write(dir, `line-${fence.line}.${isTypeScript(fence) ? 'ts' : 'js'}`, fence.code);
      if (fence.flags.includes('run')) runs.push([file, fence]);
      if (isTypeScript(fence) && !fence.flags.includes('fragment')) {
        const key = sharingKey(fence.code) ?? file;
        programs.set(key, (programs.get(key) ?? new Map()).set(file, fence));
        this.counts.compiled++;
      } else {
        problems.push(...syntaxErrors(fence.code).map((error) => locate(error, fence)));
        this.counts.parsed++;
      }
    }
    for (const files of programs.values()) problems.push(...this.#compile(dir, files));
    for (const [file, fence] of runs) problems.push(...this.#run(dir, file, fence));
    return problems;
  }

  // A page's files grow as the reader goes, so they must compile at every `run` and at the end.
  #checkProject(fences) {
    const dir = this.#newProject();
    const problems = [];
    const files = new Map();
    for (const fence of fences) {
      if (!join(dir, fence.path).startsWith(dir + sep)) {
        problems.push({ line: fence.line, message: `file=${fence.path} leaves the project's folder.` });
        continue;
      }
      const file = write(dir, fence.path, fence.code);
      if (isTypeScript(fence)) {
        files.set(file, fence);
        this.counts.compiled++;
      }
      const run = fence.flags.includes('run');
      if (files.size > 0 && (run || fence === fences.at(-1))) problems.push(...this.#compile(dir, files));
      if (run) problems.push(...this.#run(dir, file, fence));
    }
    return [...new Map(problems.map((problem) => [JSON.stringify(problem), problem])).values()];
  }

  #newProject() {
    const dir = mkdtempSync(join(this.#scratch, 'page-'));
    write(dir, 'package.json', '{ "type": "module" }');
    write(dir, 'tsconfig.json', JSON.stringify(TSCONFIG));
    return dir;
  }

  #compile(dir, files) {
    const [first] = files.values();
    return this.#compiler
      .check([...files.keys()], join(dir, 'tsconfig.json'))
      .map((error) => locate(error, files.get(error.file) ?? first));
  }

  #run(dir, file, fence) {
    this.counts.ran++;
    const env = { ...process.env, PORT: '0' };
    delete env.DATABASE_URL;
    const options = { cwd: dir, env, encoding: 'utf8', timeout: RUN_TIMEOUT_MS, killSignal: 'SIGKILL' };
    const { status, error, stdout, stderr } = spawnSync(process.execPath, ['--import=tsx', file], options);
    if (status === 0) return [];
    const outcome = error ? `did not finish (${error.code})` : `exited with ${status}`;
    return [{ line: fence.line, message: `The program ${outcome}:\n${stdout}${stderr}`.trimEnd() }];
  }
}

// A misspelt `run` would otherwise switch a check off unseen.
function unknownFlags({ flags, line }) {
  return flags
    .filter((flag) => flag !== 'run' && flag !== 'fragment')
    .map((flag) => ({ line, message: `Unknown fence flag "${flag}": use run, fragment or file=PATH.` }));
}

function locate({ line, message }, fence) {
  return { line: fence.line + line, message };
}

function write(dir, path, text) {
  const file = join(dir, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${text}\n`);
  return file;
}
