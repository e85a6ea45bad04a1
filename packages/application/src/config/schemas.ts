import type { Problem } from '@purvey/service-manager';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { LoadedModule } from '../modules.js';
import type { Source } from './layer.js';
import type { Merged } from './merge.js';
import type { Origins } from './origins.js';
import { problem, problemsOf } from './problems.js';
import { maskText } from './secrets.js';
import { isPlainObject, keysOf, own, type Path, pathText, put, rewrite } from './values.js';

/** Validates each module's sections, and puts the schemas' output in their place. */
export async function applySchemas(
  modules: readonly LoadedModule[],
  { config, origins }: Merged,
  problems: Problem[],
): Promise<void> {
  const written = { ...config };
  const validated = new Set<string>();
  // A variable that is missing has been reported; its schema would only say so again.
  const reported = new Set(problems.map(({ path }) => path.map(String).join('.')));

  for (const { module, source } of modules) {
    for (const [key, schema] of Object.entries(module.configSchema ?? {})) {
      const section = own(written, key);
      try {
        const result = await validate(schema, section);
        for (const issue of result.issues ?? []) {
          const path = [
            key,
            ...(issue.path ?? []).map((part) => (typeof part === 'object' ? part.key : part)),
          ];
          if (reported.has(pathText(path))) continue;
          const value = path.reduce(own, written);
          const what = `${pathText(path)} does not fit the schema of ${source.name}: ${withoutValues(issue.message, value)}`;
          // A key that is missing is laid to whoever last wrote the table around it.
          const present = path.filter(
            (_key, end) => path.slice(0, end + 1).reduce(own, written) !== undefined,
          );
          problems.push(problem(what, { path, source: origins.nearest(present)?.name }));
        }
        if (result.issues || result.value === undefined) continue;
        creditDefaults(section, result.value, origins, key, source);
        // Each schema sees the section as written, so that one cannot strip the keys of another.
        put(config, key, validated.has(key) ? overlay(config[key], result.value, section) : result.value);
        validated.add(key);
      } catch (error) {
        problems.push(
          ...problemsOf(error, `The schema for "${key}" failed`, { source: source.name, path: [key] }),
        );
      }
    }
  }
}

/** A section that no layer wrote is also tried as `{}`, so that its keys get their defaults. */
async function validate(
  schema: StandardSchemaV1,
  section: unknown,
): Promise<StandardSchemaV1.Result<unknown>> {
  const result = await schema['~standard'].validate(section);
  if (section !== undefined || !result.issues) return result;
  const empty = await schema['~standard'].validate({});
  return !empty.issues || empty.issues.some((issue) => issue.path?.length) ? empty : result;
}

/** Some libraries quote what they received, and any value may be a secret. */
function withoutValues(message: string, value: unknown): string {
  let text = message;
  rewrite(value, (each) => {
    if (typeof each !== 'string' || each === '') return each;
    for (const quoted of [JSON.stringify(each), `"${each}"`, `'${each}'`])
      text = text.replaceAll(quoted, '"***"');
    if (each.length >= 8) text = text.replaceAll(each, '***');
    return each;
  });
  return maskText(text);
}

function overlay(earlier: unknown, later: unknown, written: unknown): unknown {
  if (!isPlainObject(earlier) || !isPlainObject(later))
    return later === written && earlier !== undefined ? earlier : later;
  const result = { ...earlier };
  for (const key of keysOf(later))
    put(result, key, overlay(own(earlier, key), later[key], own(written, key)));
  return result;
}

function creditDefaults(
  before: unknown,
  after: unknown,
  parent: Origins,
  key: Path[number],
  source: Source,
): void {
  if (before === after) return;
  const origin = parent.set(key, before === undefined ? source : (parent.nearest([key]) ?? source));
  if (before === undefined) origin.clear();
  if (!isPlainObject(before) || !isPlainObject(after)) return;
  for (const child of keysOf(after)) creditDefaults(own(before, child), after[child], origin, child, source);
}
