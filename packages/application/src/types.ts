import type { EventManager, SharedEventManager } from '@purvey/events';
import type { Name, Problem, ServiceManager } from '@purvey/service-manager';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Command } from './command.js';
import type { WithGenerated } from './config/generated.js';
import type { ListenerConfig, PluginsConfig, ServicesConfig } from './config/types.js';

declare module '@purvey/service-manager' {
  interface BuiltInServices {
    config: MergedConfig;
    application: Application;
    EventManager: EventManager;
    SharedEventManager: SharedEventManager;
  }
}

/** The top-level keys of the configuration. Augment it to type your own; undeclared keys are `unknown`. */
export interface ApplicationConfig {
  serviceManager?: ServicesConfig;
  /** ZF2's spelling of `serviceManager`. */
  service_manager?: ServicesConfig;
  commands?: PluginsConfig<Command>;
  listeners?: readonly ListenerConfig[];
  /** More modules to load. Read from config files and the `config` option. */
  modules?: readonly (Module | string)[];
  [key: string]: unknown;
}

/** The merged configuration, with the sections that `purvey types` has declared. */
export type MergedConfig = WithGenerated<ApplicationConfig>;

/** One layer of configuration. Other layers may supply the rest of a section. */
export type ConfigInput = { [Key in keyof ApplicationConfig]?: Section<ApplicationConfig[Key]> };

type Section<T> = T extends readonly unknown[] ? T : T extends object ? Partial<T> : T;

/** Environment variables by name. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** `command` starts everything but the `onReady` hooks, so that no server listens. */
export type ApplicationMode = 'serve' | 'command';

/** What is known before the configuration is merged. */
export interface ConfigContext {
  /** The environment's name, such as `production`. */
  readonly environment: string;
  /** The real environment over the `.env` files. */
  readonly env: Variables;
  /** The absolute folder that relative paths start from. */
  readonly baseDir: string;
  readonly mode: ApplicationMode;
}

/** What a module's `init` and `config` functions receive. */
export interface ModuleContext extends ConfigContext {
  /** Every module, in load order. */
  readonly modules: readonly Module[];
  /** The application's events. Its hub is `events.shared`. */
  readonly events: EventManager & { readonly shared: SharedEventManager };
}

/** Turns an entry of a custom table into a factory or recipe for the name. */
export type DefinitionKind = (value: never, name: string) => unknown;

/** A part of an application: its configuration and its lifecycle hooks. Any hook may be async. */
export interface Module {
  /** Unique in an application. Errors and listings show it. */
  readonly name: string;
  /** Modules to load ahead of this one: objects, specifiers, or names of listed modules. */
  readonly requires?: readonly (Module | string)[];
  /** Where the module's relative specifiers start, usually `import.meta.dirname`. */
  readonly baseDir?: string | URL;
  /** The module's layer of configuration. */
  readonly config?: ConfigInput | ((context: ModuleContext) => ConfigInput | Promise<ConfigInput>);
  /**
   * Config that follows from the merged config, such as routes for each resource. It becomes a layer directly above
   * the module's own, so later modules and files can change it. Schemas have not been applied to `config` yet.
   */
  deriveConfig?(config: ApplicationConfig, context: ModuleContext): ConfigInput | Promise<ConfigInput>;
  /** Top-level keys that the module reads and checks itself. A key that is close to one of them gets a warning. */
  readonly configKeys?: readonly string[];
  /** Top-level key → Standard Schema. The schema's output, defaults included, becomes that section. */
  readonly configSchema?: Readonly<Record<string, StandardSchemaV1>>;
  /** Extra tables that a manager's config key accepts: key → table → how to make a factory of an entry. */
  readonly definitionKinds?: Readonly<Record<string, Readonly<Record<string, DefinitionKind>>>>;
  /** Runs before the configuration is merged. No service exists yet. */
  init?(context: ModuleContext): unknown;
  /** Runs once the service manager exists, before validation. It must create no service. */
  prepare?(app: Application): unknown;
  /** Static checks, reported together with the wiring's. It must create no service. */
  check?(app: Application): readonly Problem[];
  /** What is likely a mistake, but should not stop a boot that is not strict. It must create no service. */
  warnings?(app: Application): readonly ModuleWarning[];
  /** Runs in load order, in a fresh scope, after eager services have started. */
  onBootstrap?(app: Application): unknown;
  /** Runs after every `onBootstrap`, except in command mode. The place to start taking traffic. */
  onReady?(app: Application): unknown;
  /**
   * Runs as soon as closing begins. It may give a number of milliseconds, such as a load balancer needs to notice:
   * closing then waits for the largest, apart from `shutdownTimeout`, before any `onClosing`.
   */
  beforeClosing?(app: Application): number | void;
  /** Names what the module is still waiting for, when one of its hooks times out. */
  pending?(app: Application): readonly string[];
  /** Runs in reverse order before any `onShutdown`. The place to stop taking traffic. */
  onClosing?(app: Application): unknown;
  /** Runs in reverse order, in a fresh scope, before services are disposed. */
  onShutdown?(app: Application): unknown;
}

