import { type Application, type Command, ConfigError } from '@purvey/application';
import { withoutDatabase } from '@purvey/orm';
import Fastify from 'fastify';
import { methodsOf, registerDocument } from './document.js';

/** `purvey openapi`. The application is not started, so the routes are those of the config. */
export function openApiCommand(app: Application): Command {
  return {
    description: 'Print the OpenAPI document, with no database',
    boot: false,
    async run(_input, io) {
      const { problems } = app.check();
      if (problems.length > 0) throw new ConfigError(problems);
      withoutDatabase(app);

      // It never answers a request, so it need not compile the schemas.
      const fastify = Fastify()
        .setValidatorCompiler(() => () => true)
        .setSerializerCompiler(() => JSON.stringify);
      try {
        await registerDocument(fastify, app);
        for (const route of Object.values(app.config.routes ?? {})) {
          const { schema, config, constraints } = route.options ?? {};
          const methods = methodsOf(route);
          fastify.route({
            method: methods.length > 1 ? methods : methods[0]!,
            url: route.path,
            schema,
            config,
            constraints,
            exposeHeadRoute: false,
            handler: () => undefined,
          });
        }
        await fastify.ready();
        io.print(JSON.stringify(fastify.swagger(), refuseSharedSchema, 2));
      } finally {
        await fastify.close();
      }
    },
  };
}

/** The schemas of `fastify.addSchema` exist only once the application has started. */
function refuseSharedSchema(key: string, value: unknown): unknown {
  if (key !== '$ref' || typeof value !== 'string' || value.startsWith('#')) return value;
  throw new Error(
    `A route refers to the shared schema "${value}", which only the started application has.\n` +
      "  Fix: put the schema itself in the route, or fetch the document from the page's path plus /json.",
  );
}
