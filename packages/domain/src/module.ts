import { defineModule, type Application, type Module, type PluginsConfig } from '@purvey/application';
import { ormModule } from '@purvey/orm';
import { call, type Problem } from '@purvey/service-manager';
import { asDomainError } from './database-errors.js';
import { wireDomainService } from './domain-service.js';
import { ERROR_STATUS } from './errors.js';
import { inputConfig } from './input/config.js';
import type { DomainServiceLoader } from './loader.js';
import type { PageSizes } from './query/paging.js';
import { checkStockServices, createStockService, type EntityServiceSettings } from './stock-service.js';

type StockEntity = EntityServiceSettings['entity'];

/** The config key `domainServices`: a plugin manager's keys, and `entities` for services with no class. */
export type DomainServicesConfig = PluginsConfig & {
  entities?: Readonly<Record<string, StockEntity | EntityServiceSettings | string>> | readonly StockEntity[];
};

declare module '@purvey/application' {
  interface ApplicationConfig {
    domainServices?: DomainServicesConfig;
    domain_services?: DomainServicesConfig;
    /** Page sizes for the services that declare none. */
    domain?: Partial<PageSizes>;
  }
}

declare module '@purvey/service-manager' {
  interface BuiltInServices {
    DomainServiceLoader: DomainServiceLoader;
  }
}

/** Registers the `DomainServiceLoader`, the validators, the inputs and the hydrator. */
export const domainModule: Module = defineModule({
  name: 'domain',
  requires: [ormModule],
  configKeys: ['domain'],
  definitionKinds: {
    domainServices: { entities: (entry: unknown, name) => call(() => createStockService(entry, name), []) },
  },
  config: {
    ...inputConfig,
    serviceManager: {
      ...inputConfig.serviceManager,
      pluginManagers: {
        ...inputConfig.serviceManager?.pluginManagers,
        DomainServiceLoader: { configKey: 'domainServices', prefix: 'domain.' },
      },
    },
    domainServices: { initializers: [wireDomainService] },
    http: { errorStatus: ERROR_STATUS, errorTranslators: { domain: asDomainError } },
  },
  check: checkPageSizes,
  onBootstrap: checkStockServices,
});

function checkPageSizes({ config }: Application): Problem[] {
  return (['pageSize', 'maxPageSize'] as const).flatMap((key) => {
    const size = config.domain?.[key];
    if (size === undefined || (Number.isSafeInteger(size) && size > 0)) return [];
    return [
      { code: 'INVALID_CONFIG', path: [], message: `domain.${key} must be a whole number, 1 or more.` },
    ];
  });
}
