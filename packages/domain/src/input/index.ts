// Brings the types of the services and config keys to whoever imports the package.
import './config.js';

export { Hydrator } from './hydrator.js';
export type { ExtractOptions, HydrateOptions, Strategies, Strategy } from './hydrate-options.js';
export { Input, input } from './input.js';
export type { InputDefinition, InputResult, ValidatorSpec } from './input.js';
export { NoObjectExists, ObjectExists, UniqueObject } from './lookup-validators.js';
export type { LookupOptions } from './lookup-validators.js';
export { FieldError } from '../messages.js';
export type { FieldMessages, MessageTranslator } from '../messages.js';
export { BaseValidator } from './validator.js';
export type { ValidationContext, ValidationResult, Validator, ValidatorOptions } from './validator.js';
export type { WriteRules } from './writer.js';
