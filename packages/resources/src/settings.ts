import { type Application, configProblem } from '@purvey/application';
import { isName, isTable, nearest, type Problem } from '@purvey/service-manager';
import { ACTIONS, type ResourceConfig } from './config.js';

/** What is wrong with the config value at `path`. The text completes a sentence that the path begins. */
export interface Mistake {
  readonly path: readonly (string | number)[];
  readonly text: string;
  readonly similar?: readonly string[];
}

/** A test of one value, and the words that complete "must be". */
export type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

export const TEXT: Rule = [isText, 'text'];
export const TABLE: Rule = [isTable, 'a table of keys and values'];
export const PATH: Rule = [
  (value: unknown): boolean => isText(value) && /^(\/[^/:*?#\s]+)+$/.test(value),
  'a path such as "/api/cars", with no parameter and no slash at its end',
];
const PATHS: Rule = [(value) => Array.isArray(value) && value.every(isText), 'a list of paths'];

const RESOURCE: Record<keyof ResourceConfig, Rule> = {
  service: [isText, 'the name of a domain service'],
  entity: [(value) => isName(value) || isTable(value), 'an entity or its name'],
  path: PATH,
  actions: [(value) => Array.isArray(value) || isTable(value), 'a list or a table of actions'],
  fields: [(value) => PATHS[0](value) && (value as string[]).length > 0, 'a list of the paths to send'],
  filter: PATHS,
  sort: PATHS,
  paging: [(value) => value === 'number' || value === 'cursor', '"number" or "cursor"'],
  meta: TABLE,
};

const ACTION: Record<string, Rule> = {
  controller: [isName, "a controller's name"],
  action: TEXT,
  meta: TABLE,
  options: TABLE,
};

/** The entries of `resources` that have the right form, and what is wrong with the others. */
export function readResources(table: unknown): {
  resources: Map<string, ResourceConfig>;
  mistakes: Mistake[];
} {
  const resources = new Map<string, ResourceConfig>();
  const mistakes: Mistake[] = [];
  if (!isTable(table ?? {})) mistakes.push({ path: ['resources'], text: 'must be a table of resources.' });
  for (const [name, resource] of Object.entries(isTable(table) ? table : {})) {
    const path = ['resources', name];
    const found = checkTable(path, resource, RESOURCE, ['service', 'fields']);
    if (!/^[a-z][\w-]*$/i.test(name)) {
      found.push({ path, text: 'needs a name of letters, digits, "_" and "-" that starts with a letter.' });
    }
    if (isTable(resource)) found.push(...checkActions([...path, 'actions'], resource.actions));
    if (found.length === 0) resources.set(name, resource as ResourceConfig);
    mistakes.push(...found);
  }
  return { resources, mistakes };
}

function checkActions(at: string[], actions: unknown): Mistake[] {
  const known = Object.keys(ACTIONS);
  return Object.entries(typeof actions === 'object' ? (actions ?? {}) : {}).flatMap(([key, value]) => {
    const path = [...at, key];
    const name: unknown = Array.isArray(actions) ? value : key;
    if (typeof name !== 'string' || !known.includes(name)) {
      const similar = typeof name === 'string' ? nearest(name, known) : [];
      return { path, text: `is not one of the actions ${known.join(', ')}.`, similar };
    }
    if (Array.isArray(actions) || typeof value === 'boolean') return [];
    return isTable(value)
      ? checkTable(path, value, ACTION)
      : { path, text: 'must be true, false or a table.' };
  });
}

/** Checks a table's keys and values. */
export function checkTable(
  at: readonly string[],
  table: unknown,
  rules: Readonly<Record<string, Rule>>,
  required: readonly string[] = [],
): Mistake[] {
  if (!isTable(table)) return [{ path: at, text: `must be ${TABLE[1]}.` }];
  const known = Object.keys(rules);
  const unknown = Object.keys(table).filter((key) => !known.includes(key));
  return [
    ...unknown.map((key) => ({
      path: [...at, key],
      text: 'is not a known key.',
      similar: nearest(key, known),
    })),
    ...Object.entries(rules)
      .filter(
        ([key, [accepts]]) => (table[key] !== undefined || required.includes(key)) && !accepts(table[key]),
      )
      .map(([key, [, expected]]) => ({ path: [...at, key], text: `must be ${expected}.` })),
  ];
}

/** A mistake as `check` reports it, with the module or file that made it. */
export function toProblem(app: Application, { path, text, similar }: Mistake): Problem {
  return configProblem(app, path.map(String), text, similar);
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
