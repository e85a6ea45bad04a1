import { type Application, defineModule, type Module } from '@purvey/application';
import { type FastifyInstance, httpModule } from '@purvey/fastify';
import { call } from '@purvey/service-manager';
import { checkTable, type Mistake, PATH, type Rule, TABLE, toProblem } from '../settings.js';
import { openApiCommand } from './command.js';
import { methodsOf, type OpenApiConfig, registerDocument } from './document.js';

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
  check: (app) => mistakesOf(app).map((mistake) => toProblem(app, mistake)),
  onBootstrap: addPage,
});

function mistakesOf(app: Application): Mistake[] {
  const mistakes = checkTable(['openapi'], app.config.openapi ?? {}, RULES);
  const path = pagePath(app);
  for (const [name, route] of path ? Object.entries(app.config.routes ?? {}) : []) {
    if (route?.path !== path || !methodsOf(route).includes('GET')) continue;
    const text = `takes ${path}, where the OpenAPI page is. Move one of them, the page by openapi.path.`;
    mistakes.push({ path: ['routes', name], text });
  }
  return mistakes;
}

/** Where the page is served, if it is. */
function pagePath({ config, environment }: Application): string | undefined {
  // "Production" and "prod" are not the environment `production`, but were surely meant to be.
  const { page = !/^prod(uction)?$/i.test(environment), path = '/docs' } = config.openapi ?? {};
  return page ? path : undefined;
}

/** A plugin, and the first, so that it sees the routes of the other plugins. */
async function describeRoutes(fastify: FastifyInstance, { app }: { app: Application }): Promise<void> {
  if (pagePath(app)) await registerDocument(fastify, app);
}

// Fastify would otherwise show the plugin only the routes that it adds itself.
Object.assign(describeRoutes, { [Symbol.for('skip-override')]: true });

/** After the plugins, so that a rate limit or a guard among them covers the page. */
async function addPage(app: Application): Promise<void> {
  const path = pagePath(app);
  if (!path || app.mode === 'command') return;
  const { default: swaggerUi } = await import('@fastify/swagger-ui');
  void app.services.get('fastify').register(swaggerUi, {
    routePrefix: path,
    theme: {
      title: String(app.config.openapi?.info?.title ?? 'API').replace(
        /[<&]/g,
        (sign) => `&#${sign.charCodeAt(0)};`,
      ),
    },
    // The validator is a service on another host.
    validatorUrl: false,
    uiConfig: { layout: 'BaseLayout', tryItOutEnabled: true },
  });
}
