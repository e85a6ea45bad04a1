import type { EntityName } from '@mikro-orm/core';
import type { RouteConfig } from '@purvey/fastify';

/** What a resource can do. */
export type Action = 'list' | 'show' | 'create' | 'update' | 'remove';

/** What one action's route has of its own. With a `controller`, that answers in place of the resource. */
export type ActionConfig = Partial<Pick<RouteConfig, 'controller' | 'action' | 'meta' | 'options'>>;

/** One entry of the config key `resources`. Layers are merged, so each may give a part. */
export interface ResourceConfig {
  /** The name of an entity service under `domainServices`. Required. */
  readonly service?: string;
  /** The service's entity or its name. Needed only if the service is a class that is named for another. */
  readonly entity?: EntityName | string;
  /** The list's path. By default, a slash and the resource's name. */
  readonly path?: string;
  /** A list, or a table of action → `true`, `false` or its settings. By default, `list` and `show`. */
  readonly actions?: readonly Action[] | Readonly<Partial<Record<Action, boolean | ActionConfig>>>;
  /** The only paths that responses hold. Required. */
  readonly fields?: readonly string[];
  /** The only paths that a request may filter by. */
  readonly filter?: readonly string[];
  /** The only paths that a request may sort by. */
  readonly sort?: readonly string[];
  /** How lists are paged. By number, unless this is `cursor`. */
  readonly paging?: 'number' | 'cursor';
  /** The `meta` of every route, for guards. */
  readonly meta?: RouteConfig['meta'];
}

/** Each action's method, and whether its path ends in an id. */
export const ACTIONS: Readonly<Record<Action, { method: string; byId: boolean }>> = {
  list: { method: 'GET', byId: false },
  show: { method: 'GET', byId: true },
  create: { method: 'POST', byId: false },
  update: { method: 'PATCH', byId: true },
  remove: { method: 'DELETE', byId: true },
};

/** The actions that are turned on, with their settings. */
export function actionsOf({ actions = ['list', 'show'] }: ResourceConfig): Map<Action, ActionConfig> {
  const entries = Array.isArray(actions) ? actions.map((name) => [name, true]) : Object.entries(actions);
  return new Map(entries.filter(([, on]) => on).map(([name, on]) => [name, on === true ? {} : on]));
}

export function pathOf(name: string, { path = `/${name}` }: ResourceConfig): string {
  return path;
}

/** The name of a resource among the services, and among the controllers. */
export function serviceName(name: string): string {
  return `resource.${name}`;
}
