import { OrmError } from '../errors.js';

// A query that its own transaction did not await is only delayed, so it gets a moment before it is refused.
const OWN_IDLE_LIMIT_MS = 2_000;
const OTHER_IDLE_LIMIT_MS = 30_000;
const CHECK_INTERVAL_MS = 25;

/** How a caller stands to the transaction that has the connection. */
export interface Caller {
  /** Whether the caller runs in it. */
  isInside(): boolean;
  /** Lets the caller in beside it, if that waits for the caller. Returns whether it did. */
  tryToBorrow(): boolean;
}

interface Waiter {
  readonly caller: Caller;
  /** The queue's tick at which it came. */
  readonly since: number;
  grant(): void;
  refuse(error: Error): void;
}

/** Hands out PGlite's one connection in order, and refuses a wait that would never end. */
export class ConnectionQueue {
  readonly #waiting = new Set<Waiter>();
  #held = false;
  #timer: NodeJS.Timeout | undefined;
  // Ticks are counted instead of reading a clock, since PGlite blocks the event loop during a long query.
  #ticks = 0;
  #lastActive = 0;

  takeIfFree(): boolean {
    return !this.#held && (this.#held = true);
  }

  /** Resolves when the caller holds the connection, or has borrowed it. */
  async wait(caller: Caller): Promise<void> {
    if (caller.tryToBorrow()) return;
    this.#timer ??= setInterval(() => this.#tick(), CHECK_INTERVAL_MS);
    return new Promise((grant, refuse) => this.#waiting.add({ caller, since: this.#ticks, grant, refuse }));
  }

  get isHeld(): boolean {
    return this.#held;
  }

  /** Notes that the holder is still at work. */
  touch(): void {
    this.#lastActive = this.#ticks;
  }

  release(): void {
    this.touch();
    const [next] = this.#waiting;
    this.#held = next !== undefined;
    if (next) this.#remove(next).grant();
  }

  /** A transaction may begin to wait for a caller that is in the queue already, and is idle from then on. */
  #tick(): void {
    if (this.#ticks++ === this.#lastActive) return;
    for (const waiter of this.#waiting) {
      if (waiter.caller.tryToBorrow()) return this.#remove(waiter).grant();
      const idle = (this.#ticks - Math.max(this.#lastActive, waiter.since)) * CHECK_INTERVAL_MS;
      if (idle < OWN_IDLE_LIMIT_MS) continue;
      if (waiter.caller.isInside()) this.#remove(waiter).refuse(ownTransaction());
      else if (idle >= OTHER_IDLE_LIMIT_MS) this.#remove(waiter).refuse(idleTransaction());
    }
  }

  #remove(waiter: Waiter): Waiter {
    this.#waiting.delete(waiter);
    if (this.#waiting.size === 0) this.#timer = void clearInterval(this.#timer);
    return waiter;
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
        'REQUIRES_NEW or NOT_SUPPORTED; or do this in afterCommit(); or use a PostgreSQL server.',
    },
  );
}

function idleTransaction(): OrmError {
  return new OrmError(
    'DATABASE_DEADLOCK',
    'The embedded database (PGlite) has a single connection, and a transaction has held it for ' +
      `${OTHER_IDLE_LIMIT_MS / 1000} s without running a query. It may be waiting for this one.`,
    {
      fix:
        'end every em.begin(), and do not wait inside a transaction for other services, or for the queries of ' +
        "a shared service's timers.",
    },
  );
}
