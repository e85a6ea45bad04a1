export { ServiceManager } from './managers/service-manager.js';
export { PluginManager } from './managers/plugin-manager.js';
export {
  allPlugins,
  call,
  construct,
  deferred,
  isRecipe,
  maybe,
  option,
  plugin,
  requester,
  setting,
} from './definitions/recipes.js';
export { ServiceError } from './errors.js';
export { isName, isTable, nameLabel, nearest } from './names.js';
export { declaredDependencies, declaredInjections } from './definitions/injections.js';

export type {
  AbstractFactory,
  Delegator,
  DelegatorObject,
  Disposer,
  Factory,
  FactoryObject,
  Initializer,
  InitializerObject,
  PluginManagerConfig,
  PluginManagerDefinition,
  PluginManagerOptions,
  ServiceManagerConfig,
  ServiceManagerOptions,
} from './definitions/config.js';
export type { Problem, ServiceErrorCode } from './errors.js';
export type { DeclaredInjection } from './definitions/injections.js';
export type { ServiceDefinition, ServiceDefinitions } from './inspection/definitions.js';
export type { Graph, GraphEdge, GraphNode } from './inspection/graph.js';
export type { ValidationResult } from './inspection/validation.js';
export type { Manager } from './managers/manager.js';
export type { AbstractClass, Class, Name } from './names.js';
export type { Deferred, Dependency, Fits, Recipe } from './definitions/recipes.js';
export type {
  BuiltInServices,
  Lifetime,
  Locator,
  NameIn,
  Options,
  Origin,
  Scope,
  ScopeValues,
  ServiceKind,
  ServiceOf,
  Services,
} from './types.js';
