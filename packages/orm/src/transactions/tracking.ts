import { EventType, TransactionContext } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/core';
import type { AbstractSqlConnection } from '@mikro-orm/postgresql';
import type { UnitsOfWork } from '../context.js';
import { managerOf } from '../internals.js';
import { onCommit } from './after-commit.js';
import { rememberFlush } from './restore-point.js';
import { TransactionState } from './state.js';

/**
 * Keeps a {@link TransactionState} for each transaction on `connection`, which they all pass through. It also sends
 * the events of their end, so that the subscribers to a finished transaction run outside it.
 */
export function trackTransactions(connection: AbstractSqlConnection, units: UnitsOfWork): void {
  const begin = connection.begin.bind(connection);
  const commit = connection.commit.bind(connection);
  const rollback = connection.rollback.bind(connection);
  const execute = connection.execute.bind(connection);
  const stream = connection.stream.bind(connection);

  connection.begin = async (options = {}) => {
    const parent = TransactionState.of(options.ctx);
    parent?.assertOpen();
    const context = await begin(options);
    const em = options.eventBroadcaster && managerOf(options.eventBroadcaster);
    const state = new TransactionState(context, parent, em);
    if (em && units.isFlushing(em)) state.undo = rememberFlush(em);
    return context;
  };

  connection.commit = async (context, events, logging) => {
    const state = TransactionState.of(context);
    if (!state) return commit(context, events, logging);
    if (state.status === 'rolled back') return;
    await events?.dispatchEvent(EventType.beforeTransactionCommit, context);
    state.assertCommittable();
    await state.drain();
    state.parent?.assertOpen();
    await commit(context, undefined, logging);

    const em = events && managerOf(events);
    if (!state.parent && em?.getTransactionContext() === context) em.resetTransactionContext();
    state.end('committed');
    const announce = async () => events?.dispatchEvent(EventType.afterTransactionCommit, context);
    if (state.parent) return announce();
    const after = em ?? units.fork();
    await onCommit(after, state.callbacks.splice(0), () => units.afterCommit(after, announce));
  };

  connection.rollback = async (context, events, logging) => {
    const state = TransactionState.of(context);
    if (!state) return rollback(context, events, logging);
    // MikroORM asks for this also when something fails after the commit.
    if (state.status === 'committed' || state.status === 'rolled back') return;
    try {
      await events?.dispatchEvent(EventType.beforeTransactionRollback, context);
    } finally {
      await state.drain();
      try {
        if (!state.parent?.hasEnded) await rollback(context, undefined, logging);
      } finally {
        state.end('rolled back');
      }
    }
    if (!events) return;
    const announce = () => events.dispatchEvent(EventType.afterTransactionRollback, context);
    await (state.parent ? announce() : units.afterRollback(managerOf(events), announce));
  };

  connection.execute = (async (query, params, method, context, logging) => {
    const state = TransactionState.of(context);
    state?.assertOpen();
    const statement = execute(query, params, method, context, logging);
    state?.track(statement, () => !isSelect(query), callersTransaction());
    return statement;
  }) as typeof execute;

  connection.stream = async function* (query, params, context, ...rest) {
    TransactionState.of(context)?.assertOpen();
    yield* stream(query, params, context, ...rest);
  } as typeof stream;
}

function callersTransaction(): TransactionState | undefined {
  const em: EntityManager | undefined = TransactionContext.currentTransactionContext()?.em;
  return TransactionState.begunBy(em);
}

function isSelect(query: Parameters<AbstractSqlConnection['execute']>[0]): boolean {
  const sql = typeof query === 'string' ? query : 'sql' in query ? query.sql : query.compile().sql;
  return /^[\s(]*select\b/i.test(sql);
}
