export { ServiceManager } from './service-manager.js';
export { PluginManager } from './plugin-manager.js';
export { call, construct, deferred, isRecipe, maybe, option, plugin, setting } from './recipes.js';
export { ServiceError } from './errors.js';
export { isName, isTable, nameLabel, nearest } from './names.js';
export { declaredDependencies } from './inversify/metadata.js';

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
} from './config/types.js';
export type { Problem, ServiceErrorCode } from './errors.js';
export type { Graph, GraphEdge, GraphNode } from './inspection/graph.js';
export type { ValidationResult } from './inspection/validation.js';
export type { Manager } from './manager.js';
export type { AbstractClass, Class, Name } from './names.js';
export type { Deferred, Dependency, Fits, Recipe } from './recipes.js';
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
