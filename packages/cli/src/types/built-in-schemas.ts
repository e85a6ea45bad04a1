// Purvey's own config keys, as JSON Schema.
import { DOMAIN_LOADER } from './libraries.js';
import type { Wiring } from './wiring.js';

export type JsonSchema = Record<string, unknown>;

export const ref = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });
export const listOf = (items: JsonSchema): JsonSchema => ({ type: 'array', items });
export const tableOf = (values: JsonSchema | true): JsonSchema => ({
  type: 'object',
  additionalProperties: values,
});

const only = (properties: JsonSchema): JsonSchema => ({
  type: 'object',
  properties,
  additionalProperties: false,
});
const atLeast = (properties: JsonSchema): JsonSchema => ({ type: 'object', properties });
const either = (...anyOf: JsonSchema[]): JsonSchema => ({ anyOf });
const about = (description: string, schema: JsonSchema): JsonSchema => ({ description, ...schema });

const text = { type: 'string' };
const flag = { type: 'boolean' };
const integer = { type: 'integer' };
const name = ref('name');
const specifier = ref('specifier');
const maker = either(specifier, ref('recipe'));
const names = either(listOf(name), tableOf(flag));

/** What the other schemas refer to. `services` and `settings` are offered where a name or a path is expected. */
export function definitions(services: string[], settings: string[]): Record<string, JsonSchema> {
  return {
    name: { ...text, examples: services },
    specifier: about('A file or package, and its export: ./mailer.js#SmtpMailer', text),
    recipe: only({
      class: about('The class to construct.', specifier),
      call: about('The function to call.', specifier),
      inject: about('The arguments, in order.', listOf(ref('dependency'))),
    }),
    dependency: either(
      name,
      only({ maybe: name }),
      only({ setting: { ...text, examples: settings }, default: {} }),
      only({ plugin: text, from: name }),
      only({ allPlugins: name }),
      only({ option: text }),
      only({ requester: { const: true } }),
    ),
    listener: either(
      name,
      only({
        service: name,
        method: text,
        event: text,
        priority: { type: 'number' },
        identifier: text,
        options: {},
      }),
    ),
    manager: managerSchema([]),
  };
}

/** The config of a manager, which has the tables `kinds` beside the usual ones. */
export function managerSchema(kinds: string[]): JsonSchema {
  const declaration = atLeast({
    instanceOf: specifier,
    validate: specifier,
    configKey: text,
    prefix: text,
    config: {},
  });
  const keys: JsonSchema = {
    services: about('Ready values.', tableOf(true)),
    invokables: about('Classes to construct.', either(tableOf(maker), listOf(specifier))),
    factories: about('Factories and recipes.', tableOf(maker)),
    abstractFactories: about('Asked about names that nothing else provides.', listOf(specifier)),
    aliases: about('New name: existing name.', tableOf(name)),
    delegators: about(
      'Wrappers around a creation, innermost first.',
      tableOf(either(listOf(specifier), specifier)),
    ),
    initializers: about('Hooks that see every new instance.', listOf(specifier)),
    disposers: about('How to close a service.', tableOf(specifier)),
    shared: about('Whether a service is cached.', tableOf(flag)),
    lazy: about('Services made at first use.', either(listOf(name), tableOf(either(flag, specifier)))),
    scoped: about('Services with one instance per scope.', names),
    eager: about('Services created at boot.', names),
    borrowed: about('Services that are never closed.', names),
    pluginManagers: about('Plugin managers to register as services.', tableOf(declaration)),
    containerModules: about('Inversify modules to load.', listOf(specifier)),
    sharedByDefault: flag,
    allowOverride: flag,
    autowire: flag,
    canonicalNames: flag,
    trusted: flag,
    ...Object.fromEntries(kinds.map((kind) => [kind, {}])),
  };
  const inSnakeCase = Object.keys(keys)
    .map(
      (key) =>
        [
          key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
          about(`The same as ${key}.`, {}),
        ] as const,
    )
    .filter(([key]) => !(key in keys));
  return only({ ...keys, ...Object.fromEntries(inSnakeCase) });
}

/** The sections of Purvey's modules. They stay open, since `purvey check` knows their keys best. */
export function builtInSections({ pluginManagers }: Wiring): Record<string, JsonSchema | undefined> {
  const pluginOf = (manager: string): JsonSchema => {
    const plugins = pluginManagers.find(({ label }) => label === manager)?.services.keys() ?? [];
    return { ...text, examples: [...plugins].filter((each) => typeof each === 'string') };
  };
  const paths = listOf(text);
  const connection = {
    clientUrl: about('The URL of a PostgreSQL server. Without one, the database is embedded.', text),
    dataDir: about('The folder of the embedded database, or memory://.', text),
    schema: about('What boot does about tables.', { enum: ['sync', 'migrate', 'none'] }),
    dbSchema: about("PostgreSQL's namespace for the tables.", text),
    entities: listOf(text),
    silent: flag,
  };
  return {
    domain: atLeast({ pageSize: integer, maxPageSize: integer }),
    http: atLeast({
      host: text,
      port: integer,
      listen: flag,
      logger: about("Pino's options, or false for no log.", {}),
      logRequests: flag,
      options: about('Any other option of the Fastify server.', {}),
      errorStatus: about('Error code: status.', tableOf(integer)),
      plugins: about('Fastify plugins, in order.', tableOf(true)),
    }),
    orm: atLeast({ ...connection, connections: tableOf(atLeast(connection)) }),
    openapi: atLeast({
      page: flag,
      path: text,
      info: atLeast({ title: text, version: text, description: text }),
    }),
    resources: tableOf(
      atLeast({
        service: about('A domain service.', pluginOf(DOMAIN_LOADER)),
        path: text,
        actions: either(listOf({ enum: ['list', 'show', 'create', 'update', 'remove'] }), tableOf(true)),
        fields: about('The paths that responses hold.', paths),
        filter: about('The paths that a request may filter by.', paths),
        sort: about('The paths that a request may sort by.', paths),
        paging: { enum: ['number', 'cursor'] },
        meta: about('Anything that listeners should know about its routes.', {}),
        entity: text,
      }),
    ),
    routes: tableOf(
      atLeast({
        method: either(text, listOf(text)),
        path: text,
        controller: pluginOf('controllers'),
        action: text,
        meta: about('Anything that listeners should know about the route.', {}),
        options: about("Fastify's route options.", {}),
      }),
    ),
  };
}
