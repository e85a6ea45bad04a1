import type { Application } from '@purvey/application';
import Fastify, { type FastifyInstance, type FastifyPluginCallback, LogController } from 'fastify';
import { Lifecycle } from './lifecycle.js';
import { answerFor, sendProblem } from './problem.js';
import { addRoutes } from './routes.js';
import type { HttpPluginConfig } from './types.js';

const lifecycles = new WeakMap<FastifyInstance, Lifecycle>();
const serving = new WeakMap<Application, FastifyInstance>();
const closing = new WeakSet<FastifyInstance>();

/** The factory of the service `fastify`. */
export function createFastify(app: Application): FastifyInstance {
  const { logger, logRequests = false, options = {}, errorStatus = {} } = app.config.http ?? {};
  const fastify = Fastify({
    logger: logger ?? !options.loggerInstance,
    logController: new LogController({ disableRequestLogging: !logRequests }),
    frameworkErrors: (error, _request, reply) => sendProblem(reply, answerFor(error, errorStatus)),
    ...options,
  });
  lifecycleOf(fastify, app);
  return fastify;
}

/** An application may replace the service `fastify` with an instance of its own, which gets the same hooks. */
function lifecycleOf(fastify: FastifyInstance, app: Application): Lifecycle {
  let lifecycle = lifecycles.get(fastify);
  if (!lifecycle) {
    lifecycle = new Lifecycle(fastify, app, app.config.http?.errorStatus ?? {});
    lifecycles.set(fastify, lifecycle);
  }
  return lifecycle;
}

/** Queues the plugins of `http.plugins`. Fastify loads them in {@link openServer}, outside any scope. */
export async function registerPlugins(app: Application): Promise<void> {
  if (app.mode === 'command') return;
  await app.services.getAsync('logger');
  const fastify = app.services.get('fastify');
  lifecycleOf(fastify, app);
  serving.set(app, fastify);

  for (const [name, entry] of Object.entries(app.config.http?.plugins ?? {})) {
    const { plugin, options }: HttpPluginConfig = typeof entry === 'object' ? entry : { plugin: entry };
    const path = ['http', 'plugins', name, ...(typeof entry === 'object' ? ['plugin'] : [])];
    const loaded = typeof plugin === 'string' ? await app.importFrom(plugin, path) : plugin;
    const values = typeof options === 'function' ? await options(app.services) : options;
    // A copy, because some plugins write to their options.
    void fastify.register(loaded as FastifyPluginCallback, { ...values });
  }
}

/** Adds the routes once every module has had its turn, and listens. */
export async function openServer(app: Application): Promise<void> {
  const fastify = app.services.get('fastify');
  const { host = '127.0.0.1', port = 3000, listen = true } = app.config.http ?? {};
  await fastify.after();
  lifecycleOf(fastify, app).complete();
  await addRoutes(fastify, app);
  await fastify.ready();
  if (!listen) return;
  try {
    await fastify.listen({ host, port });
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'another program is using that port' : message;
    const text = `Cannot listen on ${host}:${port}: ${reason}.\n  Fix: free the address, or change http.port or http.host.`;
    throw Object.assign(new Error(text, { cause }), { code });
  }
}

/** Stops accepting, and waits for the requests in flight. */
export async function closeServer(app: Application): Promise<void> {
  const fastify = serving.get(app);
  if (!fastify) return;
  closing.add(fastify);
  await fastify.close();
}

/** Cuts off whatever outlasted the shutdown's timeout, so that the process can exit. */
export async function disposeFastify(fastify: FastifyInstance): Promise<void> {
  fastify.server.closeAllConnections?.();
  if (!closing.has(fastify)) await fastify.close();
}
