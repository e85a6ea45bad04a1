import type { Application } from '@purvey/application';
import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify';
import { requestIdOf } from './request-scope.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Logger = FastifyBaseLogger & { isLevelEnabled?(level: string): boolean; levels?: { values?: object } };

/** The factory of the service `logger`: Fastify's own, made to add the id of whichever request is current. */
export function createLogger(fastify: FastifyInstance, app: Application): FastifyBaseLogger {
  const label =
    app.config.http?.options?.logController?.requestIdLogLabel ??
    (fastify.initialConfig as { requestIdLogLabel?: string }).requestIdLogLabel ??
    'reqId';

  function following(logger: Logger): FastifyBaseLogger {
    const methods: Record<string, Method> = {
      child: (...args) => following((logger.child as Method)(...args) as Logger),
    };
    for (const level of [...LEVELS, ...Object.keys(logger.levels?.values ?? {})]) {
      methods[level] = (...args) => {
        const id = requestIdOf(app.services.currentScope);
        const plain = id === undefined || logger.isLevelEnabled?.(level) === false;
        const target = plain ? logger : logger.child({ [label]: id });
        return (Reflect.get(target, level) as Method).apply(target, args);
      };
    }
    // Pino rewrites its methods whenever the level changes, so these cannot live on the logger itself.
    const holderOf = (key: string | symbol): object => (Object.hasOwn(methods, key) ? methods : logger);
    return new Proxy(methods, {
      get: (_methods, key): unknown => Reflect.get(holderOf(key), key),
      set: (_methods, key, value) => Reflect.set(holderOf(key), key, value),
      has: (_methods, key) => key in holderOf(key),
      getPrototypeOf: () => logger,
    }) as unknown as FastifyBaseLogger;
  }

  return (fastify.log = following(fastify.log));
}

/** Uses the request's own child logger, unless the application has replaced the service `logger`. */
export function logError(app: Application, request: FastifyRequest, details: object, message: string): void {
  try {
    const logger = app.services.get('logger');
    (logger === request.server.log ? request.log : logger).error(details, message);
  } catch {
    request.log.error(details, message);
  }
}
