import { nameLabel, ServiceError, type ServiceManager } from '@purvey/service-manager';
import type { Assembly, Loading } from './config/assemble.js';
import type { Source } from './config/layer.js';
import { locate } from './config/origins.js';
import { ConfigError, distinct, problemsOf } from './config/problems.js';
import { isSecretVariable, maskKnown, SHORTEST_PART } from './config/secrets.js';
import { Lifecycle } from './lifecycle.js';
import { checkListeners } from './listeners.js';
import { Specifier } from './specifier.js';
import type {
  Application,
  ApplicationMode,
  CheckResult,
  ConfigPath,
  ConfigWarning,
  MergedConfig,
  Module,
  ModuleContext,
  Variables,
} from './types.js';
import { unusedOverrides } from './warnings/overrides.js';
import { logWarnings, warning, withoutIgnored } from './warnings/warning.js';

/** The application that `loadApplication` gives. {@link Application} documents its members. */
export class LoadedApplication implements Application {
  readonly environment: string;
  readonly baseDir: string;
  readonly mode: ApplicationMode;
  readonly modules: readonly Module[];
  readonly events: ModuleContext['events'];
  readonly #loading: Loading;
  readonly #assembly: Assembly;
  readonly #warnings: readonly ConfigWarning[];
  readonly #services: () => ServiceManager;
  readonly #lifecycle: Lifecycle;

  /** `services` is a function because the manager is made afterwards, with the application as one of its values. */
  constructor(
    loading: Loading,
    assembly: Assembly,
    warnings: readonly ConfigWarning[],
    services: () => ServiceManager,
  ) {
    const { context, options } = loading;
    this.environment = context.environment;
    this.baseDir = context.baseDir;
    this.mode = context.mode;
    this.modules = context.modules;
    this.events = context.events;
    this.#loading = loading;
    this.#assembly = assembly;
    this.#warnings = warnings;
    this.#services = services;
    this.#lifecycle = new Lifecycle(this, options);
  }

  get services(): ServiceManager {
    return this.#services();
  }

  // These two are getters so that logging the application prints no secret.
  get config(): MergedConfig {
    return this.#assembly.config;
  }

  get env(): Variables {
    return this.#loading.context.env;
  }

  check(): CheckResult {
    const { strict, ignoreWarnings } = this.#loading.options;
    const problems = [...this.#loading.problems];
    for (const specifier of this.#assembly.specifiers) {
      try {
        if (strict) specifier.loadSync();
        else specifier.file();
      } catch (error) {
        problems.push(...problemsOf(error, `Cannot find "${specifier.text}"`));
      }
    }
    const wiring = this.services.validate();
    problems.push(...wiring.problems, ...checkListeners(this));
    const found = [...this.#warnings, ...unusedOverrides(this.#assembly.additions, this.services)];

    for (const module of this.modules) {
      try {
        problems.push(...(module.check?.(this) ?? []));
        for (const each of typeof module.warnings === 'function' ? module.warnings(this) : [])
          found.push(warning<string>({ ...each, file: this.originOf(each.key) ?? `module ${module.name}` }));
      } catch (error) {
        // A check that trips over config already known to be wrong has nothing to add.
        if (this.#loading.problems.length === 0)
          problems.push(...problemsOf(error, `The check of module ${module.name} failed`));
      }
    }

    // A key that a schema or a module refuses needs no warning as well.
    const refused = new Set(problems.map(({ path }) => path.map(nameLabel).join('.')));
    const warnings = withoutIgnored(found, ignoreWarnings).filter(({ key }) => !refused.has(key));
    for (const { key, message } of strict ? warnings : [])
      problems.push({ code: 'INVALID_CONFIG', path: [key], message });
    const result = { problems: distinct(problems), unchecked: [...wiring.unchecked], warnings };
    // Tests compare a clean result with `{ problems: [], unchecked }`.
    return Object.defineProperty(result, 'warnings', { enumerable: warnings.length > 0 });
  }

  start(): Promise<void> {
    return this.#lifecycle.start(() => {
      const { problems, warnings } = this.check();
      if (!this.#loading.options.strict) logWarnings(warnings);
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

  maskSecrets(value: unknown): unknown {
    // Config that is code reads variables with no marker, so these are known only by their names.
    const named = Object.entries(this.env).flatMap(([name, text = '']) =>
      isSecretVariable(name) && text.length >= SHORTEST_PART ? text : [],
    );
    return maskKnown(value, new Set([...this.#loading.variables.secrets, ...named]));
  }

  importFrom(specifier: string, path: ConfigPath): Promise<unknown> {
    const source = this.#sourceOf(path) ?? { name: 'the config', dir: this.baseDir };
    const keys = typeof path === 'string' ? path.split('.') : path;
    return new Specifier(specifier, source, keys, this.#loading.importer).import();
  }

  #sourceOf(path: ConfigPath): Source | undefined {
    const keys = locate(this.#assembly.config, path);
    return keys && this.#assembly.origins.nearest(keys);
  }
}
