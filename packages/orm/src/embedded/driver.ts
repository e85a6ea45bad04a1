import type { Configuration, Dictionary } from '@mikro-orm/core';
import { PgliteConnection, PgliteDriver } from '@mikro-orm/pglite';
import { PostgresAdapter } from 'kysely';
import type { PGliteDialect } from 'kysely';
import { guardTransactions, withDriver } from '../guarded-dialect.js';
import { keepingExitCode } from './pglite.js';
import { enclosed } from './turns.js';
import type { Turns } from './turns.js';

class EmbeddedConnection extends PgliteConnection {
  readonly #createTurns: () => Turns;
  #turns: Turns | undefined;

  constructor(config: Configuration, createTurns: () => Turns) {
    super(config);
    this.#createTurns = createTurns;
  }

  override transactional<T>(
    run: Parameters<typeof PgliteConnection.prototype.transactional<T>>[0],
    options?: Parameters<PgliteConnection['begin']>[0],
  ): Promise<T> {
    const call = (): Promise<T> => super.transactional(run, options);
    return options?.ctx ? call() : enclosed(call);
  }

  override createKyselyDialect(overrides: Dictionary): PGliteDialect {
    const dialect = withDriver(super.createKyselyDialect(overrides), (driver) => {
      this.#turns = this.#createTurns();
      this.#turns.install(driver);
      guardTransactions(driver);
    });
    // PGlite's own adapter would add a second queue, which cannot give up.
    return { ...dialect, createAdapter: () => new PostgresAdapter() } as PGliteDialect;
  }

  /** A query would wait behind a transaction, which shows in itself that the database works. */
  override async checkConnection(): ReturnType<PgliteConnection['checkConnection']> {
    return this.#turns?.isBusy ? { ok: true } : super.checkConnection();
  }

  override close(force?: boolean): Promise<void> {
    return keepingExitCode(() => super.close(force));
  }
}

/** MikroORM's PGlite driver, with a connection that explains a deadlock instead of hanging. */
export function embeddedDriver(createTurns: () => Turns): typeof PgliteDriver {
  return class EmbeddedDriver extends PgliteDriver {
    protected override readonly connection: PgliteConnection = new EmbeddedConnection(
      this.config,
      createTurns,
    );
  };
}
