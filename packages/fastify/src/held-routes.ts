import type { FastifyInstance } from 'fastify';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/**
 * Fastify adds a route at once but loads a plugin later, and an `onRoute` hook sees only the routes that follow it.
 * This keeps back the routes that are added to the instance itself, until the function that it returns is called.
 */
export function holdRoutes(fastify: FastifyInstance): () => void {
  const methods = fastify as unknown as Record<string, Method | undefined>;
  let held: (() => unknown)[] | undefined = [];

  function hold(name: string): void {
    const add = methods[name];
    if (typeof add !== 'function') return;
    methods[name] = function (...args) {
      if (held === undefined || this !== fastify) return add.apply(this, args);
      // The caller may go on to reuse its options for another route.
      const copies = args.map((arg) => (typeof arg === 'object' && arg !== null ? { ...arg } : arg));
      held.push(() => add.apply(this, copies));
      return this;
    };
  }

  for (const method of ['route', 'all', ...fastify.supportedMethods]) hold(method.toLowerCase());
  const { addHttpMethod } = fastify;
  fastify.addHttpMethod = function (method, options) {
    addHttpMethod.call(this, method, options);
    if (this === fastify) hold(method.toLowerCase());
    return this;
  };

  return () => {
    const routes = held ?? [];
    held = undefined;
    for (const add of routes) add();
  };
}
