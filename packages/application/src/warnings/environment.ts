import type { ConfigContext, ConfigWarning } from '../types.js';
import { isMisspelling } from './spelling.js';
import { warning } from './warning.js';

/** The usual environments, each with its usual short names. */
const ENVIRONMENTS = new Map([
  ['production', ['prod', 'prd']],
  ['development', ['dev', 'devel', 'develop']],
  ['test', ['testing', 'tests']],
  ['staging', ['stage', 'stg']],
]);

/** The usual environment that a name stands for, in whatever spelling. */
export function usualEnvironment(name: string): string | undefined {
  // An env file of Docker's keeps the quotes around a value.
  const word = name
    .trim()
    .toLowerCase()
    .replace(/^(["'])(.*)\1$/, '$2');
  for (const [usual, short] of ENVIRONMENTS)
    if (word === usual || short.includes(word) || isMisspelling(word, usual, 8)) return usual;
  return undefined;
}

/** `live` does, and so does `prod-eu`, which is one of several and so no other spelling of `production`. */
function meansProduction(name: string): boolean {
  return (
    /^live$/i.test(name) ||
    usualEnvironment(name.replace(/[-_.](?!(test|like|copy)\b).*/, '')) === 'production'
  );
}

/** Warns of a name that means production, but that the guards for production do not know. */
export function unclearEnvironment({ environment, env }: ConfigContext): ConfigWarning[] {
  const variable = env.NODE_ENV?.trim() ?? '';
  if (environment === 'production' || variable === 'production') return [];
  const name = [variable, environment].find(meansProduction);
  if (name === undefined) return [];
  const [file, key] = name === variable ? ['the environment', 'NODE_ENV'] : ['the options', 'environment'];
  const what =
    `${key} is "${name}", which is not "production". What guards production, such as the refusal of ` +
    'a database in memory, is off, and files named for production may not be read.';
  return [warning({ code: 'UNCLEAR_ENVIRONMENT', file, key, what, fix: 'set NODE_ENV to "production".' })];
}
