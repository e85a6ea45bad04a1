import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from '@mikro-orm/core';

interface Queue {
  /** Settles when the last write in it has. */
  end: Promise<unknown> | undefined;
}

/** The time during which one write has a unit of work to itself. The writes that its listeners start queue on it. */
interface Turn extends Queue {
  readonly unitOfWork: object;
  readonly outer: Turn | undefined;
  readonly note: unknown;
  open: boolean;
}

const turns = new AsyncLocalStorage<Turn>();
const queues = new WeakMap<object, Queue>();

/**
 * Runs `work` once the earlier writes of the current unit of work have settled. A flush writes all that is
 * pending, so two writes that overlapped would fail or succeed on each other's rows.
 *
 * @param note What {@link noteOfTurn} gives while `work` runs.
 */
export function inTurn<R>(em: EntityManager, work: () => Promise<R>, note?: unknown): Promise<R> {
  const unitOfWork = em.getUnitOfWork();
  const outer = nearest(() => true);
  const turn: Turn = { unitOfWork, outer, note, open: true, end: undefined };
  const queue = nearest((each) => each.unitOfWork === unitOfWork) ?? queueOf(unitOfWork);
  const result = Promise.resolve(queue.end).then(() => turns.run(turn, work));
  const close = (): Promise<unknown> | undefined => {
    turn.open = false;
    // A listener may have started a write without awaiting it.
    return turn.end;
  };
  queue.end = result.then(close, close);
  return result;
}

/** The note of the innermost turn, if that is still running. */
export function noteOfTurn(): unknown {
  const turn = turns.getStore();
  return turn?.open ? turn.note : undefined;
}

function queueOf(unitOfWork: object): Queue {
  let queue = queues.get(unitOfWork);
  if (!queue) queues.set(unitOfWork, (queue = { end: undefined }));
  return queue;
}

function nearest(fits: (turn: Turn) => boolean): Turn | undefined {
  let turn = turns.getStore();
  while (turn !== undefined && !(turn.open && fits(turn))) turn = turn.outer;
  return turn;
}
