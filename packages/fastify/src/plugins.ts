import type { Application } from '@purvey/application';
import type { FastifyInstance, FastifyPluginCallback } from 'fastify';
import { holdRoutes } from './held-routes.js';
import type { HttpPluginConfig } from './types.js';

interface Plugin {
  readonly name: string;
  readonly plugin: FastifyPluginCallback;
  readonly options: object | undefined;
}

/** The plugins of `http.plugins`. They load ahead of all others, and ahead of every route. */
export class ConfiguredPlugins {
  #plugins: Promise<Plugin[]> | undefined;
  /** The name of the one that Fastify is loading. */
  #loading: string | undefined;
  #cancelled = false;

  /** Takes the first places in Fastify's queue: one for each plugin, since each place has its own time limit. */
  constructor(
    private readonly fastify: FastifyInstance,
    private readonly app: Application,
  ) {
    const { length } = Object.keys(app.config.http?.plugins ?? {});
    if (length === 0 || app.mode === 'command') return;
    const releaseRoutes = holdRoutes(fastify);
    this.#warnOfMissedRoutes();
    for (let index = 0; index < length; index++) void fastify.after(() => this.#register(index));
    void fastify.after(async () => {
      this.#loading = undefined;
      releaseRoutes();
    });
  }

  /** Imports the plugins and works out their options, once. */
  resolve(): Promise<Plugin[]> {
    return (this.#plugins ??= resolvePlugins(this.app));
  }

  /** Closing Fastify loads whatever is still in its queue, which must not start plugins after a failed boot. */
  cancel(): void {
    this.#cancelled = true;
  }

  async #register(index: number): Promise<void> {
    if (this.#cancelled) return;
    const { name, plugin, options } = (await this.resolve())[index]!;
    this.#loading = name;
    // A copy, because some plugins write to their options.
    void this.fastify.register(plugin, { ...options });
  }

  /** Routes cannot be held inside another plugin's context, or before the application hands over its own instance. */
  #warnOfMissedRoutes(): void {
    const { fastify } = this;
    const warn = (): void => {
      if (this.#loading === undefined) return;
      const routes = fastify.printRoutes({ commonPrefix: false });
      if (routes === '(empty tree)') return;
      fastify.log.warn(
        `The plugin http.plugins.${this.#loading} does not apply to these routes, which were added before it. ` +
          `List it ahead of the plugin that adds them, or add them in a module's onBootstrap.\n${routes}`,
      );
    };
    const addHook = fastify.addHook as (this: unknown, name: string, hook: unknown) => FastifyInstance;
    fastify.addHook = function (this: unknown, name: string, hook: unknown) {
      if (name === 'onRoute' && this === fastify) warn();
      return addHook.call(this, name, hook);
    } as FastifyInstance['addHook'];
  }
}

async function resolvePlugins(app: Application): Promise<Plugin[]> {
  const plugins: Plugin[] = [];
  for (const [name, entry] of Object.entries(app.config.http?.plugins ?? {})) {
    const { plugin, options }: HttpPluginConfig = typeof entry === 'object' ? entry : { plugin: entry };
    const path = ['http', 'plugins', name, ...(typeof entry === 'object' ? ['plugin'] : [])];
    plugins.push({
      name,
      plugin: (typeof plugin === 'string' ? await app.importFrom(plugin, path) : plugin) as Plugin['plugin'],
      options: typeof options === 'function' ? await options(app.services) : options,
    });
  }
  // An encapsulated plugin changes nothing outside itself, and can only gain by coming after those that do.
  return plugins.sort((a, b) => Number(isEncapsulated(a)) - Number(isEncapsulated(b)));
}

function isEncapsulated({ plugin }: Plugin): boolean {
  return !Reflect.get(Object(plugin), Symbol.for('skip-override'));
}
