import type { Event } from '@purvey/events';
import type { Locator, Name } from '@purvey/service-manager';
import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  FastifyServerOptions,
  RouteShorthandOptions,
} from 'fastify';

/** A Fastify plugin, whatever its options. */
export type HttpPlugin = (fastify: FastifyInstance, options: never, done: (error?: Error) => void) => unknown;

/** A Fastify plugin with its options. */
export interface HttpPluginConfig {
  /** The plugin, or a specifier such as `@fastify/cookie` or `./audit.js#plugin`. */
  readonly plugin: HttpPlugin | string;
  /** The options, or a function that makes them from services. */
  readonly options?: Readonly<Record<string, unknown>> | ((services: Locator) => object | Promise<object>);
}

/** The config key `http`. */
export interface HttpConfig {
  /** The address to listen on. The default, `127.0.0.1`, cannot be reached from other machines. */
  readonly host?: string;
  /** 3000 by default; 0 takes any free port. */
  readonly port?: number;
  /** With `false` no socket is opened, and requests come from `fastify.inject()`. */
  readonly listen?: boolean;
  /** Pino's options, or `false` for no log. */
  readonly logger?: FastifyServerOptions['logger'];
  /** Logs the start and end of every request. Off by default. */
  readonly logRequests?: boolean;
  /** Any other option of the Fastify server, such as `bodyLimit` or `trustProxy`. */
  readonly options?: FastifyServerOptions;
  /** Error code → status of the problem response. */
  readonly errorStatus?: Readonly<Record<string, number>>;
  /** Each may give another error to answer with in place of the one that was thrown. The first to do so decides. */
  readonly errorTranslators?: Readonly<Record<string, (error: unknown) => unknown>>;
  /** Fastify plugins, loaded before every route: in the order of their keys, the encapsulated ones last. */
  readonly plugins?: Readonly<Record<string, HttpPlugin | string | HttpPluginConfig>>;
  /** The liveness and readiness routes. There are none by default. */
  readonly health?: HealthConfig;
}

/** The config key `http.health`. */
export interface HealthConfig {
  /** The path of the route `health.liveness`, which answers 200 while the process serves requests. */
  readonly liveness?: string;
  /** The path of the route `health.readiness`, which answers 503 when a check fails or shutdown has begun. */
  readonly readiness?: string;
  /** Milliseconds after which a check counts as failed. 800 by default. */
  readonly timeout?: number;
  /** Milliseconds for which the server goes on serving after readiness has turned false. 0 by default. */
  readonly shutdownDelay?: number;
  /** What guards see as the routes' `meta`. `{ public: true }` by default. */
  readonly meta?: RouteConfig['meta'];
  /** Fastify's options for both routes. */
  readonly options?: RouteConfig['options'];
}

/** A plugin under the config key `readinessChecks`. */
export interface ReadinessCheck {
  /** Fails by throwing, rejecting or giving `false`. `signal` aborts when `http.health.timeout` has passed. */
  check(signal: AbortSignal): unknown;
}

/** The body of the readiness route's response. */
export interface Readiness {
  readonly status: 'ready' | 'unready' | 'closing';
  /** Each check's outcome. None is run once shutdown has begun. */
  readonly checks: Readonly<Record<string, 'passed' | 'failed' | 'timed out'>>;
}

/** One entry of the config key `routes`. */
export interface RouteConfig {
  /** GET by default. */
  readonly method?: string | readonly string[];
  /** A Fastify path, such as `/cars/:id`. */
  readonly path: string;
  /** A name in the plugin manager `controllers`. */
  readonly controller: Name;
  /** The controller's method, which is called with the request and the reply. */
  readonly action: string;
  /** Anything that listeners should know about the route. */
  readonly meta?: Readonly<Record<string, unknown>>;
  /** Fastify's route options, such as `schema` or `bodyLimit`. */
  readonly options?: RouteShorthandOptions;
}

/** The route that a request matched. */
export interface Route {
  /** Its key under `routes`. A route added straight to Fastify has its path as its name. */
  readonly name: string;
  readonly method: string | readonly string[];
  readonly path: string;
  /** Absent on a route added straight to Fastify, like `action`. */
  readonly controller?: Name;
  readonly action?: string;
  readonly meta: Readonly<Record<string, unknown>>;
}

interface Exchange {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  /** Undefined when no route matched. */
  readonly route: Route | undefined;
}

/** Comes before the action. A listener refuses the request by throwing, or answers it through `reply`. */
export type RouteEvent = Event<Exchange & { readonly route: Route }>;

/** Comes before a problem response with this `status`. A listener may answer through `reply` instead. */
export type DispatchErrorEvent = Event<Exchange & { readonly error: unknown; readonly status: number }>;

/** Comes once, just before the scope is disposed. `aborted` means that the response was cut short. */
export type FinishEvent = Event<Exchange & { readonly aborted: boolean }>;
