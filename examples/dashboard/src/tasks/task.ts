import { defineEntity, p } from '@mikro-orm/postgresql';
import { User } from '../accounts/entities.js';

const schema = defineEntity({
  name: 'Task',
  properties: {
    id: p.integer().primary(),
    owner: () => p.manyToOne(User).deleteRule('cascade'),
    title: p.string().length(80),
    due: p.date().nullable(),
    done: p.boolean().default(false),
  },
});

export class Task extends schema.class {}
schema.setClass(Task);
