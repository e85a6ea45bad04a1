import type { PluginManager } from '@purvey/service-manager';
import type { DomainService } from './domain-service.js';
import type { KnownDomainServices } from './service-names.js';

/** The plugin manager behind the config key `domainServices`. */
export type DomainServiceLoader = PluginManager<DomainService, KnownDomainServices<DomainService>>;
