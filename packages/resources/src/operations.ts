import type { Application } from '@purvey/application';
import { describeService } from '@purvey/domain';
import { type Action, type ResourceConfig, actionsOf, serviceName } from './config.js';
import { keyFields, selectFields } from './fields.js';
import { type Description, reference, type Schema } from './openapi/document.js';
import type { Resource } from './resource.js';
import { bodySchema, itemSchema, keySchema, partialSchema } from './schemas.js';
import { readResources } from './settings.js';

type Service = ReturnType<typeof describeService>;

const INTEGER = { type: 'integer' };
const STRING = { type: 'string' };
const BOOLEAN = { type: 'boolean' };
const CURSOR = { type: ['string', 'null'] };

const PROBLEM = {
  type: 'object',
  description: 'An error, as in RFC 9457.',
  properties: {
    type: STRING,
    title: STRING,
    status: INTEGER,
    detail: STRING,
    code: STRING,
    errors: { type: 'object', additionalProperties: { type: 'array', items: STRING } },
  },
  required: ['type', 'title', 'status'],
};

const FAILURES = {
  400: 'The request cannot be read, or asks for what is not allowed.',
  404: 'No row has this id.',
  409: 'The change conflicts with another row or another change.',
  412: 'The row has changed since the ETag in If-Match was given.',
  422: 'The data is not valid. The messages are in `errors`, by field.',
  default: 'Any other error.',
};

/** The schemas and operations of all resources. It creates their services, but sends no query. */
export async function describeResources(app: Application): Promise<Description> {
  const schemas: Record<string, Schema> = {};
  const operations = new Map<string, Schema>();
  for (const [name, resource] of readResources(app.config.resources).resources) {
    const service = describeService(((await app.services.getAsync(serviceName(name))) as Resource).service);
    const { className } = service.meta;
    const define = (schemaName: string, schema: Schema): Schema => {
      const key =
        Object.hasOwn(schemas, schemaName) || schemaName === 'Problem' ? `${schemaName}_${name}` : schemaName;
      Object.assign(schemas, withDefinitionsHoisted(key, schema));
      return reference(key);
    };
    const item = define(className, itemSchema(selectFields(service.meta, resource.fields!)));
    for (const action of actionsOf(resource).keys()) {
      const operation = describeAction(action, resource, service, item, (suffix, schema) =>
        define(className + suffix, schema),
      );
      operations.set(`${name}.${action}`, { tags: [name], ...operation });
    }
  }
  return { schemas: operations.size > 0 ? { ...schemas, Problem: PROBLEM } : schemas, operations };
}

function describeAction(
  action: Action,
  resource: ResourceConfig,
  service: Service,
  item: Schema,
  define: (suffix: string, schema: Schema) => Schema,
): Schema {
  const { meta, writable, jsonSchema } = service;
  const { className, versionProperty } = meta;
  const body = (): Schema => bodySchema(meta, writable, jsonSchema as Schema | undefined);
  const etag = versionProperty
    ? { ETag: { ...STRING, description: 'The version, for If-Match.' } }
    : undefined;
  const one = (description: string, headers: object | undefined = etag): Schema => ({
    ...answer(description, item),
    headers,
  });

  const key = keySchema(keyFields(meta));
  const id = key.type === 'object' ? { ...STRING, description: "The key's parts, joined by commas." } : key;
  const params = table({ id }, ['id']);
  const ifMatch = etag && {
    headers: table({ 'If-Match': { ...STRING, description: 'An ETag that the row must still have.' } }),
  };
  const stale = etag ? ([412] as const) : [];

  switch (action) {
    case 'list':
      return {
        summary: `List ${className} rows`,
        querystring: querySchema(resource, service),
        response: { 200: answer('One page.', define('Page', pageSchema(resource, item))), ...failures(400) },
      };
    case 'show':
      return {
        summary: `Show one ${className}`,
        params,
        response: { 200: one('The row.'), ...failures(404) },
      };
    case 'create':
      return {
        summary: `Create one ${className}`,
        body: define('Create', body()),
        response: {
          201: one('The new row.', { Location: { ...STRING, description: "The new row's path." }, ...etag }),
          ...failures(400, 409, 422),
        },
      };
    case 'update':
      return {
        summary: `Change fields of one ${className}`,
        params,
        ...ifMatch,
        body: define('Update', partialSchema(body(), meta)),
        response: { 200: one('The row as it now is.'), ...failures(400, 404, 409, ...stale, 422) },
      };
    case 'remove':
      return {
        summary: `Delete one ${className}`,
        params,
        ...ifMatch,
        response: {
          204: { description: 'The row is deleted.', type: 'null' },
          ...failures(404, 409, ...stale),
        },
      };
  }
}

