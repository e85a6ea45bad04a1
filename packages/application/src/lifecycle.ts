import { nameLabel, ServiceError } from '@purvey/service-manager';
import { messageOf, problem } from './config/problems.js';
import { attachListeners } from './listeners.js';
import { Shutdown } from './shutdown.js';
import { isExiting, watchSignals } from './signals.js';
import type { Application, ApplicationOptions, Module } from './types.js';

type Step = readonly [what: () => string, run: () => unknown];

/** Starts an application step by step, and undoes exactly the steps that were completed. */
export class Lifecycle {
  readonly #app: Application;
  readonly #options: ApplicationOptions;
  /** The modules whose `onBootstrap` has succeeded, latest first. */
  readonly #booted: Module[] = [];
  readonly #detachers: (() => unknown)[] = [];
  #running: { what: () => string; settled: Promise<unknown> } | undefined;
  #announced = false;
  #starting: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #unwatch: (() => void) | undefined;

  constructor(app: Application, options: ApplicationOptions) {
    this.#app = app;
    this.#options = options;
  }

  start(verify: () => void): Promise<void> {
    return (this.#starting ??= this.#start(verify));
  }

  close(timeout = this.#options.shutdownTimeout ?? 10_000): Promise<void> {
    // Deferred, so that a hook that calls close() finds it already under way.
    return (this.#closing ??= Promise.resolve().then(() => this.#close(timeout)));
  }

  async #start(verify: () => void): Promise<void> {
    if (this.#options.handleSignals && !this.#closing) {
      this.#unwatch = watchSignals({ close: () => this.close(), unfinished: this.#app.mode === 'command' });
    }
    try {
      for (const [what, run] of this.#bootSteps(verify)) {
        if (this.#closing) break;
        const done = Promise.resolve().then(run);
        this.#running = { what, settled: done.catch(() => {}) };
        await done;
      }
    } catch (error) {
      await closeAfterFailure(this);
      throw error;
    }
    if (!this.#closing) return;

    // After a signal the process is about to exit: the caller should neither go on nor report an error.
    if (isExiting()) await new Promise(() => {});
    await this.#closing;
    throw new ServiceError(
      problem('The application was closed before it had started.', { code: 'DISPOSED' }),
    );
  }

  #bootSteps(verify: () => void): Step[] {
    const app = this.#app;
    const { services, modules, events } = app;
    const bootstrap = async (module: Module): Promise<void> => {
      await services.runInScope({}, async () => {
        await module.onBootstrap?.(app);
        this.#booted.unshift(module);
      });
    };
    const announce = (): unknown => {
      this.#announced = true;
      return services.runInScope({}, () => events.triggerAsync('bootstrap', app, { application: app }));
    };

    return [
      [() => 'the checks', verify],
      [() => this.#busy('the start of eager services'), () => services.start()],
      [
        () => this.#busy('the attaching of listeners'),
        () => attachListeners(app, (detach) => this.#detachers.unshift(detach)),
      ],
      ...modules.map((module): Step => [this.#hook('onBootstrap', module), () => bootstrap(module)]),
      [() => 'the listeners of "bootstrap"', announce],
      ...(app.mode === 'serve' ? modules : []).map((module): Step => [
        this.#hook('onReady', module),
        () => module.onReady?.(app),
      ]),
    ];
  }

  async #close(timeout: number): Promise<void> {
    const app = this.#app;
    const { services, events } = app;
    const shutdown = new Shutdown(timeout);

    let delay = 0;
    for (const module of this.#booted.filter(({ beforeClosing }) => beforeClosing)) {
      await shutdown.step(this.#hook('beforeClosing', module), () => {
        delay = Math.max(delay, module.beforeClosing?.(app) || 0);
      });
    }
    if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));

    const running = this.#running;
    if (running) await shutdown.step(running.what, () => running.settled);
    const modules = [...this.#booted];
    for (const module of modules.filter(({ onClosing }) => onClosing)) {
      await shutdown.step(this.#hook('onClosing', module), () => module.onClosing?.(app));
    }
    if (this.#announced && events.hasListeners('shutdown')) {
      const announce = (): unknown => events.triggerAsync('shutdown', app, { application: app });
      await shutdown.step(
        () => 'the listeners of "shutdown"',
        () => services.runInScope({}, announce),
      );
    }
    for (const module of modules.filter(({ onShutdown }) => onShutdown)) {
      await shutdown.step(this.#hook('onShutdown', module), () =>
        services.runInScope({}, () => module.onShutdown?.(app)),
      );
    }
    for (const detach of this.#detachers) await shutdown.step(() => 'the detaching of listeners', detach);
    await shutdown.step(
      () => this.#busy('the disposal of services'),
      () => this.#dispose(timeout),
    );

    this.#unwatch?.();
    shutdown.finish();
  }

  /** Half of the time is for running jobs, and the rest for disposers, which may be what ends a job. */
  async #dispose(timeout: number): Promise<void> {
    const { services } = this.#app;
    const grace = timeout / 2;
    try {
      await services.dispose({ grace });
    } finally {
      if (services.pending().length > 0) {
        const what = this.#busy(
          `The services were closed under work that had not finished after ${grace} ms`,
        );
        process.emitWarning(`${what}.`, { type: 'PurveyWarning', code: 'UNFINISHED_WORK' });
      }
    }
  }

  /** Adds the jobs that are running, and the services that are being created or disposed, right now. */
  #busy(what: string): string {
    const names = this.#app.services.pending().map((name) => `"${nameLabel(name)}"`);
    return naming(what, names);
  }

  #hook(name: keyof Module, module: Module): () => string {
    // A module that is an instance of a class may have a field called `pending`.
    const pending = (): readonly string[] =>
      typeof module.pending === 'function' ? module.pending(this.#app) : [];
    return () => naming(`${name} of module ${module.name}`, pending());
  }
}

/** The reason for a failed boot is what the caller needs, so a failure to clean up is only a warning. */
export function closeAfterFailure(app: Pick<Application, 'close'> | Lifecycle): Promise<void> {
  return app.close().catch((failure: unknown) => process.emitWarning(messageOf(failure)));
}

function naming(what: string, names: readonly string[]): string {
  return names.length === 0 ? what : `${what} (${names.join(', ')})`;
}
