import type { Problem } from '@purvey/service-manager';
import { labelled } from './config/problems.js';
import type { Application } from './types.js';

/** For a module's `check`: a problem that reads "`path` `text`", and names the file or module that set the value. */
export function configProblem(
  app: Application,
  path: readonly string[],
  text: string,
  similar: readonly string[] = [],
): Problem {
  const key = path.join('.');
  const source = app.originOf(path) ?? app.originOf(path.slice(0, -1));
  return {
    code: 'INVALID_CONFIG',
    path: [key],
    message: labelled('INVALID_CONFIG', `${key} ${text}`, { source, similar }),
  };
}
