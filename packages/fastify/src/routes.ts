import type { Application } from '@purvey/application';
import { type Name, nameLabel, type PluginManager, ServiceError } from '@purvey/service-manager';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify';
import { checkBuiltControllers } from './actions.js';
import { methodsOf } from './checks.js';
import type { Route, RouteConfig } from './types.js';

const ROUTE = Symbol('purvey.route');

type Controller = Record<string, unknown>;

/** The route that a request matched, if any. */
export function routeOf(request: FastifyRequest): Route | undefined {
  if (request.is404) return undefined;
  const { config, method, url: path = '' } = request.routeOptions;
  return (config as { [ROUTE]?: Route })[ROUTE] ?? { name: path, method, path, meta: {} };
}

/** Adds the routes of the config key `routes`. */
export async function addRoutes(fastify: FastifyInstance, app: Application): Promise<void> {
  const problems = await checkBuiltControllers(app);
  if (problems.length > 0) throw ServiceError.from(problems);

  const controllers = app.services.pluginManager('controllers');
  const routes = Object.entries(app.config.routes ?? {});
  // Fastify gives each GET route a HEAD twin, unless the path has a HEAD route already.
  routes.sort(
    ([, a], [, b]) => Number(methodsOf(b).includes('HEAD')) - Number(methodsOf(a).includes('HEAD')),
  );

  for (const [name, config] of routes) {
    const { path, controller, action, meta = {}, options } = config;
    const methods = methodsOf(config);
    const method = methods.length === 1 ? methods[0]! : methods;
    const route: Route = { name, method, path, controller, action, meta };
    addRoute(fastify, route, options, dispatcher(controllers, controller, action));
  }
}

/** Adds a route that listeners know by its name. */
export function addRoute(
  fastify: FastifyInstance,
  route: Route,
  options: RouteConfig['options'],
  handler: RouteHandlerMethod,
): void {
  fastify.route({
    ...options,
    method: route.method as string | string[],
    url: route.path,
    config: { ...options?.config, [ROUTE]: Object.freeze(route) },
    handler,
  });
}

function dispatcher(controllers: PluginManager, name: Name, action: string): RouteHandlerMethod {
  let isAsync = false;

  function invoke(controller: unknown, request: FastifyRequest, reply: FastifyReply): unknown {
    const method = (controller as Controller)[action];
    if (typeof method !== 'function')
      throw new TypeError(`The controller ${nameLabel(name)} has no action "${action}".`);
    return method.call(controller, request, reply);
  }

  return (request, reply) => {
    // Most controllers are ready or quick to make, and then a request costs no promise.
    if (!isAsync) {
      let controller: unknown;
      try {
        controller = controllers.get(name);
      } catch (error) {
        if (!(error instanceof ServiceError && error.code === 'ASYNC_SERVICE')) throw error;
        isAsync = true;
      }
      if (!isAsync) return invoke(controller, request, reply);
    }
    return controllers.getAsync(name).then((controller) => invoke(controller, request, reply));
  };
}
