import type { RouteEvent } from '@purvey/fastify';
import type { Permissions } from './permissions.js';

/** Listeners for `route`. Each refuses whatever no rule allows, so a new route is closed until a row opens it. */
export class Guards {
  constructor(private readonly permissions: Permissions) {}

  /** Needs `visit` on `route:NAME`, by the exact name. */
  route({ params: { route } }: RouteEvent): Promise<void> {
    return this.permissions.demand(`route:${route.name}`, 'visit', 'error-unauthorized-route');
  }

  /** Needs the action's name, never the HTTP method, on `controller:NAME`. Static files have no controller. */
  async controller({ params: { route } }: RouteEvent): Promise<void> {
    if (route.action === undefined) return;
    await this.permissions.demand(
      `controller:${String(route.controller)}`,
      route.action,
      'error-unauthorized-controller',
    );
  }
}
