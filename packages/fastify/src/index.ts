export type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
export { HttpError, type HttpErrorOptions } from './http-error.js';
export { httpModule } from './module.js';
export type { ProblemDetails } from './problem.js';
export type {
  DispatchErrorEvent,
  FinishEvent,
  HealthConfig,
  HttpConfig,
  HttpPlugin,
  HttpPluginConfig,
  Readiness,
  ReadinessCheck,
  Route,
  RouteConfig,
  RouteEvent,
} from './types.js';
