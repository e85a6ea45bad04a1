import type { Application } from '@purvey/application';
import { type Name, nameLabel } from '@purvey/service-manager';
import type { FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify';
import { logError } from './logger.js';
import type { Readiness, ReadinessCheck, Route } from './types.js';

/** Kubernetes gives a probe one second by default, and should hear which check was slow. */
const DEFAULT_TIMEOUT_MS = 800;

/** Those of the two routes that `http.health` gives a path. */
export function healthRoutes(app: Application): Route[] {
  const health = app.config.http?.health;
  return (['liveness', 'readiness'] as const).flatMap((probe) => {
    const path = health?.[probe];
    if (path === undefined) return [];
    return { name: `health.${probe}`, method: 'GET', path, meta: health?.meta ?? { public: true } };
  });
}

/** The handler of one of the {@link healthRoutes}. */
export function healthHandler(app: Application, route: Route, isClosing: () => boolean): RouteHandlerMethod {
  if (route.name === 'health.liveness') return (_request, reply) => answer(reply, 200, { status: 'alive' });

  return async (request, reply) => {
    const names = isClosing() ? [] : app.services.pluginManager('readinessChecks').names();
    const outcomes = await Promise.all(
      names.map(async (name) => [nameLabel(name), await runCheck(app, name, request)] as const),
    );
    const passed = outcomes.every(([, outcome]) => outcome === 'passed');
    // Asked again, since shutdown may have begun while the checks ran.
    const status = isClosing() ? 'closing' : passed ? 'ready' : 'unready';
    const body: Readiness = { status, checks: Object.fromEntries(outcomes) };
    return answer(reply, status === 'ready' ? 200 : 503, body);
  };
}

export function validateCheck(plugin: unknown): void {
  if (typeof (Object(plugin) as Partial<ReadinessCheck>).check !== 'function')
    throw new Error('A readiness check needs a check() method.');
}

function answer(reply: FastifyReply, status: number, body: object): object {
  void reply.code(status).header('cache-control', 'no-store');
  return body;
}

/** The reason for a failure goes to the log only: anyone may ask the route, and it may name a host or a user. */
async function runCheck(
  app: Application,
  name: Name,
  request: FastifyRequest,
): Promise<Readiness['checks'][string]> {
  const timeout = app.config.http?.health?.timeout ?? DEFAULT_TIMEOUT_MS;
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => {
      const reason = new Error(`The check took more than ${timeout} ms.`);
      reject(reason);
      controller.abort(reason);
    }, timeout);
  });
  const run = async (): Promise<void> => {
    const plugin = (await app.services.pluginManager('readinessChecks').getAsync(name)) as ReadinessCheck;
    if ((await plugin.check(controller.signal)) === false) throw new Error('The check gave false.');
  };

  try {
    await Promise.race([run(), late]);
    return 'passed';
  } catch (err) {
    logError(app, request, { err, check: nameLabel(name) }, 'A readiness check failed');
    return controller.signal.aborted ? 'timed out' : 'failed';
  } finally {
    clearTimeout(timer);
  }
}
