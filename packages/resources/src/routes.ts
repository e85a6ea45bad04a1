import type { ApplicationConfig, ConfigInput } from '@purvey/application';
import type { RouteConfig } from '@purvey/fastify';
import { call, construct, maybe, type Recipe, setting } from '@purvey/service-manager';
import { ACTIONS, actionsOf, pathOf, serviceName } from './config.js';
import { Resource } from './resource.js';
import { readResources } from './settings.js';

/** The services, controllers and routes that `resources` stands for. */
export function deriveRoutes(config: ApplicationConfig): ConfigInput {
  const services: Record<string, Recipe> = {};
  const controllers: Record<string, Recipe> = {};
  const routes: Record<string, RouteConfig> = {};

  for (const [name, resource] of readResources(config.resources).resources) {
    const own = serviceName(name);
    const path = pathOf(name, resource);
    services[own] = construct(Resource, [
      // Optional, so that an unknown one is reported only by the check that can say where it was named.
      maybe(`domain.${resource.service}`) as never,
      setting(`resources.${name}`),
      setting(`resources.${name}.path`, path),
    ]);
    controllers[own] = call((controller: Resource) => controller, [own]);
    for (const [action, settings] of actionsOf(resource)) {
      const { method, byId } = ACTIONS[action];
      routes[`${name}.${action}`] = {
        method,
        path: byId ? `${path}/:id` : path,
        controller: own,
        action,
        ...settings,
        meta: { ...resource.meta, ...settings.meta },
      };
    }
  }
  return { serviceManager: { factories: services }, controllers: { factories: controllers }, routes };
}
