import { type Application, configProblem } from '@purvey/application';
import {
  isRecipe,
  isTable,
  type Name,
  nameLabel,
  nearest,
  type Problem,
  ServiceError,
} from '@purvey/service-manager';
import type { RouteConfig } from './types.js';

const DEFINING_TABLES = ['services', 'invokables', 'factories', 'aliases'];

/** Checks a route's controller, and its action too if the config shows the class. It builds nothing. */
export function checkTarget(app: Application, name: string, route: RouteConfig): Problem[] {
  const controllers = app.services.pluginManager('controllers');
  if (!controllers.has(route.controller)) {
    const label = nameLabel(route.controller);
    const text = `names "${label}", which is not among the controllers.`;
    return [
      configProblem(
        app,
        ['routes', name, 'controller'],
        text,
        nearest(label, controllers.names().map(nameLabel)),
      ),
    ];
  }
  return checkClass(app, name, route, declaredClass(app, route.controller)?.type);
}

/** Checks the actions that {@link checkTarget} could not see. Call it outside any scope. */
export async function checkBuiltControllers(app: Application): Promise<Problem[]> {
  const controllers = app.services.pluginManager('controllers');
  const problems: Problem[] = [];
  for (const [name, route] of Object.entries(app.config.routes ?? {})) {
    const declared = declaredClass(app, route.controller);
    const type =
      typeof declared?.type === 'string'
        ? await app.importFrom(declared.type, declared.path)
        : declared?.type;
    if (typeof type === 'function' && methodsOf(type.prototype).includes(route.action)) continue;
    try {
      const controller = Object(await controllers.getAsync(route.controller)) as Record<string, unknown>;
      const method = controller[route.action];
      if (typeof method === 'function' && !isInherent(route.action, method)) continue;
      problems.push(noAction(app, name, route, controller));
    } catch (error) {
      // What belongs to a request is never built without one, so its class is all there is to go by.
      if (!(error instanceof ServiceError && error.code === 'NO_SCOPE')) throw error;
      problems.push(...checkClass(app, name, route, type));
    }
  }
  return problems;
}

function checkClass(app: Application, name: string, route: RouteConfig, type: unknown): Problem[] {
  if (typeof type !== 'function' || methodsOf(type.prototype).includes(route.action)) return [];
  // An action may also be a field, which only the source shows. Any doubt is left to the instance.
  for (let each = type; each.prototype; each = Object.getPrototypeOf(each) as typeof type) {
    const source = Function.prototype.toString.call(each);
    const assigned = [...source.matchAll(/([\p{ID_Continue}$]+)(?:["']|\s*[=;])/gu)].map(([, word]) => word);
    if (assigned.includes(route.action) || /\bassign\(|\bdefineProperty\(|\bProxy\b|this\[/.test(source))
      return [];
  }
  return [noAction(app, name, route, type.prototype as object)];
}

function noAction(
  app: Application,
  name: string,
  { controller, action }: RouteConfig,
  object: object,
): Problem {
  const text = `names "${action}", which is not a method of the controller "${nameLabel(controller)}".`;
  return configProblem(app, ['routes', name, 'action'], text, nearest(action, methodsOf(object)));
}

function isInherent(name: string, method: unknown): boolean {
  return name === 'constructor' || method === Reflect.get(Object.prototype, name);
}

/** Reads descriptors, so that no getter runs. */
function methodsOf(object: object | null | undefined): string[] {
  if (!object || object === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object))
    .filter(([name, { value, get }]) => name !== 'constructor' && (typeof value === 'function' || get))
    .map(([name]) => name);
  return [...own, ...methodsOf(Object.getPrototypeOf(object) as object | null)];
}

/** The class, or its specifier, that a controller is sure to be made from, and where the config says so. */
function declaredClass(app: Application, name: Name): { type: unknown; path: string[] } | undefined {
  const config = (app.config.controllers ?? {}) as Record<string, unknown>;
  if (config.delegators || config.initializers) return undefined;
  // Of two definitions the later layer's wins, and the merged config does not tell which that was.
  const [table, other] = DEFINING_TABLES.filter((key) => entryOf(config[key], name) !== undefined);
  if (table === undefined || other !== undefined || table === 'services') return undefined;

  const entry = entryOf(config[table], name);
  const path = ['controllers', table, nameLabel(name)];
  // The service manager has refused any cycle of aliases by now.
  if (table === 'aliases') return declaredClass(app, entry as Name);
  if (table === 'invokables') return { type: entry, path };
  if (isRecipe(entry))
    return entry.kind === 'construct' ? { type: Reflect.get(entry, 'target'), path } : undefined;
  return isTable(entry) && entry.class ? { type: entry.class, path: [...path, 'class'] } : undefined;
}

function entryOf(table: unknown, name: Name): unknown {
  if (table instanceof Map) return table.get(name);
  if (Array.isArray(table)) return table.find((type) => type === name);
  return isTable(table) && typeof name !== 'function' && Object.hasOwn(table, name)
    ? Reflect.get(table, name)
    : undefined;
}
