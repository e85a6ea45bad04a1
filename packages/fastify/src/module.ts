import { defineModule, type Module, type PluginsConfig } from '@purvey/application';
import { call } from '@purvey/service-manager';
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { checkHttp, checkRoutes } from './checks.js';
import { closeServer, createFastify, disposeFastify, openServer, registerPlugins } from './server.js';
import type { HttpConfig, RouteConfig } from './types.js';

declare module '@purvey/application' {
  interface ApplicationConfig {
    http?: HttpConfig;
    controllers?: PluginsConfig;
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
  config: {
    http: { host: '127.0.0.1', port: 3000 },
    serviceManager: {
      factories: {
        fastify: call(createFastify, ['application']),
        logger: call((fastify: FastifyInstance) => fastify.log, ['fastify']),
      },
      disposers: { fastify: disposeFastify },
      scoped: ['request', 'reply'],
      pluginManagers: { controllers: { configKey: 'controllers' } },
    },
  },
  check: (app) => [...checkHttp(app), ...checkRoutes(app)],
  onBootstrap: registerPlugins,
  onReady: openServer,
  // Here, and not at disposal, so that requests are over before any module or database shuts down.
  onClosing: closeServer,
});
