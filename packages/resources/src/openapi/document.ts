import type { Application } from '@purvey/application';
import type { FastifyInstance, RouteConfig } from '@purvey/fastify';

/** The config key `openapi`. Apart from `page` and `path`, its keys are those of the OpenAPI document. */
export interface OpenApiConfig {
  /** Whether the page and the document are served. By default they are, except in production. */
  readonly page?: boolean;
  /** Where the page is. The document is at `/json` beneath it. `/docs` by default. */
  readonly path?: string;
  /** The title, the version and whatever else OpenAPI's Info Object takes. */
  readonly info?: Readonly<Record<string, unknown>>;
  /** The origins of the API, if it is not where the document is. */
  readonly servers?: readonly object[];
  /** Descriptions of the groups of operations. A resource's tag is its name. */
  readonly tags?: readonly object[];
  /** The security schemes that every operation asks for. */
  readonly security?: readonly object[];
  /** Security schemes, and any other components. */
  readonly components?: Readonly<Record<string, object>>;
  /** A link to more documentation. */
  readonly externalDocs?: object;
}

/** A JSON Schema, or a route's `schema`. */
export type Schema = Record<string, unknown>;

/** What another module adds to the document. */
export interface Description {
  readonly schemas: Readonly<Record<string, Schema>>;
  /** Route name → the `schema` that describes it. Fastify neither validates nor serializes by it. */
  readonly operations: ReadonlyMap<string, Schema>;
}

/** The name of the optional service that is a {@link Description}. */
export const DESCRIPTION = 'openapi:description';

export function reference(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}

export function methodsOf({ method = 'GET' }: RouteConfig): string[] {
  return [...new Set([method].flat().map((name) => name.toUpperCase()))];
}

/** Registers `@fastify/swagger`, which describes the routes that are added from then on as `fastify.swagger()`. */
export async function registerDocument(fastify: FastifyInstance, app: Application): Promise<void> {
  const { default: swagger } = await import('@fastify/swagger');
  const { page, path, info, ...rest } = app.config.openapi ?? {};
  const described = app.services.has(DESCRIPTION)
    ? ((await app.services.getAsync(DESCRIPTION)) as Description)
    : undefined;
  const names = new Map(
    Object.entries(app.config.routes ?? {}).map(([name, route]) => [
      `${methodsOf(route)} ${route.path}`,
      name,
    ]),
  );

  await fastify.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'API', version: '0.0.0', ...info },
      ...(structuredClone(rest) as object),
    },
    refResolver: {
      buildLocalReference: ({ $id }, _base, _fragment, index) =>
        typeof $id === 'string' && /^[\w.-]+$/.test($id) ? $id : `def-${index}`,
    },
    transform({ schema, url, route }) {
      const name = names.get(`${route.method} ${url}`);
      const operation = name === undefined ? undefined : described?.operations.get(name);
      if (!operation && !schema) return { url, schema: { hide: true } };
      // An operationId must be unique, so a route with several methods has none.
      const operationId = Array.isArray(route.method) ? undefined : name;
      const response = { ...(operation?.response as object), ...(schema?.response as object) };
      return {
        url,
        schema: {
          operationId,
          ...operation,
          ...schema,
          response: Object.keys(response).length > 0 ? response : undefined,
        },
      };
    },
    // These are OpenAPI 3.1 already, and the plugin would convert them as if they were Fastify's.
    transformObject(document) {
      const { openapiObject } = document as { openapiObject: { components: { schemas: object } } };
      const { components } = openapiObject;
      components.schemas = { ...described?.schemas, ...components.schemas };
      return JSON.parse(JSON.stringify(openapiObject)) as object;
    },
  });
}
