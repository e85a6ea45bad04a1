import { type Application, ConfigError, defineModule, type Module } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { call } from '@purvey/service-manager';
import { checkBuiltResources, checkResources } from './checks.js';
import type { ResourceConfig } from './config.js';
import { DESCRIPTION } from './openapi/document.js';
import { openApiModule } from './openapi/module.js';
import { describeResources } from './operations.js';
import { deriveRoutes } from './routes.js';
import { type Mistake, toProblem } from './settings.js';

declare module '@purvey/application' {
  interface ApplicationConfig {
    /** JSON APIs for entities, by name. */
    resources?: Readonly<Record<string, ResourceConfig>>;
  }
}

declare module '@purvey/domain' {
  interface EntityEvents<T> {
    /** Comes before a resource sends these entities, so that a listener can load more for all at once. */
    'present.pre': { entities: T[] };
  }
}

// Reading the mapping is async, which `check` cannot be.
const mistakes = new WeakMap<Application, Mistake[]>();

/** Serves the config key `resources` as routes, and describes them in the OpenAPI document. */
export const resourcesModule: Module = defineModule({
  name: 'resources',
  requires: [domainModule, openApiModule],
  configKeys: ['resources'],
  config: { serviceManager: { factories: { [DESCRIPTION]: call(describeResources, ['application']) } } },
  deriveConfig: deriveRoutes,
  async prepare(app) {
    mistakes.set(app, await checkResources(app));
  },
  check: (app) => (mistakes.get(app) ?? []).map((mistake) => toProblem(app, mistake)),
  async onBootstrap(app) {
    const problems = (await checkBuiltResources(app)).map((mistake) => toProblem(app, mistake));
    if (problems.length > 0) throw new ConfigError(problems);
  },
});
