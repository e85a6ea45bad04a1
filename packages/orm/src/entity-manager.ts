import type { EntityMetadata, EntityName, ForkOptions, TransactionOptions } from '@mikro-orm/core';
import { EntityManager } from '@mikro-orm/postgresql';
import { ServiceError } from '@purvey/service-manager';
import type { UnitsOfWork } from './context.js';
import { RestorePoint } from './restore-point.js';

/** What the entity managers of one connection need from the application. */
export interface EntityManagerHost {
  /** The service name of the shared manager. */
  readonly service: string;
  readonly units: UnitsOfWork;
  createRepository(em: EntityManager, meta: EntityMetadata): object;
  /** Called when `em` opens a transaction that no callback will close. */
  onBegin(em: EntityManager): void;
}

/** MikroORM makes forks with `new this.constructor`, so what is overridden here holds in every context. */
export function entityManagerClass(
  host: EntityManagerHost,
  Base: typeof EntityManager = EntityManager,
): typeof EntityManager {
  class PurveyEntityManager extends Base {
    readonly #followsContext: boolean;
    #repositories: Map<EntityMetadata, object> | undefined;

    constructor(...args: ConstructorParameters<typeof EntityManager>) {
      super(...args);
      this.#followsContext = args[3] ?? true;
    }

    override getRepository<Entity extends object, Repository>(entityName: EntityName<Entity>): Repository {
      const meta = this.metadata.get(entityName);
      this.#repositories ??= new Map();
      let repository = this.#repositories.get(meta);
      if (!repository) this.#repositories.set(meta, (repository = host.createRepository(this, meta)));
      return repository as Repository;
    }

    override getContext(validate = true): this {
      if (!(#followsContext in this) || !this.#followsContext) return this;
      // A migration makes a manager of its own, and hands it the migration's transaction.
      const detached = !this.global && !host.units.isRequestFork(this);
      const em = ((detached ? undefined : host.units.current()) as this | undefined) ?? this;
      if (validate && em.global && !this.config.get('allowGlobalContext')) throw noScope(host.service);
      return em;
    }

    override fork(options: ForkOptions = {}): this {
      const fork = super.fork(options);
      if (options.useContext) host.units.noteRequestFork(fork);
      return fork;
    }

    override async transactional<T>(
      run: (em: this) => T | Promise<T>,
      options?: TransactionOptions,
    ): Promise<T> {
      const outer = this.getContext(false);
      let point: RestorePoint | undefined;
      try {
        return await super.transactional((em) => {
          if (em !== outer && !outer.global && em.isInTransaction()) {
            point = new RestorePoint(outer, em);
          }
          return host.units.within(em, () => run(em));
        }, options);
      } catch (error) {
        point?.restore();
        throw error;
      } finally {
        point?.release();
      }
    }

    /** A subscriber that writes through an injected manager joins the flush, whichever fork is flushing. */
    override async flush(): Promise<void> {
      const em = this.getContext();
      return host.units.within(em, () => super.flush());
    }

    override async begin(options?: Parameters<EntityManager['begin']>[0]): Promise<void> {
      // On the root manager, MikroORM would put every later caller into this transaction.
      const em = this.getContext();
      await super.begin(options);
      host.onBegin(em);
    }
  }
  return PurveyEntityManager as unknown as typeof EntityManager;
}

function noScope(service: string): ServiceError {
  const message =
    `[NO_SCOPE] "${service}" was used outside any scope, or after its scope ended, so it has no unit of work.\n` +
    '  Fix: wrap the work in services.runInScope({}, async () => { ... }). Requests, commands and ' +
    'onBootstrap hooks are given a scope; factories and timers are not.';
  return new ServiceError({ code: 'NO_SCOPE', path: [service], message });
}
