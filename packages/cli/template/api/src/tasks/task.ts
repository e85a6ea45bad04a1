import { defineEntity, type InferEntity, p } from '@mikro-orm/core';

export const Task = defineEntity({
  name: 'Task',
  properties: {
    id: p.integer().primary(),
    title: p.string(),
    done: p.boolean().default(false),
  },
});

export type Task = InferEntity<typeof Task>;
