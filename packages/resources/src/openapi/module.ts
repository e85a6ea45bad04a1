import { type Application, defineModule, type Module } from '@purvey/application';
import { type FastifyInstance, httpModule } from '@purvey/fastify';
import { call } from '@purvey/service-manager';
import { checkTable, PATH, type Rule, TABLE, toProblem } from '../settings.js';
import { openApiCommand } from './command.js';
import { type OpenApiConfig, registerDocument } from './document.js';

declare module '@purvey/application' {
  interface ApplicationConfig {
    openapi?: OpenApiConfig;
  }
}

const LIST: Rule = [Array.isArray, 'a list'];

const RULES: Record<keyof OpenApiConfig, Rule> = {
  page: [(value) => typeof value === 'boolean', 'true or false'],
  path: PATH,
  info: [
    (info) =>
      TABLE[0](info) && ['title', 'version'].every((key) => typeof (Object(info)[key] ?? '') === 'string'),
    'a table whose title and version are text, as in version: "1.0"',
  ],
  servers: LIST,
  tags: LIST,
  security: LIST,
  components: TABLE,
  externalDocs: TABLE,
};

/** Describes the routes that have a schema as OpenAPI 3.1: on a page, and by the command `purvey openapi`. */
export const openApiModule: Module = defineModule({
  name: 'openapi',
  requires: [httpModule],
  configKeys: ['openapi'],
  config: {
    http: {
      plugins: {
        openapi: { plugin: describeRoutes, options: (services) => ({ app: services.get('application') }) },
      },
    },
    commands: { factories: { openapi: call(openApiCommand, ['application']) } },
  },
  check: (app) =>
    checkTable(['openapi'], app.config.openapi ?? {}, RULES).map((mistake) => toProblem(app, mistake)),
  onBootstrap: addPage,
});

function servesPage({ config, environment, mode }: Application): boolean {
  // "Production" and "prod" are not the environment `production`, but were surely meant to be.
  return mode === 'serve' && (config.openapi?.page ?? !/^prod(uction)?$/i.test(environment));
}

/** A plugin, and the first, so that it sees the routes of the other plugins. */
async function describeRoutes(fastify: FastifyInstance, { app }: { app: Application }): Promise<void> {
  if (servesPage(app)) await registerDocument(fastify, app);
}

// Fastify would otherwise show the plugin only the routes that it adds itself.
Object.assign(describeRoutes, { [Symbol.for('skip-override')]: true });

/** After the plugins, so that a rate limit or a guard among them covers the page. */
async function addPage(app: Application): Promise<void> {
  if (!servesPage(app)) return;
  const { path = '/docs', info } = app.config.openapi ?? {};
  const { default: swaggerUi } = await import('@fastify/swagger-ui');
  void app.services.get('fastify').register(swaggerUi, {
    routePrefix: path,
    theme: { title: String(info?.title ?? 'API').replace(/[<&]/g, (sign) => `&#${sign.charCodeAt(0)};`) },
    // The validator is a service on another host.
    validatorUrl: false,
    uiConfig: { layout: 'BaseLayout', tryItOutEnabled: true },
  });
}
