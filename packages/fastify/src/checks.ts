import { METHODS } from 'node:http';
import { type Application, configProblem } from '@purvey/application';
import { isName, isTable, type Problem } from '@purvey/service-manager';
import { checkTarget } from './actions.js';
import { healthRoutes } from './health.js';
import { isErrorStatus } from './http-error.js';
import { checkTable, type Rule } from './check-table.js';
import type { HealthConfig, RouteConfig } from './types.js';

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isPlugin = (value: unknown): boolean => typeof value === 'function' || isText(value);
const isMethod = (value: unknown): boolean => isText(value) && METHODS.includes(value.toUpperCase());
const isDelay = (value: unknown): value is number =>
  typeof value === 'number' && value >= 0 && value < 2 ** 31;

const PATH: Rule = [(value) => isText(value) && value.startsWith('/'), 'a path that starts with "/"'];
const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const TABLE: Rule = [isTable, 'a table of keys and values'];

const HTTP: Record<string, Rule> = {
  // Node takes an empty host for every interface.
  host: [isText, 'a host name or an IP address'],
  port: [
    (value) => typeof value === 'number' && value === (value & 0xffff),
    'a whole number from 0 to 65535',
  ],
  listen: FLAG,
  logger: [(value) => typeof value === 'boolean' || isTable(value), "pino's options, true or false"],
  logRequests: FLAG,
  options: TABLE,
  errorStatus: TABLE,
  errorTranslators: TABLE,
  plugins: TABLE,
  health: TABLE,
};

const HEALTH: Record<string, Rule> = {
  liveness: PATH,
  readiness: PATH,
  timeout: [(value) => isDelay(value) && value > 0, 'a number of milliseconds above 0'],
  shutdownDelay: [isDelay, 'a number of milliseconds'],
  meta: TABLE,
  options: TABLE,
};

const PLUGIN: Record<string, Rule> = {
  plugin: [isPlugin, 'a Fastify plugin or its specifier'],
  options: [
    (value) => isTable(value) || typeof value === 'function',
    'a table, or a function that makes one',
  ],
};

const ROUTE: Record<string, Rule> = {
  method: [
    (value) => (Array.isArray(value) ? value.length > 0 && value.every(isMethod) : isMethod(value)),
    'an HTTP method, or a list of them',
  ],
  path: [(value) => value === '*' || PATH[0](value), PATH[1]],
  controller: [isName, "a controller's name"],
  action: [isText, "the name of the controller's method"],
  meta: TABLE,
  options: TABLE,
};

/** Every mistake under the config key `http`. */
export function checkHttp(app: Application): Problem[] {
  const { http = {} } = app.config;
  const problems = checkTable(app, ['http'], http, HTTP);
  for (const [code, status] of entriesOf(http?.errorStatus)) {
    if (isErrorStatus(status)) continue;
    problems.push(configProblem(app, ['http', 'errorStatus', code], 'must be a status from 400 to 599.'));
  }
  for (const [name, translator] of entriesOf(http?.errorTranslators)) {
    if (typeof translator !== 'function')
      problems.push(configProblem(app, ['http', 'errorTranslators', name], 'must be a function.'));
  }
  for (const [name, entry] of entriesOf(http?.plugins)) {
    if (!isPlugin(entry))
      problems.push(...checkTable(app, ['http', 'plugins', name], entry, PLUGIN, ['plugin']));
  }
  if (isTable(http?.health)) problems.push(...checkHealth(app, http.health));
  return problems;
}

function checkHealth(app: Application, health: HealthConfig): Problem[] {
  const path = ['http', 'health'];
  const problems = checkTable(app, path, health, HEALTH);
  if (problems.length > 0) return problems;
  if (health.liveness !== undefined && health.liveness === health.readiness)
    return [configProblem(app, [...path, 'readiness'], 'must differ from the path of liveness.')];
  return [];
}

/** Every mistake under the config key `routes` that shows without building a controller. */
export function checkRoutes(app: Application): Problem[] {
  const { routes = {} } = app.config;
  if (!isTable(routes)) return [configProblem(app, ['routes'], 'must be a table of names and routes.')];
  const owners = new Map(healthRoutes(app).map(({ name, path }) => [`GET ${path}`, name]));

  return Object.entries(routes).flatMap(([name, route]) => {
    const problems = checkTable(app, ['routes', name], route, ROUTE, ['path', 'controller', 'action']);
    if (problems.length > 0) return problems;
    // Constraints, such as a host or a version, let routes share a path.
    for (const method of route.options?.constraints ? [] : methodsOf(route)) {
      const endpoint = `${method} ${route.path}`;
      const owner = owners.get(endpoint);
      if (owner === undefined) owners.set(endpoint, name);
      else
        problems.push(
          configProblem(app, ['routes', name], `repeats ${endpoint}, which the route "${owner}" serves.`),
        );
    }
    return [...problems, ...checkTarget(app, name, route)];
  });
}

/** Lists concatenate as config merges, so a method may be named twice. */
export function methodsOf({ method = 'GET' }: RouteConfig): string[] {
  return [...new Set([method].flat().map((name) => name.toUpperCase()))];
}

function entriesOf(table: unknown): [string, unknown][] {
  return isTable(table) ? Object.entries(table) : [];
}