function querySchema(
  { filter = [], sort = [], paging }: ResourceConfig,
  { pageSize, maxPageSize }: Service,
): Schema {
  const over = (paths: readonly string[], description: string): Schema | false =>
    paths.length > 0 && { ...STRING, description: `${description} Fields: \`${paths.join('`, `')}\`.` };
  const size = (description: string): Schema => ({
    ...INTEGER,
    minimum: 1,
    maximum: maxPageSize,
    description,
  });
  const parameters = {
    filter: over(filter, "Conditions such as `a >= 1 and b in ('x', 'y')`."),
    sort: over(sort, 'Fields joined by commas, with `-` before one to sort it downwards.'),
    ...(paging === 'cursor'
      ? {
          first: size(`How many rows to give, going forward. ${pageSize} by default.`),
          after: { ...STRING, description: 'The `endCursor` of the page before.' },
          last: size('How many rows to give, going back.'),
          before: { ...STRING, description: 'The `startCursor` of the page after.' },
        }
      : { page: { ...INTEGER, description: 'From 1.' }, pageSize: size(`${pageSize} by default.`) }),
  };
  return table(Object.fromEntries(Object.entries(parameters).filter(([, schema]) => schema)));
}

function pageSchema({ paging }: ResourceConfig, item: Schema): Schema {
  const properties = {
    items: { type: 'array', items: item },
    total: INTEGER,
    ...(paging === 'cursor'
      ? { startCursor: CURSOR, endCursor: CURSOR, hasPrevPage: BOOLEAN, hasNextPage: BOOLEAN }
      : { page: INTEGER, pageSize: INTEGER, pageCount: INTEGER }),
  };
  return table(properties, Object.keys(properties));
}

function table(properties: object, required?: string[]): Schema {
  return { type: 'object', properties, required };
}

function answer(description: string, schema: Schema, type = 'application/json'): Schema {
  return { description, content: { [type]: { schema } } };
}

function failures(...statuses: (keyof typeof FAILURES)[]): Schema {
  const problem = (status: keyof typeof FAILURES): Schema =>
    answer(FAILURES[status], reference('Problem'), 'application/problem+json');
  return Object.fromEntries([...statuses, 'default' as const].map((status) => [status, problem(status)]));
}

/** An input's schema is a document of its own, so its `$defs` become components and its references follow. */
function withDefinitionsHoisted(name: string, schema: Schema): Record<string, Schema> {
  const componentOf = (definition: string): string => `${name}_${definition.replace(/[^\w.-]/g, '_')}`;
  const text = JSON.stringify(schema, (key, value: Schema | null) => {
    // zod bounds every integer so, and the page would offer the bound as its example.
    if (['minimum', 'maximum'].includes(key) && Math.abs(Number(value)) === Number.MAX_SAFE_INTEGER)
      return undefined;
    if (value?.$ref === '#') return { ...value, ...reference(name) };
    const definition = typeof value?.$ref === 'string' && /^#\/\$defs\/(.+)/.exec(value.$ref)?.[1];
    if (definition) return { ...value, ...reference(componentOf(definition)) };
    // The input's marks for the types that JSON lacks.
    if (value?.['x-type'] === 'date')
      return { ...value, ...STRING, format: 'date-time', 'x-type': undefined };
    return value?.['x-type'] === 'bigint'
      ? { ...value, type: ['string', 'integer'], 'x-type': undefined }
      : value;
  });
  const { $schema, $defs = {}, ...own } = JSON.parse(text) as Schema;
  const hoisted = Object.entries($defs as Schema).map(([definition, each]) => [
    componentOf(definition),
    each,
  ]);
  return { [name]: own, ...Object.fromEntries(hoisted) };
}
