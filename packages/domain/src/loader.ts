import type { PluginManager } from '@purvey/service-manager';
import type { DomainService } from './domain-service.js';

/**
 * The domain services by name. Augment it to have names and types checked:
 *
 * ```ts
 * declare module '@purvey/domain' {
 *   interface DomainServices { Company: CompanyService }
 * }
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface DomainServices {}

/** The plugin manager behind the config key `domainServices`. */
export type DomainServiceLoader = PluginManager<DomainService, DomainServices>;

/** Once `DomainServices` has a name, a literal name must be one of them. Run-time text always passes. */
export type DomainServiceName<Name extends string> = string extends Name
  ? Name
  : [keyof DomainServices] extends [never]
    ? Name
    : Name & keyof DomainServices;

/** The type that `DomainServices` gives a name. */
export type DomainServiceOf<Name> = Name extends keyof DomainServices ? DomainServices[Name] : DomainService;
