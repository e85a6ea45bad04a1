import { OrmError } from '../errors.js';

// A query that its own transaction did not await is only delayed, so it gets a moment before it is refused.
const OWN_IDLE_LIMIT_MS = 2_000;
const OTHER_IDLE_LIMIT_MS = 30_000;
const CHECK_INTERVAL_MS = 500;

interface Waiter {
  readonly grant: () => void;
  readonly timer: NodeJS.Timeout;
}

/** Hands out PGlite's one connection in order, and refuses a wait that would never end. */
export class ConnectionQueue {
  readonly #waiting = new Set<Waiter>();
  #held = false;
  #activity = 0;

  /** `holdsIt` tells whether the connection is with a transaction that the caller itself runs in. */
  acquire(holdsIt: () => boolean): Promise<void> {
    if (!this.#held) {
      this.#held = true;
      return Promise.resolve();
    }
    return new Promise((grant, refuse) => {
      // Ticks are counted instead of reading a clock, since PGlite blocks the event loop during a long query.
      let idle = 0;
      let seen = this.#activity;
      const timer = setInterval(() => {
        idle = seen === this.#activity ? idle + CHECK_INTERVAL_MS : 0;
        seen = this.#activity;
        const own = holdsIt();
        if (idle < (own ? OWN_IDLE_LIMIT_MS : OTHER_IDLE_LIMIT_MS)) return;
        clearInterval(timer);
        this.#waiting.delete(waiter);
        refuse(own ? ownTransaction() : idleTransaction());
      }, CHECK_INTERVAL_MS);
      const waiter = { grant, timer };
      this.#waiting.add(waiter);
    });
  }

  get isHeld(): boolean {
    return this.#held;
  }

  /** Notes that the holder is still at work. */
  touch(): void {
    this.#activity++;
  }

  release(): void {
    this.touch();
    const [next] = this.#waiting;
    this.#held = next !== undefined;
    if (!next) return;
    this.#waiting.delete(next);
    clearInterval(next.timer);
    next.grant();
  }
}

function ownTransaction(): OrmError {
  return new OrmError(
    'DATABASE_DEADLOCK',
    'This query would wait forever. The embedded database (PGlite) has a single connection, the ' +
      "caller's own transaction holds it, and the query is not part of that transaction.",
    {
      fix:
        'use the injected entity manager or the one that transactional() passes in, not em.fork(), ' +
        'REQUIRES_NEW or NOT_SUPPORTED; or do this after the transaction; or use a PostgreSQL server.',
    },
  );
}

function idleTransaction(): OrmError {
  return new OrmError(
    'DATABASE_DEADLOCK',
    'The embedded database (PGlite) has a single connection, and a transaction has held it for ' +
      `${OTHER_IDLE_LIMIT_MS / 1000} s without running a query. It may be waiting for this one.`,
    { fix: 'end every em.begin(), and keep requests to other services out of transactions.' },
  );
}