/** What {@link bootstrap} takes. */
export interface ApplicationOptions {
  /** Modules, or specifiers of modules, in load order. */
  readonly modules?: readonly (Module | string)[];
  /** The folder of config and `.env` files. Without it no file is read. */
  readonly configDir?: string | URL;
  /** A layer above the files. */
  readonly config?: ConfigInput;
  /** Name → ready value, replacing a service, an alias's target or a prefixed plugin before anything is built. */
  readonly overrides?: Readonly<Record<string | symbol, unknown>> | ReadonlyMap<Name, unknown>;
  /** Where `configDir` and specifiers in the options start. Default: the working directory. */
  readonly baseDir?: string | URL;
  /** Selects config files. Default: `NODE_ENV`, or `development`. */
  readonly environment?: string;
  /** Variables to use in place of `process.env`. */
  readonly env?: Variables;
  /** Also loads the modules that dependencies list under `purvey.modules` in their package.json. */
  readonly discover?: boolean;
  /** Closes the application on SIGINT and SIGTERM, then exits the process. A second signal exits at once. */
  readonly handleSignals?: boolean;
  /** Milliseconds that each step of closing may take. Running jobs get half of it. Default 10,000. */
  readonly shutdownTimeout?: number;
  /** Default `serve`. */
  readonly mode?: ApplicationMode;
  /** Makes every warning a problem, and imports every specifier at load, so that the checks see into it. */
  readonly strict?: boolean;
  /** Warnings that are neither logged nor listed. */
  readonly ignoreWarnings?: readonly IgnoredWarning[];
  /**
   * Imports specifiers and config scripts in Node's place. Under Vitest, give `(url) => import(url)`.
   * Since it is async and `get` is not, the files of all specifiers are then imported at load.
   */
  readonly importer?: (url: string) => Promise<unknown>;
}

/** Something that loads, but likely not as it was meant. */
export interface ConfigWarning {
  /** Such as `UNREAD_KEY`. */
  readonly code: string;
  /** Such as `config/local.yaml`, or else the module or option. */
  readonly file: string;
  /** The config key, variable or override. For a warning about a whole file, it is the file. */
  readonly key: string;
  readonly fix: string;
  /** All of the above, and what is wrong, for people to read. */
  readonly message: string;
}

/** A warning as a module gives it. The file is the one that set `key`. */
export interface ModuleWarning extends Pick<ConfigWarning, 'code' | 'key' | 'fix'> {
  /** A sentence that says what is wrong. */
  readonly what: string;
}

/** Selects the warnings with a code: those at or under `key`, or with no `key`, all. */
export interface IgnoredWarning {
  readonly code: string;
  readonly key?: string;
}

/** Everything wrong with an application, and the factories that could not be seen into. */
export interface CheckResult {
  readonly problems: Problem[];
  readonly unchecked: Name[];
  /** With the option `strict`, each of these is among the `problems` too. */
  readonly warnings: ConfigWarning[];
}

/** A path into the configuration: `'http.port'`, or its keys as a list. */
export type ConfigPath = string | readonly (string | number)[];

/** A loaded application. */
export interface Application extends ModuleContext, AsyncDisposable {
  readonly services: ServiceManager;
  /** The merged configuration, which is also the service `config`. */
  readonly config: MergedConfig;
  /** Reports config, wiring and module problems together, and the warnings. It creates no service and imports no specifier. */
  check(): CheckResult;
  /** Checks, starts eager services, attaches listeners and runs the hooks. A failure closes the application. */
  start(): Promise<void>;
  /** Runs the closing hooks, then disposes the services. Every call gives the first call's outcome. */
  close(options?: { readonly timeout?: number }): Promise<void>;
  /** The module or file that last set a config value, such as `module billing` or `config/local.yaml`. */
  originOf(path: ConfigPath): string | undefined;
  /** As {@link maskSecrets}, and also masks the values of this application's secret variables, under any key. */
  maskSecrets(value: unknown): unknown;
  /** Imports a specifier found in the configuration, relative to the file or module that set `path`. */
  importFrom(specifier: string, path: ConfigPath): Promise<unknown>;
}
