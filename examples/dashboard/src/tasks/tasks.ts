import { EntityService } from '@purvey/domain';
import type { Visitor } from '../accounts/visitor.js';
import { Task } from './task.js';

export interface TaskSummary {
  id: number;
  title: string;
  due: string | null;
}

const summarize = ({ id, title, due }: Task): TaskSummary => ({ id, title, due: due ?? null });

/** The signed-in user's tasks. The default filter keeps everyone else's out of every lookup. */
export class Tasks extends EntityService<Task> {
  readonly entity = Task;
  protected override readonly defaultOrder = { due: 'asc', id: 'asc' } as const;
  protected override readonly defaultFilters = {
    mine: (): object => ({ owner: this.visitor.signedIn().id }),
  };

  constructor(private readonly visitor: Visitor) {
    super();
  }

  async open(): Promise<TaskSummary[]> {
    return (await this.find({ done: false })).map(summarize);
  }

  async add({ title, due }: { title: string; due?: string }): Promise<TaskSummary> {
    return summarize(await this.create({ title, due, owner: this.visitor.signedIn() }));
  }

  async complete({ id }: { id: number }): Promise<void> {
    await this.update(id, { done: true });
  }
}
