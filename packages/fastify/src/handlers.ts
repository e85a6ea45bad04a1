import type { ServiceManager } from '@purvey/service-manager';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify';
import { scopeOf } from './request-scope.js';

type Handler = (this: unknown, first: FastifyRequest, second: FastifyReply & FastifyRequest) => unknown;

/** What `@fastify/websocket` adds to a route. Its handlers are called with the socket and then the request. */
interface Handlers {
  handler: RouteHandlerMethod;
  websocket?: boolean;
  wsHandler?: Handler;
}

/** Runs each route's handler in its request's scope, and keeps the scope open until an async one settles. */
export function scopeHandlers(fastify: FastifyInstance, services: ServiceManager): void {
  function inScope(handler: Handler, forSocket: boolean): Handler {
    return function (first, second) {
      const current = scopeOf(forSocket ? second : first);
      if (current === undefined) return handler.call(this, first, second);
      // A hook that went on from a pooled connection's callback may have left another request's context.
      const result =
        services.currentScope === current.scope
          ? handler.call(this, first, second)
          : current.run(() => handler.call(this, first, second));
      if (!(result instanceof Promise)) return result;
      if (forSocket) current.holdForSocketHandler(result);
      else current.holdForHandler(result);
      return result;
    };
  }

  fastify.addHook('onRoute', (options) => {
    const route = options as Handlers;
    route.handler = inScope(route.handler as Handler, Boolean(route.websocket)) as RouteHandlerMethod;
    if (typeof route.wsHandler === 'function') route.wsHandler = inScope(route.wsHandler, true);
  });
}
