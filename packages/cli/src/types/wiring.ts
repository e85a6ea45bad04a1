import type {
  Class,
  Deferred,
  Dependency,
  Name,
  Origin,
  PluginManagerDefinition,
  ServiceDefinition,
  ServiceDefinitions,
  ServiceKind,
} from '@purvey/service-manager';
import { errorText } from '../failure.js';
import type { Loaded } from '../project.js';
import { byText } from './syntax.js';

/** One dependency, with the index of its parameter or the key of its property. */
export interface Injection {
  place: number | string;
  dependency: Name | Dependency;
}

/** A definition, with whatever stood behind a specifier loaded. */
export interface Service {
  manager: Manager;
  name: Name;
  /** As listings show it, such as `widgets/clock`. */
  label: string;
  origin: Origin | undefined;
  kind: Exclude<ServiceKind, 'recipe' | 'invokable'> | 'construct' | 'call';
  /** The value, class, function or factory, the target of an alias, or the declaration of a plugin manager. */
  source: unknown;
  /** The recipe that `source` was taken from. */
  recipe?: unknown;
  injections: Injection[];
  /** Innermost first. */
  delegators: { source: unknown; origin?: Origin }[];
}

/** The service manager, whose label is empty, or a plugin manager. */
export interface Manager {
  label: string;
  origin: Origin | undefined;
  declaration: PluginManagerDefinition;
  /** The top-level key that holds its config. */
  configKey: string | undefined;
  services: Map<Name, Service>;
  /** Whether it may serve strings that it does not list. */
  open: boolean;
}

export interface Wiring {
  root: Manager;
  pluginManagers: Manager[];
  /** What the root serves without listing it: plugins under their manager's prefix. */
  prefixed: Map<string, Service>;
  /** Why some code could not be loaded. */
  failures: string[];
}

interface AnyManager {
  definitions(): ServiceDefinitions;
  get(name: never): unknown;
}

/** Reads the definitions of every manager, in an order that depends only on their names. It creates no service. */
export async function readWiring({ app, purvey }: Loaded): Promise<Wiring> {
  const pluginManagers: Manager[] = [];
  const failures = new Set<string>();

  const deferredClass = purvey.deferred(() => Object).constructor;
  const fail = (error: unknown): undefined => void failures.add(errorText(error));

  async function loaded(source: unknown): Promise<unknown> {
    return source instanceof deferredClass ? (source as Deferred).resolve().catch(fail) : source;
  }

  async function made({
    kind,
    source,
  }: ServiceDefinition): Promise<Pick<Service, 'kind' | 'source' | 'recipe' | 'injections'>> {
    if (kind !== 'invokable' && kind !== 'recipe' && kind !== 'factory')
      return { kind, source, injections: [] };
    const code = await loaded(source);
    if (purvey.isRecipe(code)) {
      const injections = code.dependencies.map((dependency, place) => ({ place, dependency }));
      return { kind: code.kind, source: await loaded(code.target), recipe: code, injections };
    }
    if (kind !== 'invokable') return { kind: 'factory', source: code, injections: [] };
    const declared = typeof code === 'function' ? purvey.declaredInjections(code as Class) : [];
    const injections = declared.flatMap(({ place, name, plain }) =>
      plain && typeof place !== 'symbol' ? { place, dependency: name } : [],
    );
    return { kind: 'construct', source: code, injections };
  }

  async function read(
    actual: AnyManager,
    label: string,
    given: PluginManagerDefinition,
    origin?: Origin,
  ): Promise<Manager> {
    // The application resolves "configKey" itself, and hides a rule that is a specifier behind a stand-in.
    const path = ['serviceManager', 'pluginManagers', label];
    const written = Object(
      path.reduce<unknown>((parent, key) => Object(parent)[key], app.config),
    ) as PluginManagerDefinition;
    const declaration = { ...given };
    for (const key of ['instanceOf', 'validate'] as const) {
      const rule: unknown = written[key];
      if (typeof rule === 'string')
        declaration[key] = (await app.importFrom(rule, [...path, key]).catch(fail)) as never;
    }

    const { listed, open } = actual.definitions();
    const manager: Manager = {
      label,
      origin,
      declaration,
      configKey: written.configKey,
      services: new Map(),
      open,
    };
    const labelled = listed.map((definition) => ({
      definition,
      label: [label, purvey.nameLabel(definition.name)].filter(Boolean).join('/'),
    }));
    for (const { definition, label } of labelled.sort((a, b) => byText(a.label, b.label))) {
      const { name, origin, kind, source } = definition;
      const delegators = [];
      for (const each of definition.delegators)
        delegators.push({ ...each, source: await loaded(each.source) });
      manager.services.set(name, { manager, name, label, origin, delegators, ...(await made(definition)) });
      if (kind !== 'pluginManager') continue;
      // A declared plugin manager exists from the start.
      const plugins = actual.get(name as never) as AnyManager;
      pluginManagers.push(await read(plugins, label, source as PluginManagerDefinition, origin));
    }
    return manager;
  }

  const root = await read(app.services, '', {});
  const prefixed = new Map<string, Service>();
  for (const { declaration, services, label } of pluginManagers) {
    if (!declaration.prefix || !root.services.has(label)) continue;
    for (const [name, service] of services) {
      if (typeof name === 'string' && !root.services.has(declaration.prefix + name))
        prefixed.set(declaration.prefix + name, service);
    }
  }
  return { root, pluginManagers, prefixed, failures: [...failures] };
}
