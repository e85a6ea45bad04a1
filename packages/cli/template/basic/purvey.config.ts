import type { ApplicationOptions } from '@purvey/application';
import { greetingModule } from './src/greeting/module.js';

// The application, its tests and the purvey command all start from these options.
export default {
  modules: [greetingModule],
  baseDir: import.meta.dirname,
  configDir: 'config',
  strict: true, // a warning, such as one of a misspelt key, stops the boot
} satisfies ApplicationOptions;
