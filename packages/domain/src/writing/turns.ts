import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from '@mikro-orm/core';

/** The time during which one write has a unit of work to itself. */
interface Turn {
  readonly unitOfWork: object;
  readonly outer: Turn | undefined;
  readonly note: unknown;
  open: boolean;
}

const turns = new AsyncLocalStorage<Turn>();
/** The end of the queue for a unit of work, or for the writes that a turn's own listeners start. */
const queues = new WeakMap<object, Promise<unknown>>();

/**
 * Runs `work` once the earlier writes of the current unit of work have settled. A flush writes all that is
 * pending, so two writes that overlapped would fail or succeed on each other's rows.
 *
 * @param note What {@link noteOfTurn} gives while `work` runs.
 */
export function inTurn<R>(em: EntityManager, work: () => Promise<R>, note?: unknown): Promise<R> {
  const unitOfWork = em.getUnitOfWork();
  const outer = nearest(() => true);
  const turn: Turn = { unitOfWork, outer, note, open: true };
  const queue = nearest((each) => each.unitOfWork === unitOfWork) ?? unitOfWork;
  const result = Promise.resolve(queues.get(queue)).then(() => turns.run(turn, work));
  const close = (): Promise<unknown> | undefined => {
    turn.open = false;
    // A listener may have started a write without awaiting it.
    return queues.get(turn);
  };
  queues.set(queue, result.then(close, close));
  return result;
}

/** The note of the innermost turn, if that is still running. */
export function noteOfTurn(): unknown {
  const turn = turns.getStore();
  return turn?.open ? turn.note : undefined;
}

function nearest(fits: (turn: Turn) => boolean): Turn | undefined {
  let turn = turns.getStore();
  while (turn !== undefined && !(turn.open && fits(turn))) turn = turn.outer;
  return turn;
}
