import type { Project } from './project.js';
import type { Terminal } from './terminal.js';

/** What every command works with. */
export interface Context {
  readonly terminal: Terminal;
  readonly project: Project;
  /** Whether `--json` was given. */
  readonly json: boolean;
}
