import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';

export const checkout = resolve(import.meta.dirname, '../..');

/** A user's environment: nothing in it leads back to the checkout, or to a database. */
function userEnvironment(node: string): NodeJS.ProcessEnv {
  const ours =
    /^(npm_(package_|lifecycle_|config_local_prefix)|INIT_CWD|NODE_(OPTIONS|PATH)|(TEST_)?DATABASE_URL|DATA_DIR|TEST_COUNTS_FILE)/;
  const inherited = Object.entries(process.env).filter(([name]) => !ours.test(name));
  const path = (process.env.PATH ?? '').split(delimiter).filter((dir) => !dir.endsWith('.bin'));
  return { ...Object.fromEntries(inherited), PATH: [dirname(node), ...path].join(delimiter), NO_COLOR: '1' };
}

export interface Outcome {
  status: number | string;
  stdout: string;
  stderr: string;
}

/** A folder in which commands run as a user would run them, with one particular Node first on PATH. */
export class Project {
  constructor(
    readonly dir: string,
    readonly node = process.execPath,
  ) {}

  /** A new folder with nothing but a package.json. */
  static create(dir: string, manifest: object = {}): Project {
    mkdirSync(dir, { recursive: true });
    writeFileSync(join(dir, 'package.json'), JSON.stringify({ private: true, type: 'module', ...manifest }));
    return new Project(dir);
  }

  on(node: string): Project {
    return new Project(this.dir, node);
  }

  attempt(command: string, ...args: string[]): Promise<Outcome> {
    const options = { cwd: this.dir, env: userEnvironment(this.node), timeout: 600_000, maxBuffer: 2 ** 26 };
    return new Promise((resolve) => {
      const child = execFile(command, args, options, (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? String(error.signal)) : 0, stdout, stderr }),
      );
      child.stdin?.end();
    });
  }

  /** The output of a command that must succeed. */
  async run(command: string, ...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(command, ...args);
    if (status !== 0)
      throw new Error(`${command} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
    return stdout;
  }

  install(...args: string[]): Promise<string> {
    return this.run('npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...args);
  }
}
