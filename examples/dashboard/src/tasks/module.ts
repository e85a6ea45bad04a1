import { defineModule } from '@purvey/application';
import { construct } from '@purvey/service-manager';
import { z } from 'zod';
import { accountsModule } from '../accounts/module.js';
import { localeFolder } from '../i18n/module.js';
import { Task } from './task.js';
import { TasksWidget } from './tasks-widget.js';
import { Tasks } from './tasks.js';

export const tasksModule = defineModule({
  name: 'tasks',
  requires: [accountsModule],
  config: {
    orm: { entities: [Task] },
    translations: localeFolder('tasks'),
    domainServices: { factories: { Tasks: construct(Tasks, ['visitor']) } },
    widgets: { factories: { tasks: construct(TasksWidget, ['domain.Tasks']) } },
    rpc: {
      tasks: {
        service: 'domain.Tasks',
        methods: {
          open: z.object({}),
          add: z.object({ title: z.string().trim().min(1), due: z.string().optional() }),
          complete: z.object({ id: z.int() }),
        },
      },
    },
  },
});
