import { defineModule } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { Task } from './task.js';

export const tasksModule = defineModule({
  name: 'tasks',
  requires: [resourcesModule],
  config: {
    orm: { entities: [Task] },
    domainServices: { entities: { Task: { entity: Task, writable: ['title', 'done'] } } },
  },
});
