import { connect, type Socket } from 'node:net';
import {
  type Application,
  type ApplicationConfig,
  bootstrap,
  type ApplicationOptions,
} from '@purvey/application';
import { httpModule } from '@purvey/fastify';
import type { FastifyInstance } from 'fastify';

export interface Server {
  app: Application;
  fastify: FastifyInstance;
  url: string;
  /** The parsed lines of the log. */
  log: { level: number; msg: string; err?: { message: string }; reqId?: string; [key: string]: unknown }[];
  /** Opens a bare connection and writes the text to it. */
  send(text: string): Socket;
}

/** Gives a suite a function that boots servers, which are closed after each test. */
export function useServers() {
  const cleanUps: (() => unknown)[] = [];
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  return async (config: ApplicationConfig, options: Partial<ApplicationOptions> = {}): Promise<Server> => {
    const log: Server['log'] = [];
    const logger = { level: 'warn', stream: { write: (line: string) => void log.push(JSON.parse(line)) } };
    const app = await bootstrap({
      ...options,
      modules: options.modules?.includes(httpModule)
        ? options.modules
        : [httpModule, ...(options.modules ?? [])],
      config: { ...config, http: { port: 0, logger, ...config.http } },
    });
    let closedByTest = false;
    app.events.attach('shutdown', () => (closedByTest = true));
    cleanUps.push(() => closedByTest || app.close());
    const fastify = app.services.get('fastify');
    const url = fastify.server.listening ? fastify.listeningOrigin : '';
    const send = (text: string) => {
      const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
      cleanUps.push(() => socket.destroy());
      socket.write(text);
      return socket;
    };
    return { app, fastify, url, log, send };
  };
}

/** Config for one controller, with a route `/name` for each of its actions. */
export function routesTo(actions: object, method = 'GET') {
  const routes = Object.keys(actions).map((action) => [
    action,
    { method, path: `/${action}`, controller: 'main', action },
  ]);
  return { controllers: { services: { main: actions } }, routes: Object.fromEntries(routes) };
}

export function signal<T = void>() {
  return Promise.withResolvers<T>();
}

export async function failureOf(promise: Promise<unknown>): Promise<Error & { code?: string }> {
  return promise.then(
    () => Promise.reject(new Error('Expected a failure.')),
    (error) => error,
  );
}
