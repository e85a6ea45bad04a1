import type { FastifyInstance, FastifyRequest, RouteOptions } from 'fastify';
import { scopeOf } from './request-scope.js';

/** The hooks that a socket's event starts: outside the request's async context, and as the response closes. */
const LATE_HOOKS = ['onResponse', 'onRequestAbort', 'onTimeout'] as const;

type Done = (error?: unknown) => void;
type Hook = (this: unknown, request: FastifyRequest, ...rest: unknown[]) => unknown;

/** Gives the late hooks their request's scope. Plugins inherit `addHook`, so theirs are covered too. */
export function scopeLateHooks(fastify: FastifyInstance): void {
  const addHook = fastify.addHook as (this: unknown, name: string, hook: unknown) => FastifyInstance;
  fastify.addHook = function (this: unknown, name: string, hook: unknown) {
    const late = (LATE_HOOKS as readonly string[]).includes(name);
    return addHook.call(this, name, late ? inScope(hook) : hook);
  } as FastifyInstance['addHook'];

  fastify.addHook('onRoute', (route: RouteOptions) => {
    for (const name of LATE_HOOKS) {
      if (route[name]) Object.assign(route, { [name]: [route[name]].flat().map(inScope) });
    }
  });
}

function inScope(hook: unknown): unknown {
  if (typeof hook !== 'function') return hook;
  return function (this: unknown, request: FastifyRequest, ...rest: unknown[]): void {
    const next = rest.pop() as Done;
    const current = scopeOf(request);
    let called = false;
    const done: Done = (error) => {
      if (called) return;
      called = true;
      // The next hook takes its hold before this one lets go.
      next(error);
      current?.release();
    };
    const call = (): unknown => (hook as Hook).call(this, request, ...rest, done);

    current?.hold();
    try {
      const result = current ? current.run(call) : call();
      if (result instanceof Promise) result.then(() => done(), done);
      else if (hook.length <= rest.length + 1) done();
    } catch (error) {
      done(error);
    }
  };
}
