export type { CriteriaGroup } from './criteria/criteria-group.js';
export { allOf, anyOf, not } from './criteria/groups.js';
export type { Allow, Criteria, Direction, Operator, OrderBy, Path } from './criteria/types.js';
export { asDomainError } from './database-errors.js';
export { describeService, pathMistake } from './describe-service.js';
export { DomainService } from './domain-service.js';
export { EntityService } from './entity-service.js';
export type { EntityEvents, EntityId, ServiceDescription } from './entity-types.js';
export {
  ConflictError,
  DomainError,
  EntityNotFoundError,
  InvalidCriteriaError,
  InvalidInputError,
  NotUniqueError,
  ReadOnlyError,
  type ConflictCode,
  type DomainErrorCode,
} from './errors.js';
export {
  BaseValidator,
  FieldError,
  Hydrator,
  Input,
  input,
  NoObjectExists,
  ObjectExists,
  UniqueObject,
  type ExtractOptions,
  type FieldMessages,
  type HydrateOptions,
  type InputDefinition,
  type InputResult,
  type LookupOptions,
  type MessageTranslator,
  type Strategies,
  type Strategy,
  type ValidationContext,
  type ValidationResult,
  type Validator,
  type ValidatorOptions,
  type ValidatorSpec,
  type WriteRules,
} from './input/index.js';
export type { DomainServiceLoader } from './loader.js';
export type { DomainServices } from './service-names.js';
export { domainModule, type DomainServicesConfig } from './module.js';
export type {
  CreateOptions,
  CursorOptions,
  FilterOptions,
  FindOptions,
  GetOptions,
  IterateOptions,
  LoadOptions,
  PageOptions,
  SearchOptions,
  UpdateOptions,
} from './options.js';
export type { Page } from './query/paging.js';
export type { CursorPage } from './query/search.js';
export type { EntityServiceSettings } from './stock-service.js';
