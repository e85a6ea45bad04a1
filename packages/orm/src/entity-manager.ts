import { Reference, Utils } from '@mikro-orm/core';
import type { EntityMetadata, EntityName, ForkOptions, TransactionOptions } from '@mikro-orm/core';
import { EntityManager } from '@mikro-orm/postgresql';
import type { MikroORM, Options } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ServiceError } from '@purvey/service-manager';
import { serviceName } from './connections.js';
import type { Connection } from './connections.js';
import { UnitsOfWork } from './context.js';
import { currentManager, followsContext, resolveManagerWith } from './internals.js';
import { ServerConnection } from './server/driver.js';
import { addSparePool } from './server/spare-pool.js';
import { CommittingCall } from './transactions/after-commit.js';
import { FlushQueue } from './transactions/flush-queue.js';
import { OPEN_TRANSACTIONS } from './transactions/open-transactions.js';
import type { OpenTransactions } from './transactions/open-transactions.js';
import { RestorePoint } from './transactions/restore-point.js';
import { TransactionState } from './transactions/state.js';
import { trackTransactions } from './transactions/tracking.js';

export type CreateRepository = (em: EntityManager, meta: EntityMetadata) => object;

/** What makes the entity managers of one connection follow the application's scopes. */
export interface EntityManagers {
  /** For `MikroORM.init`. */
  readonly options: Pick<Options, 'context' | 'entityManager'>;
  /** Called with the new ORM, before its first query. */
  attach(orm: MikroORM): void;
}

export function entityManagers(
  app: Application,
  connection: Connection,
  createRepository: CreateRepository,
): EntityManagers {
  const units = new UnitsOfWork(() => app.services.currentScope);
  return {
    options: {
      context: () => units.current(),
      entityManager: entityManagerClass(app, connection, units, createRepository),
    },
    attach({ em }) {
      units.attach(em);
      const database = em.getConnection('write');
      if (database instanceof ServerConnection)
        addSparePool(database, app.services, () => em.isInTransaction());
      trackTransactions(database, units);
    },
  };
}

