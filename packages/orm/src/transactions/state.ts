import type { EntityManager } from '@mikro-orm/core';
import { OrmError } from '../errors.js';
import { privateField } from '../private-field.js';

/** Work that waits for a commit. It is given the manager that it should use. */
export type Callback = (em: EntityManager) => unknown;

const byContext = privateField<object, TransactionState>();
const byManager = privateField<EntityManager, TransactionState>();

/** What is known of one transaction or savepoint, whichever way it was begun. */
export class TransactionState {
  /** The transaction or savepoint that a savepoint is in. */
  readonly parent: TransactionState | undefined;
  readonly callbacks: Callback[] = [];
  /** A savepoint is committed when it is released. */
  status: 'open' | 'ending' | 'committed' | 'rolled back' = 'open';
  /** Puts back what a flush took for written. */
  undo: (() => void) | undefined;
  /** The statements under way and the open savepoints, both of the whole transaction. */
  readonly #statements: Set<Promise<unknown>>;
  readonly #savepoints: Set<TransactionState>;
  #hasWritten = false;
  /** Whether rolling back to this savepoint would undo more or less than its own writes. */
  #overlaps = false;
  #undidWrongWrites = false;

  /** `context` is what MikroORM calls the transaction context. */
  constructor(context: object, parent?: TransactionState, em?: EntityManager) {
    this.parent = parent;
    this.#statements = parent ? parent.#statements : new Set();
    this.#savepoints = parent ? parent.#savepoints : new Set();
    byContext.set(context, this);
    if (em) byManager.set(em, this);
    if (!parent) return;
    // MikroORM names a savepoint for its depth, so of two side by side each may be taken for the other.
    for (const other of this.#savepoints) {
      if (!this.#isWithin(other) && (other.#hasWritten || other.#overlaps)) {
        this.#overlaps = other.#overlaps = true;
      }
    }
    this.#savepoints.add(this);
  }

  static of(context: unknown): TransactionState | undefined {
    return byContext.get(context as object);
  }

  /** The one that `em` began last. */
  static begunBy(em: EntityManager | undefined): TransactionState | undefined {
    return byManager.get(em);
  }

  /** The transaction or savepoint whose end decides about this one's writes. */
  get deciding(): TransactionState {
    const { parent, status } = this;
    if (!parent || status === 'rolled back') return this;
    return status === 'committed' || parent.hasEnded ? parent.deciding : this;
  }

  /** Whether it takes no more statements. */
  get hasEnded(): boolean {
    return this.deciding.status !== 'open';
  }

  /** Whether its outcome is known. One whose COMMIT failed has ended, but is not over until it is rolled back. */
  get isOver(): boolean {
    return this.hasEnded && this.deciding.status !== 'ending';
  }

  /** Kysely does not check a savepoint, whose connection may by now be in another caller's transaction. */
  assertOpen(): void {
    const { status } = this.deciding;
    if (status === 'open') return;
    throw new OrmError('TRANSACTION_ENDED', `Transaction is already ${status}, so this was not run.`, {
      fix: 'await all work inside the transaction, or start it with afterCommit(em, ...).',
    });
  }

  assertCommittable(): void {
    this.assertOpen();
    if (!this.#undidWrongWrites) return;
    throw new OrmError(
      'TRANSACTION_ABORTED',
      'Nothing was committed, because a nested transaction was rolled back while other work wrote beside it. ' +
        'A savepoint undoes all that follows it, whoever wrote it.',
      { fix: 'inside a transaction, await each nested em.transactional() before starting other work.' },
    );
  }

  /** Notes a statement. `caller` is the transaction whose callback sent it, if that is another. */
  track(statement: Promise<unknown>, writes: () => boolean, caller: TransactionState = this): void {
    const forget = (): unknown => this.#statements.delete(statement);
    this.#statements.add(statement);
    statement.then(forget, forget);
    if (this.#savepoints.size === 0 || !writes()) return;
    for (const savepoint of this.#savepoints) {
      if (this.#isWithin(savepoint) || caller.#isWithin(savepoint)) savepoint.#hasWritten = true;
      else savepoint.#overlaps = true;
    }
  }

  /** Refuses further statements, and waits for those under way: one that followed the end would be outside. */
  async drain(): Promise<void> {
    this.status = 'ending';
    if (this.#statements.size > 0) await Promise.allSettled(this.#statements);
  }

  end(status: 'committed' | 'rolled back'): void {
    this.status = status;
    this.#savepoints.delete(this);
    if (status === 'rolled back') this.undo?.();
    this.undo = undefined;
    if (!this.parent) return;
    const outer = this.parent.deciding;
    if (status === 'committed') outer.callbacks.push(...this.callbacks.splice(0));
    else if (this.#overlaps) outer.#undidWrongWrites = true;
  }

  #isWithin(other: TransactionState): boolean {
    return this === other || (this.parent !== undefined && this.parent.#isWithin(other));
  }
}
