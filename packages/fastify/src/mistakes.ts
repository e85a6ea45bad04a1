import type { Application } from '@purvey/application';
import { isTable, nearest, type Problem } from '@purvey/service-manager';

/** A problem with the config value at `path`, naming the module or file that set it. */
export function mistake(app: Application, path: string[], text: string, similar: string[] = []): Problem {
  const origin = app.originOf(path) ?? app.originOf(path.slice(0, -1));
  const lines = [`[INVALID_CONFIG] ${path.join('.')} ${text}`];
  if (origin) lines.push(`  Declared:  in ${origin}`);
  if (similar.length > 0)
    lines.push(`  Similar:   ${similar.map((name) => JSON.stringify(name)).join(', ')}`);
  return { code: 'INVALID_CONFIG', path: [path.join('.')], message: lines.join('\n') };
}

/** A test of one value, and the words that complete "must be". */
export type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

/** Checks a table's keys and values. Values are never quoted, since some are secrets. */
export function checkTable(
  app: Application,
  path: string[],
  table: unknown,
  rules: Readonly<Record<string, Rule>>,
  required: string[] = [],
): Problem[] {
  if (!isTable(table)) return [mistake(app, path, 'must be a table of keys and values.')];
  const known = Object.keys(rules);
  return [...new Set([...Object.keys(table), ...required])].flatMap((key) => {
    if (!known.includes(key)) return mistake(app, [...path, key], 'is not a known key.', nearest(key, known));
    const [accepts, expected] = rules[key]!;
    const fine = table[key] === undefined ? !required.includes(key) : accepts(table[key]);
    return fine ? [] : mistake(app, [...path, key], `must be ${expected}.`);
  });
}
