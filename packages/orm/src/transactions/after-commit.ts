import type { EntityManager } from '@mikro-orm/core';
import { UnitsOfWork } from '../context.js';
import { OrmError, reasonOf } from '../errors.js';
import { currentManager } from '../internals.js';
import { privateField } from '../private-field.js';
import { TransactionState } from './state.js';
import type { Callback } from './state.js';

/**
 * Runs `callback` once, after the outermost transaction of `em` has committed, and never if that or the current
 * savepoint is rolled back. The call that commits waits for it, and fails with `AFTER_COMMIT_FAILED` if it throws.
 *
 * Outside a transaction and a flush, `callback` is called at once, and the returned promise is its own.
 */
export async function afterCommit(em: EntityManager, callback: () => unknown): Promise<void> {
  const units = UnitsOfWork.of(em);
  if (!units || typeof callback !== 'function') {
    throw new TypeError('afterCommit(em, callback) takes an entity manager of ormModule, and a function.');
  }
  const current = currentManager(em);
  const state = (TransactionState.of(current.getTransactionContext()) ?? openedBy(current))?.deciding;
  const flush = units.isFlushing(current) ? calls.get(current) : undefined;

  if (state?.status === 'committed') await units.afterCommit(units.fork(), callback);
  else if (state) state.callbacks.push(units.bindAfterCommit(callback));
  else if (flush) (flush.hasCommitted ? flush.due : flush.early).push(units.bindAfterCommit(callback));
  else await callback();
}

function openedBy(em: EntityManager): TransactionState | undefined {
  const state = TransactionState.begunBy(em);
  return state?.hasEnded ? undefined : state;
}

const calls = privateField<EntityManager, CommittingCall>();

/**
 * A call of `transactional()`, `flush()` or `commit()`. Callbacks wait until MikroORM has done with it, so that
 * they find the unit of work up to date and free to flush.
 */
export class CommittingCall {
  /** From the hooks of a flush that has not begun its transaction, and with no changes never will. */
  readonly early: Callback[] = [];
  readonly due: Callback[] = [];
  hasCommitted = false;
  #em: EntityManager | undefined;

  /** Takes on the commits of `em`, unless a call around this one has. */
  watch(em: EntityManager): void {
    if (!calls.get(em)) calls.set((this.#em = em), this);
  }

  /** Runs `call`, and then the callbacks, with `outer` if that is a unit of work outside any transaction. */
  async run<T>(outer: EntityManager, call: () => Promise<T>, beforeCallbacks?: () => void): Promise<T> {
    try {
      const result = await call();
      this.due.push(...this.early);
      return result;
    } finally {
      const em = this.#em;
      if (em) calls.set(em, undefined);
      beforeCallbacks?.();
      if (em && this.due.length > 0)
        await runAll(this.due, outer.global || outer.isInTransaction() ? em : outer);
    }
  }
}

/** Has the subscribers told of the commit of `em`'s transaction, and sees that `callbacks` run even if one fails. */
export async function onCommit(
  em: EntityManager,
  callbacks: Callback[],
  announce: () => Promise<void>,
): Promise<void> {
  const call = calls.get(em);
  if (call) {
    call.hasCommitted = true;
    call.due.push(...call.early.splice(0), ...callbacks);
  }
  try {
    await announce();
  } finally {
    if (!call) await runAll(callbacks, em);
  }
}

async function runAll(callbacks: Callback[], em: EntityManager): Promise<void> {
  const errors: unknown[] = [];
  for (const callback of callbacks) {
    try {
      await callback(em);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length === 0) return;
  throw new OrmError(
    'AFTER_COMMIT_FAILED',
    `The transaction is committed, but work that waited for it failed: ${errors.map(reasonOf).join('; ')}`,
    {
      fix: 'do not repeat the transaction. Catch inside the callback what its caller need not hear of.',
      cause: errors.length === 1 ? errors[0] : new AggregateError(errors),
    },
  );
}