/** MikroORM makes forks with `new this.constructor`, so what is overridden here holds in every context. */
function entityManagerClass(
  { services, events }: Application,
  { name, settings }: Connection,
  units: UnitsOfWork,
  createRepository: CreateRepository,
): typeof EntityManager {
  const service = serviceName('entityManager', name);
  const Base = (settings.options.entityManager ?? EntityManager) as typeof EntityManager;
  let hasStarted = false;
  const noteStart = (): void => void ([hasStarted, units.hasServed] = [true, false]);
  events.attach('bootstrap', noteStart, Number.MIN_SAFE_INTEGER);

  /** With no scope a setting goes to the root manager, and so to every scope. That suits only the setting up. */
  function reachesEveryScope(em: EntityManager): boolean {
    if (!hasStarted || !units.hasServed || services.currentScope || services.isCreating) return false;
    return currentManager(em).global && !em.config.get('allowGlobalContext');
  }

  const warned = new Set<string>();
  function warnWithoutScope(em: EntityManager, setter: string): void {
    if (warned.has(setter) || !reachesEveryScope(em)) return;
    warned.add(setter);
    settings.warn(settingWithoutScope(service, setter, settings.label));
  }

  class PurveyEntityManager extends Base {
    readonly #followsContext: boolean;
    #repositories: Map<EntityMetadata, object> | undefined;
    #flushes: FlushQueue | undefined;
    #failedAfterCommit = false;

    static {
      resolveManagerWith(this.prototype, (self, validate) => {
        // MikroORM's constructor asks too.
        if (!(#followsContext in self)) return self;
        const em = self.#resolve() as typeof self;
        if (validate && em.global && !em.config.get('allowGlobalContext')) throw noScope(service);
        return em;
      });
    }

    constructor(...args: ConstructorParameters<typeof EntityManager>) {
      super(...args);
      this.#followsContext = followsContext(args);
    }

    #resolve(): object {
      if (!this.#followsContext) return units.resolveFork(this);
      // A migration makes a manager of its own, and hands it the migration's transaction.
      const detached = !this.global && !units.isRequestFork(this);
      return (detached ? undefined : units.current()) ?? this;
    }

    override getRepository<Entity extends object, Repository>(entityName: EntityName<Entity>): Repository {
      const meta = this.metadata.get(entityName);
      this.#repositories ??= new Map();
      let repository = this.#repositories.get(meta);
      if (!repository) this.#repositories.set(meta, (repository = createRepository(this, meta)));
      return repository as Repository;
    }

    override fork(options: ForkOptions = {}): this {
      const fork = super.fork(options);
      if (options.useContext) units.noteRequestFork(fork);
      return fork;
    }

    override transactional<T>(run: (em: this) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
      const outer = currentManager(this);
      const call = new CommittingCall();
      return call.run(outer, async () => {
        let point: RestorePoint | undefined;
        try {
          return await super.transactional((em) => {
            const isOwn = em !== outer && em.isInTransaction();
            if (isOwn) call.watch(em);
            if (isOwn && !outer.global) point = new RestorePoint(outer, em);
            return units.inTransaction(em, isOwn, () => run(em));
          }, options);
        } catch (error) {
          point?.restore();
          throw error;
        } finally {
          point?.release();
        }
      });
    }

    /** A subscriber that writes through an injected manager joins the flush, whichever fork is flushing. */
    override async flush(): Promise<void> {
      const em = currentManager(this, true);
      // MikroORM refuses this, which here would wait for itself.
      if (units.isFlushing(em)) return super.flush();
      em.#flushes ??= new FlushQueue();
      return em.#flushes.run((end) => committing(em, () => units.inFlush(em, () => super.flush()), end));
    }

    override persist<Entity extends object>(
      entity: Entity | Reference<Entity> | Iterable<Entity | Reference<Entity>>,
    ): this {
      super.persist(entity);
      currentManager(this).#outlastFlush((em) => em.persist(entity));
      return this;
    }

    override remove<Entity extends object>(
      entity: Entity | Reference<Entity> | Iterable<Entity | Reference<Entity>>,
    ): this {
      const em = super.remove(entity);
      em.#outlastFlush(() => em.remove(stillManaged(em, entity)));
      return em;
    }

    #outlastFlush(change: (em: this) => unknown): void {
      if (this.#flushes?.isBusy && !units.isFlushing(this))
        this.#flushes.repeatAfterwards(() => change(this));
    }

    override async begin(options?: Parameters<EntityManager['begin']>[0]): Promise<void> {
      // On the root manager, MikroORM would put every later caller into this transaction.
      const em = currentManager(this, true);
      const open = services.currentScope?.get(OPEN_TRANSACTIONS) as OpenTransactions | undefined;
      await super.begin(options);
      em.#failedAfterCommit = false;
      await open?.add(em);
    }

    override async commit(): Promise<void> {
      const em = currentManager(this);
      const state = TransactionState.of(em.getTransactionContext());
      try {
        await committing(em, () => super.commit());
      } catch (error) {
        em.#failedAfterCommit = state?.status === 'committed';
        throw error;
      }
    }

    override async rollback(): Promise<void> {
      // The usual `catch` block would otherwise hide the error that it caught behind "no transaction".
      const em = currentManager(this);
      if (!em.#failedAfterCommit || em.isInTransaction()) await super.rollback();
    }

    // MikroORM allows these two with no unit of work, and would keep their entities on the root manager.
    override upsert(...args: unknown[]): Promise<never> {
      return Reflect.apply(super.upsert, this.#keeper(), args) as Promise<never>;
    }

    override upsertMany(...args: unknown[]): Promise<never> {
      return Reflect.apply(super.upsertMany, this.#keeper(), args) as Promise<never>;
    }

    #keeper(): this {
      const keepsNone = currentManager(this).global && !this.config.get('allowGlobalContext');
      return keepsNone ? this.fork({ keepTransactionContext: true }) : this;
    }

    override get schema(): string | undefined {
      return super.schema;
    }

    override set schema(schema: string | null | undefined) {
      warnWithoutScope(this, 'schema');
      super.schema = schema;
    }

    override addFilter(options: never): void {
      warnWithoutScope(this, 'addFilter()');
      super.addFilter(options);
    }

    override setFlushMode(...args: Parameters<EntityManager['setFlushMode']>): void {
      warnWithoutScope(this, 'setFlushMode()');
      super.setFlushMode(...args);
    }

    override setTransactionContext(context: unknown): void {
      // Every later request would run in that transaction.
      if (context && reachesEveryScope(this)) throw noScope(service);
      super.setTransactionContext(context);
    }
  }
  return PurveyEntityManager as unknown as typeof EntityManager;
}

function committing(em: EntityManager, run: () => Promise<void>, end?: () => void): Promise<void> {
  const call = new CommittingCall();
  call.watch(em);
  return call.run(em, run, end);
}

/** Those of `entities` that no flush has deleted. */
function stillManaged(em: EntityManager, entities: object): object[] {
  const identityMap = em.getUnitOfWork(false).getIdentityMap();
  return Utils.asArray(entities)
    .map((entity): object => Reference.unwrapReference(entity))
    .filter((entity) => identityMap.getByEntity(entity) === entity);
}

function noScope(service: string): ServiceError {
  const message =
    `[NO_SCOPE] "${service}" was used outside any scope, or after its scope ended, so it has no unit of work.\n` +
    '  Fix: wrap the work in services.runInScope({}, async () => { ... }). Requests, commands and ' +
    'onBootstrap hooks are given a scope; factories and timers are not.';
  return new ServiceError({ code: 'NO_SCOPE', path: [service], message });
}

function settingWithoutScope(service: string, setter: string, label: string): string {
  return (
    `${setter} of "${service}" was used outside any scope, so it applies to every later request.\n` +
    '  Fix: for one job, use it inside services.runInScope() or on em.fork(). For all, use it in a shared ' +
    `service's factory, or set dbSchema, filters or flushMode under "${label}".`
  );
}
