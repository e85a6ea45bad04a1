import { type Problem, ServiceError, type ServiceManager } from '@purvey/service-manager';
import type { Assembly } from './config/assemble.js';
import type { Source } from './config/layer.js';
import { locate } from './config/origins.js';
import { ConfigError, distinct, problemsOf } from './config/problems.js';
import { Lifecycle } from './lifecycle.js';
import { checkListeners } from './listeners.js';
import { Specifier } from './specifier.js';
import type {
  Application,
  ApplicationConfig,
  ApplicationMode,
  ApplicationOptions,
  CheckResult,
  ConfigPath,
  Module,
  ModuleContext,
  Variables,
} from './types.js';

/** The application that `loadApplication` gives. {@link Application} documents its members. */
export class LoadedApplication implements Application {
  readonly environment: string;
  readonly baseDir: string;
  readonly mode: ApplicationMode;
  readonly modules: readonly Module[];
  readonly events: ModuleContext['events'];
  readonly #env: Variables;
  readonly #assembly: Assembly;
  readonly #problems: readonly Problem[];
  readonly #services: () => ServiceManager;
  readonly #lifecycle: Lifecycle;

  /** `services` is a function because the manager is made afterwards, with the application as one of its values. */
  constructor(
    context: ModuleContext,
    assembly: Assembly,
    problems: readonly Problem[],
    options: ApplicationOptions,
    services: () => ServiceManager,
  ) {
    this.environment = context.environment;
    this.baseDir = context.baseDir;
    this.mode = context.mode;
    this.modules = context.modules;
    this.events = context.events;
    this.#env = context.env;
    this.#assembly = assembly;
    this.#problems = problems;
    this.#services = services;
    this.#lifecycle = new Lifecycle(this, options);
  }

  get services(): ServiceManager {
    return this.#services();
  }

  // These two are getters so that logging the application prints no secret.
  get config(): ApplicationConfig {
    return this.#assembly.config;
  }

  get env(): Variables {
    return this.#env;
  }

  check(): CheckResult {
    const problems = [...this.#problems];
    for (const specifier of this.#assembly.specifiers) {
      try {
        specifier.file();
      } catch (error) {
        problems.push(...problemsOf(error, `Cannot find "${specifier.text}"`));
      }
    }
    const wiring = this.services.validate();
    problems.push(...wiring.problems, ...checkListeners(this));

    for (const module of this.modules) {
      try {
        problems.push(...(module.check?.(this) ?? []));
      } catch (error) {
        // A check that trips over config already known to be wrong has nothing to add.
        if (this.#problems.length === 0)
          problems.push(...problemsOf(error, `The check of module ${module.name} failed`));
      }
    }
    return { problems: distinct(problems), unchecked: [...wiring.unchecked] };
  }

  start(): Promise<void> {
    return this.#lifecycle.start(() => {
      const { problems } = this.check();
      if (problems.some(({ code }) => code === 'INVALID_CONFIG')) throw new ConfigError(problems);
      if (problems.length > 0) throw ServiceError.from(problems);
    });
  }

  close(options?: { readonly timeout?: number }): Promise<void> {
    return this.#lifecycle.close(options?.timeout);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  originOf(path: ConfigPath): string | undefined {
    return this.#sourceOf(path)?.name;
  }

  importFrom(specifier: string, path: ConfigPath): Promise<unknown> {
    const source = this.#sourceOf(path) ?? { name: 'the config', dir: this.baseDir };
    return new Specifier(specifier, source, typeof path === 'string' ? path.split('.') : path).import();
  }

  #sourceOf(path: ConfigPath): Source | undefined {
    const keys = locate(this.#assembly.config, path);
    return keys && this.#assembly.origins.nearest(keys);
  }
}
