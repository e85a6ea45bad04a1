import { types } from 'node:util';
import type { Problem } from '@purvey/service-manager';
import { ConfigError, problem, unknownKeys } from './config/problems.js';
import { describe, isList, isPlainObject } from './config/values.js';
import type { ApplicationOptions } from './types.js';

type Rule = readonly [expected: string, holds: (value: unknown) => boolean];

const path: Rule = [
  'a path or a file URL',
  (value) => (typeof value === 'string' && value !== '') || value instanceof URL,
];
const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];

const RULES: Record<keyof ApplicationOptions, Rule> = {
  modules: ['a list', isList],
  configDir: path,
  config: ['a plain object', isPlainObject],
  overrides: ['a plain object or a Map', (value) => isPlainObject(value) || types.isMap(value)],
  baseDir: path,
  environment: ['a name such as "production"', (value) => typeof value === 'string' && value !== ''],
  env: [
    'an object of variables (the environment\'s name is "environment")',
    (value) => typeof value === 'object' && value !== null,
  ],
  discover: flag,
  handleSignals: flag,
  shutdownTimeout: ['a positive number of milliseconds', (value) => typeof value === 'number' && value > 0],
  mode: ['"serve" or "command"', (value) => value === 'serve' || value === 'command'],
  strict: flag,
  ignoreWarnings: ['a list of { code, key }', (value) => isList(value) && value.every(isIgnoredWarning)],
  importer: ['a function such as (url) => import(url)', (value) => typeof value === 'function'],
};

function isIgnoredWarning(value: unknown): boolean {
  if (!isPlainObject(value)) return false;
  const { code, key = '', ...rest } = value;
  return typeof code === 'string' && typeof key === 'string' && Object.keys(rest).length === 0;
}

/** Refuses a Node that is too old and options that are misspelt or of the wrong type. */
export function checkOptions(options: ApplicationOptions): void {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 22 || (major === 22 && minor < 17)) {
    throw new Error(`Purvey needs Node 22.17 or later, and this is Node ${process.versions.node}.`);
  }
  if (typeof options !== 'object' || options === null || isList(options)) {
    throw new ConfigError([problem(`Expected options such as { modules }, but got ${describe(options)}.`)]);
  }

  const problems: Problem[] = unknownKeys(options, Object.keys(RULES), 'The options object');
  for (const [key, [expected, holds]] of Object.entries(RULES)) {
    const value: unknown = options[key as keyof ApplicationOptions];
    if (value !== undefined && !holds(value)) {
      problems.push(
        problem(`The option "${key}" must be ${expected}, but is ${describe(value)}.`, { path: [key] }),
      );
    }
  }
  if (problems.length > 0) throw new ConfigError(problems);
}
