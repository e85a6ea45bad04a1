import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Application, ApplicationOptions } from '@purvey/application';
import type { Graph, Problem } from '@purvey/service-manager';
import { CANNOT_RUN, errorText, Failure } from './failure.js';
import { type Framework, frameworkFor } from './framework.js';
import type { Terminal } from './terminal.js';
import { enableTypeScript } from './typescript.js';

const NAMES = ['ts', 'js', 'mjs', 'mts'].map((extension) => `purvey.config.${extension}`);

const ORM_PACKAGES = ['core', 'postgresql', 'pglite', 'migrations'];
const INSTALL_ORM = `npm install --save-exact ${ORM_PACKAGES.map((name) => `@mikro-orm/${name}@7.2.1`).join(' ')}`;

/** A loaded application, with the copy of Purvey that it runs on. */
export interface Loaded {
  app: Application;
  purvey: Framework;
  options: ApplicationOptions;
}

/** The application that one run of the command is about. It is loaded at first need. */
export class Project {
  readonly #given: string | undefined;
  readonly #terminal: Terminal;
  #purvey: Framework | undefined;
  #loaded: Loaded | undefined;

  /** `given` is the value of `--app`. */
  constructor(given: string | undefined, terminal: Terminal) {
    this.#given = given;
    this.#terminal = terminal;
  }

  /** Whether the user named an application or stands in the folder of one. */
  get exists(): boolean {
    return this.#given !== undefined || NAMES.some((name) => existsSync(name));
  }

  /** Loads the application in command mode, the first time with `more` over its own options. No service is created. */
  async load(more: ApplicationOptions = {}): Promise<Loaded> {
    const file = this.file();
    try {
      enableTypeScript();
      const purvey = (this.#purvey ??= await frameworkFor(file));
      return (this.#loaded ??= await this.#terminal.aside(async () => {
        const options = { ...(await optionsIn(file)), ...more };
        return { app: await purvey.loadApplication(options), purvey, options };
      }));
    } catch (cause) {
      const text = errorText(cause);
      const fix = /Cannot find package '@mikro-orm\//.test(text) ? `\n  Fix: ${INSTALL_ORM}` : '';
      throw new Failure(`Could not load ${file}.\n${text}${fix}`, CANNOT_RUN, { cause });
    }
  }

  /** The services and what they declare that they need. */
  async graph(): Promise<Graph> {
    const { app } = await this.load();
    const { nodes, edges } = await this.#terminal.aside(async () => app.services.graph());
    for (const problem of nodes.flatMap((node) => node.problems))
      problem.message = this.masked(problem.message);
    return { nodes, edges };
  }

  /** The config mistakes that stopped `load`, if that is what an error of its stands for. */
  mistakesIn(error: unknown): { purvey: Framework; problems: readonly Problem[] } | undefined {
    const purvey = this.#purvey;
    const cause = error instanceof Failure ? error.cause : undefined;
    return purvey && cause instanceof purvey.ConfigError ? { purvey, problems: cause.problems } : undefined;
  }

  /** Text from the application, without the passwords that can be recognised in it. */
  masked(text: string): string {
    return this.#purvey ? (this.#purvey.maskSecrets(text) as string) : text;
  }

  async close(): Promise<void> {
    await this.#terminal.aside(async () => this.#loaded?.app.close());
  }

  /** The file that holds the application's options. */
  file(): string {
    const given = resolve(this.#given ?? '.');
    const found = statSync(given, { throwIfNoEntry: false });
    if (!found) throw new Failure(`There is no file ${given}.`, CANNOT_RUN);
    const file = found.isDirectory() ? NAMES.map((name) => join(given, name)).find(existsSync) : given;
    if (file !== undefined) return file;
    throw new Failure(
      `There is no purvey.config.ts, .js or .mjs in ${given}.\n` +
        '  Fix: name the file with --app FILE, or make an application with "purvey init DIR".',
      CANNOT_RUN,
    );
  }
}

async function optionsIn(file: string): Promise<ApplicationOptions> {
  const { default: exported } = (await import(pathToFileURL(file).href)) as { default?: unknown };
  const value: unknown = await (typeof exported === 'function' ? exported() : exported);
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) {
    const message = 'Its default export must be the options for bootstrap(), such as { modules: [...] }.';
    throw new Failure(message, CANNOT_RUN);
  }
  const options = value as ApplicationOptions;
  return {
    ...options,
    baseDir: options.baseDir ?? baseDirFor(file, options),
    mode: 'command',
    handleSignals: true,
  };
}

/** The file's own folder, unless only the working directory has the config folder, as for a build in `dist`. */
function baseDirFor(file: string, { configDir }: ApplicationOptions): string {
  const onlyHere =
    typeof configDir === 'string' && !existsSync(resolve(dirname(file), configDir)) && existsSync(configDir);
  return onlyHere ? process.cwd() : dirname(file);
}
