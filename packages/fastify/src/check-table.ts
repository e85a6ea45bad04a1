import { type Application, configProblem } from '@purvey/application';
import { isTable, nearest, type Problem } from '@purvey/service-manager';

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
  if (!isTable(table)) return [configProblem(app, path, 'must be a table of keys and values.')];
  const known = Object.keys(rules);
  return [...new Set([...Object.keys(table), ...required])].flatMap((key) => {
    if (!known.includes(key))
      return configProblem(app, [...path, key], 'is not a known key.', nearest(key, known));
    const [accepts, expected] = rules[key]!;
    const fine = table[key] === undefined ? !required.includes(key) : accepts(table[key]);
    return fine ? [] : configProblem(app, [...path, key], `must be ${expected}.`);
  });
}
