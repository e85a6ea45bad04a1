export type { Command, CommandInput, CommandIO, CommandOption } from './command.js';
export { configProblem } from './config-problem.js';
export { env, type EnvTypes } from './config/env.js';
export { remove, replace } from './config/markers.js';
export { ConfigError } from './config/problems.js';
export { maskSecrets } from './config/secrets.js';
export type { ListenerConfig, PluginsConfig, ServicesConfig } from './config/types.js';
export { bootstrap, loadApplication } from './load.js';
export { defineModule } from './modules.js';
export type {
  Application,
  ApplicationConfig,
  ApplicationMode,
  ApplicationOptions,
  CheckResult,
  ConfigContext,
  ConfigInput,
  ConfigPath,
  ConfigWarning,
  DefinitionKind,
  IgnoredWarning,
  MergedConfig,
  Module,
  ModuleContext,
  ModuleWarning,
  Variables,
} from './types.js';
