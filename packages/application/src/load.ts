import { types } from 'node:util';
import { EventManager, SharedEventManager } from '@purvey/events';
import { call, type Problem, ServiceManager } from '@purvey/service-manager';
import { LoadedApplication } from './application.js';
import { assemble, type Loading } from './config/assemble.js';
import { type Layer, resolveLayer } from './config/layer.js';
import { ConfigError, problem, problemsOf } from './config/problems.js';
import { describe, isPlainObject, own, type Table } from './config/values.js';
import { VariableReader } from './config/variables.js';
import { discoverModules } from './discovery.js';
import { ConfigDirectory } from './files/directory.js';
import { Importer } from './importing.js';
import { closeAfterFailure } from './lifecycle.js';
import { absolutePath, type LoadedModule, loadModules, modulesIn } from './modules.js';
import { checkOptions } from './options.js';
import { watchSignals } from './signals.js';
import type { Application, ApplicationOptions, ConfigContext, ModuleContext } from './types.js';
import { findWarnings } from './warnings/find.js';

/** Loads an application and starts it. If that fails, whatever had started is closed again. */
export async function bootstrap(options: ApplicationOptions = {}): Promise<Application> {
  checkOptions(options);
  const loading = loadApplication(options);
  // Loading runs hooks too, so a signal waits for it. Once started, the application watches for itself.
  const unwatch = options.handleSignals
    ? watchSignals({ close: async () => (await loading).close(), unfinished: options.mode === 'command' })
    : undefined;
  try {
    const app = await loading;
    const starting = app.start();
    unwatch?.();
    await starting;
    return app;
  } finally {
    unwatch?.();
  }
}

/**
 * Loads the modules, merges the configuration and runs the `prepare` hooks, but creates no service.
 *
 * It throws a {@link ConfigError} only when there is no application to give. Problems with single values,
 * such as a missing variable, wait for `check()` and `start()`, which report them along with the wiring's.
 */
export async function loadApplication(options: ApplicationOptions = {}): Promise<Application> {
  checkOptions(options);
  const fatal: Problem[] = [];
  const problems: Problem[] = [];

  const importer = new Importer(options.importer);
  const { base, upper, directory } = await readFiles(options, importer, fatal);
  const lists = upper.map(({ source, data }) => ({ source, data: { modules: data.modules } }));
  const inOptions = { name: 'the options', dir: base.baseDir };
  const modules = await loadModules(
    [
      ...(options.modules ?? []).map((entry, index) => ({
        entry,
        source: inOptions,
        path: ['modules', index],
      })),
      ...(options.discover ? discoverModules(base.baseDir, fatal) : []),
      ...modulesIn(
        lists.map((layer) => resolveLayer(layer, new VariableReader(base, []), fatal)),
        fatal,
      ),
    ],
    importer,
    fatal,
  );

  const { overrides = {} } = options;
  const hub: unknown = types.isMap(overrides)
    ? overrides.get('SharedEventManager')
    : own(overrides, 'SharedEventManager');
  const shared = hub instanceof SharedEventManager ? hub : new SharedEventManager();
  const events = new EventManager({
    identifiers: ['application', 'Application'],
    shared,
  }) as ModuleContext['events'];
  const context: ModuleContext = { ...base, events, modules: modules.map(({ module }) => module) };

  // A module that is missing would make the others fail in ways that hide the cause.
  const ofModules = await explained(() => moduleLayers(modules, context, fatal), fatal);
  const written = [...ofModules, ...upper];
  const variables = new VariableReader(
    base,
    written.map(({ data }) => data),
  );
  const layers = written.map((layer) => resolveLayer(layer, variables, fatal));
  const loading: Loading = { options, context, importer, variables, problems };
  const assembly = await assemble([builtIn(base), ...layers], modules, loading);
  const warnings = [
    ...findWarnings({ ofModules, upper, directory }, assembly, context),
    ...variables.warnings,
  ];

  let services: ServiceManager | undefined;
  const app = new LoadedApplication(loading, assembly, warnings, () => services as ServiceManager);
  try {
    const ready = { config: app.config, application: app, SharedEventManager: shared };
    services = new ServiceManager([{ origin: { source: BUILT_IN }, services: ready }, ...assembly.wiring]);
  } catch (error) {
    fatal.push(...problemsOf(error, 'The service manager refused its config'));
  }
  if (fatal.length > 0) throw new ConfigError([...fatal, ...problems]);

  try {
    for (const module of context.modules) await explained(() => module.prepare?.(app), problems);
  } catch (error) {
    await closeAfterFailure(app);
    throw error;
  }
  return app;
}

const BUILT_IN = '@purvey/application';

function builtIn({ baseDir }: ConfigContext): Layer {
  const linked = (shared: SharedEventManager): EventManager => new EventManager({ shared });
  const serviceManager = {
    factories: { EventManager: call(linked, ['SharedEventManager']) },
    shared: { EventManager: false },
    pluginManagers: { commands: { configKey: 'commands' } },
  };
  return { source: { name: BUILT_IN, dir: baseDir }, data: { serviceManager } };
}

/** The environment, and the layers above the modules. They come first because they may list more modules. */
async function readFiles(
  options: ApplicationOptions,
  importer: Importer,
  problems: Problem[],
): Promise<{ base: ConfigContext; upper: Layer[]; directory: ConfigDirectory | undefined }> {
  const baseDir = absolutePath(process.cwd(), options.baseDir ?? '.');
  const directory =
    options.configDir === undefined
      ? undefined
      : new ConfigDirectory(absolutePath(baseDir, options.configDir), baseDir, problems);

  const given = Object.entries(options.env ?? process.env).filter(([, value]) => value !== undefined);
  const real = Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
  const environment =
    options.environment ?? ((real.NODE_ENV ?? directory?.variables().NODE_ENV)?.trim() || 'development');
  const env = Object.freeze({ ...directory?.variables(environment), ...real });
  const base: ConfigContext = { environment, env, baseDir, mode: options.mode ?? 'serve' };

  const layers = (await directory?.layers(base, importer)) ?? [];
  if (options.config)
    layers.push({ source: { name: 'the config option', dir: baseDir }, data: options.config as Table });
  return { base, upper: layers, directory };
}

async function moduleLayers(
  modules: readonly LoadedModule[],
  context: ModuleContext,
  problems: Problem[],
): Promise<Layer[]> {
  for (const { module } of modules) await module.init?.(context);

  const layers: Layer[] = [];
  for (const { module, source } of modules) {
    const { config = {} } = module;
    const data: unknown = typeof config === 'function' ? await config.call(module, context) : config;
    if (!isPlainObject(data)) {
      problems.push(
        problem(`The config of ${source.name} must be a plain object, but is ${describe(data)}.`),
      );
    } else if (data.modules !== undefined) {
      const where = {
        source: source.name,
        path: ['modules'],
        fix: 'list them under the module\'s "requires".',
      };
      problems.push(problem("A module's config cannot add modules.", where));
    } else {
      layers.push({ source, data });
    }
  }
  return layers;
}

/** Runs hooks. If they fail while the config has problems, those are the likely cause, and are what is thrown. */
async function explained<T>(run: () => T, problems: readonly Problem[]): Promise<Awaited<T>> {
  try {
    return await run();
  } catch (cause) {
    throw problems.length > 0 ? new ConfigError(problems, { cause }) : cause;
  }
}
