import type { Problem } from '@purvey/service-manager';
import type { Doubt } from '../files/doubts.js';
import { isRemove, isReplace, payload, resets } from './markers.js';
import { problem, Unresolved } from './problems.js';
import { isPlainObject, OMIT, own, type Path, rewrite, type Table } from './values.js';
import type { VariableReader } from './variables.js';

/** Where a piece of configuration was written. */
export interface Source {
  /** As messages show it: `module billing`, `config/local.yaml`. */
  readonly name: string;
  /** Where its relative specifiers start. */
  readonly dir: string;
}

/** The configuration of one module, file or option. */
export interface Layer {
  readonly source: Source;
  readonly data: Table;
  /** What the parser of a data file noticed. */
  readonly doubts?: readonly Doubt[];
}

/** Puts values in the place of a layer's `$env` markers, and finds markers that are malformed. */
export function resolveLayer({ source, data }: Layer, variables: VariableReader, problems: Problem[]): Layer {
  // A variable's JSON is data: it cannot read other variables.
  let variableAt: Path | undefined;

  function visit(value: unknown, path: Path): unknown {
    if (!isPlainObject(value) || variableAt?.every((key, index) => path[index] === key)) return value;
    const where = { source: source.name, path: path.filter((key) => key !== '$replace') };
    const fail = (what: string): Unresolved => new Unresolved(problem(what, where));

    if (Object.hasOwn(value, '$env')) {
      const result = variables.read(value, where);
      // A default may name another variable. An optional one that is not set leaves earlier layers alone.
      if (result === undefined) return path.at(-1) === '$replace' ? undefined : OMIT;
      if (result === value.default) return visit(result, path);
      variableAt = path;
      return result;
    }
    if ((isReplace(value) || isRemove(value)) && Object.keys(value).length > 1) {
      return fail(`${isReplace(value) ? '$replace' : '$remove'} cannot have other keys beside it.`);
    }
    if (isRemove(value) && value.$remove !== true) return fail('$remove must be true.');
    return value;
  }

  if (!resets(data) && !Object.hasOwn(data, '$env')) return { source, data: rewrite(data, visit) as Table };
  problems.push(problem('A marker needs a key: it cannot be a whole layer.', { source: source.name }));
  return { source, data: {} };
}

/** The value at a path in the highest of the layers that has one. */
export function lastWritten(layers: readonly Layer[], path: Path): unknown {
  return layers
    .map(({ data }) => path.reduce((value: unknown, key) => payload(own(value, key)), data))
    .findLast((value) => value !== undefined);
}

/** Takes the placeholders out of a value, and reports them. */
export function withoutUnresolved(value: unknown, problems: Problem[]): unknown {
  const result = rewrite(value, (each) => {
    if (!Unresolved.is(each)) return each;
    problems.push(...each.problems);
    return OMIT;
  });
  return result === OMIT ? undefined : result;
}
