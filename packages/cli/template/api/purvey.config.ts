import type { ApplicationOptions } from '@purvey/application';
import { tasksModule } from './src/tasks/module.js';

// The application, its tests and the purvey command all start from these options.
export default {
  modules: [tasksModule],
  baseDir: import.meta.dirname,
  configDir: 'config',
  strict: true, // a warning, such as one of a misspelt key, stops the boot
} satisfies ApplicationOptions;
