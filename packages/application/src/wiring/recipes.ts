import {
  allPlugins,
  call,
  construct,
  maybe,
  option,
  plugin,
  requester,
  setting,
} from '@purvey/service-manager';
import { ConfigError, type Details, problem, unknownKeys } from '../config/problems.js';
import { isList, isPlainObject, type Path, type Table } from '../config/values.js';

type Target = (value: unknown, path: Path) => unknown;

/** Whether a factory is a recipe written as data. A factory object has `create`. */
export function isDataRecipe(value: unknown): value is Table {
  return isPlainObject(value) && typeof value.create !== 'function';
}

/** Turns `{ class, inject }` or `{ call, inject }` into a recipe. `target` resolves a specifier. */
export function readRecipe(
  data: Table,
  where: Required<Pick<Details, 'source' | 'path'>>,
  target: Target,
): unknown {
  const problems = unknownKeys(data, ['class', 'call', 'inject'], 'A recipe', where);
  const key = 'class' in data ? 'class' : 'call';
  if ('class' in data === 'call' in data || !['string', 'function'].includes(typeof data[key])) {
    const fix = 'write { class: ./file.js#Name, inject: [...] }. A later layer repeats the whole recipe.';
    problems.push(problem('A recipe needs a specifier under either "class" or "call".', { ...where, fix }));
  }
  const inject = data.inject ?? [];
  if (!isList(inject))
    problems.push(problem('"inject" must be a list.', { ...where, path: [...where.path, 'inject'] }));

  const deps = (isList(inject) ? inject : []).map((written, index) => {
    const dep = readDependency(written);
    if (dep !== undefined) return dep;
    const fix =
      'write a name, { maybe: name }, { setting: a.b }, { setting: a.b, default: … }, ' +
      '{ plugin: name, from: manager }, { allPlugins: manager }, { option: key } or { requester: true }.';
    problems.push(
      problem('This is not a dependency.', { ...where, path: [...where.path, 'inject', index], fix }),
    );
  });

  if (problems.length > 0) throw new ConfigError(problems);
  const recipe = (key === 'class' ? construct : call) as (target: unknown, deps: unknown[]) => unknown;
  return recipe(target(data[key], [...where.path, key]), deps);
}

function readDependency(dep: unknown): unknown {
  if (typeof dep === 'symbol' || typeof dep === 'function' || isText(dep)) return dep;
  // In code, the helpers themselves may stand in the list.
  if (!isPlainObject(dep)) return typeof dep === 'object' && dep !== null && !isList(dep) ? dep : undefined;

  const shape = Object.keys(dep).sort().join();
  if (shape === 'maybe' && isText(dep.maybe)) return maybe(dep.maybe);
  if (shape === 'option' && isText(dep.option)) return option(dep.option);
  if (shape === 'allPlugins' && isText(dep.allPlugins)) return allPlugins(dep.allPlugins);
  if (shape === 'requester' && dep.requester === true) return requester();
  if (shape === 'setting' && isText(dep.setting)) return setting(dep.setting);
  if (shape === 'default,setting' && isText(dep.setting)) return setting(dep.setting, dep.default);
  if (shape === 'from,plugin' && isText(dep.from) && isText(dep.plugin)) return plugin(dep.from, dep.plugin);
  return undefined;
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
