import { defineModule, type Module, type PluginsConfig } from '@purvey/application';
import { call } from '@purvey/service-manager';
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { checkHttp, checkRoutes } from './checks.js';
import { validateCheck } from './health.js';
import { createLogger } from './logger.js';
import { createFastify, disposeFastify, prepareServer, serverOf } from './server.js';
import type { HttpConfig, ReadinessCheck, RouteConfig } from './types.js';

declare module '@purvey/application' {
  interface ApplicationConfig {
    http?: HttpConfig;
    controllers?: PluginsConfig;
    /** What the readiness route asks. */
    readinessChecks?: PluginsConfig<ReadinessCheck>;
    routes?: Readonly<Record<string, RouteConfig>>;
  }
}

declare module '@purvey/service-manager' {
  interface BuiltInServices {
    fastify: FastifyInstance;
    logger: FastifyBaseLogger;
    request: FastifyRequest;
    reply: FastifyReply;
  }
}

/** Serves the config keys `controllers` and `routes` through Fastify, with a scope for each request. */
export const httpModule: Module = defineModule({
  name: 'http',
  configKeys: ['http', 'routes'],
  config: {
    http: { host: '127.0.0.1', port: 3000 },
    serviceManager: {
      factories: {
        fastify: call(createFastify, ['application']),
        logger: call(createLogger, ['fastify', 'application']),
      },
      disposers: { fastify: disposeFastify },
      scoped: ['request', 'reply'],
      pluginManagers: {
        controllers: { configKey: 'controllers' },
        readinessChecks: { configKey: 'readinessChecks', validate: validateCheck },
      },
    },
  },
  check: (app) => [...checkHttp(app), ...checkRoutes(app)],
  onBootstrap: prepareServer,
  onReady: (app) => serverOf(app)?.open(),
  beforeClosing: (app) => serverOf(app)?.turnUnready(),
  pending: (app) => serverOf(app)?.pending() ?? [],
  // Here, and not at disposal, so that requests are over before any module or database shuts down.
  onClosing: (app) => serverOf(app)?.close(),
});
