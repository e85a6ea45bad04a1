import { spawn } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../../../..');
export const BIN = join(ROOT, 'packages/cli/bin/purvey.js');
export const TSX = join(ROOT, 'node_modules/tsx/dist/cli.mjs');
export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** A folder outside the checkout, in which the checkout's packages are installed by links. */
export class Sandbox {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), 'purvey-cli-')));

  constructor(files: Record<string, string> = {}) {
    mkdirSync(this.path('node_modules'));
    for (const name of readdirSync(join(ROOT, 'node_modules'))) {
      if (!name.startsWith('.') && name !== 'purvey')
        this.link(`node_modules/${name}`, join(ROOT, 'node_modules', name));
    }
    this.write(files);
  }

  path(...parts: string[]): string {
    return join(this.folder, ...parts);
  }

  link(path: string, target: string): void {
    mkdirSync(dirname(this.path(path)), { recursive: true });
    symlinkSync(target, this.path(path), 'junction');
  }

  write(files: Record<string, string>): void {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(path)), { recursive: true });
      writeFileSync(this.path(path), text);
    }
  }

  /** Starts Node here. It inherits no setting that could lead it to a real database or change its output. */
  start(args: string[], { cwd = '.', env = {}, input = '' } = {}) {
    const { PATH, HOME, TMPDIR, SystemRoot, NODE_V8_COVERAGE } = process.env;
    const child = spawn(process.execPath, args, {
      cwd: this.path(cwd),
      env: { PATH, HOME, TMPDIR, SystemRoot, NODE_V8_COVERAGE, ...env },
      timeout: 110_000,
    });
    child.stdin.on('error', () => {}).end(input);
    const outcome: Outcome = { code: null, stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text: string) => (outcome.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (outcome.stderr += text));
    const done = new Promise<Outcome>((settle) => child.on('close', (code) => settle({ ...outcome, code })));

    /** Waits until stdout matches. */
    const printed = (pattern: RegExp) =>
      new Promise<string>((settle, fail) => {
        child.stdout.on('data', () => {
          const [match] = pattern.exec(outcome.stdout) ?? [];
          if (match) settle(match);
        });
        void done.then(() => fail(new Error(`It ended without printing ${pattern}:\n${outcome.stderr}`)));
      });
    return { child, done, printed };
  }

  node(...args: Parameters<Sandbox['start']>): Promise<Outcome> {
    return this.start(...args).done;
  }

  purvey(...args: string[]): Promise<Outcome> {
    return this.node([BIN, ...args]);
  }

  /** Runs `purvey` as if its streams were a terminal on which `input` is typed. */
  onTerminal(args: string[], input = '', env = {}): Promise<Outcome> {
    const pretend = `
      import { WriteStream } from 'node:tty';
      const terminal = { isTTY: true, getColorDepth: WriteStream.prototype.getColorDepth };
      for (const stream of [process.stdin, process.stdout, process.stderr]) Object.assign(stream, terminal);`;
    return this.node(['--import', `data:text/javascript,${encodeURIComponent(pretend)}`, BIN, ...args], {
      input,
      env,
    });
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** A sandbox for the tests of the surrounding `describe`. */
export function useSandbox(files: Record<string, string> = {}): () => Sandbox {
  let sandbox: Sandbox;
  before(() => void (sandbox = new Sandbox(files)));
  after(() => sandbox.remove());
  return () => sandbox;
}
