import { isPlainObject, quote } from '../describe.js';
import { limits } from './limits.js';
import type { Condition, Expression, Operand } from './parser.js';
import { mistakeAt } from './tokens.js';

/** The values of one entry of the criteria. Names and positions mean nothing outside their entry. */
export interface Bindings {
  readonly positional: readonly unknown[];
  readonly named?: ReadonlyMap<string, unknown>;
}

export const NO_BINDINGS: Bindings = { positional: [] };

/** Sorts the value of the entry `{ [source]: given }` into positional and named values, leaving none unused. */
export function bind(source: string, expression: Expression, given: unknown): Bindings {
  const { syntax, positional: wanted, names } = expression;
  if (syntax.kind === 'condition' && names.size === 0) {
    if (wanted === 1) return { positional: [loneValue(syntax, given)] };
    // An object has no way to write a key alone, so `{ 'title is null': true }` stands for that.
    if (wanted === 0 && syntax.comparison === 'is' && (given === true || given === null)) return NO_BINDINGS;
  }

  const positional: unknown[] = [];
  const named = new Map<string, unknown>();
  for (const item of Array.isArray(given) ? (given as unknown[]) : [given]) {
    if (names.size > 0 && isPlainObject(item)) {
      for (const name of Object.keys(item)) {
        if (!names.has(name) || named.has(name)) {
          throw mistakeAt(0, `${quote(source)} does not use the value given for ${quote(name)}.`);
        }
        named.set(name, item[name]);
      }
    } else if (positional.push(item) > wanted) {
      throw mistakeAt(0, `${quote(source)} takes ${wanted} value(s) by position, but was given more.`);
    }
  }
  return { positional, named };
}

/** A lone condition takes its value bare, or inside a list of one as a longer expression would. */
function loneValue({ comparison, operand }: Condition, given: unknown): unknown {
  if (!Array.isArray(given) || given.length !== 1) return given;
  const [only] = given as unknown[];
  return comparison === 'in' && operand.kind !== 'list' && !Array.isArray(only) ? given : only;
}

/** The value on the right of a condition. */
export function valueOf(
  condition: Condition,
  bindings: Bindings,
  operand: Operand = condition.operand,
): unknown {
  switch (operand.kind) {
    case 'literal':
      return operand.value;
    case 'positional':
      if (operand.index < bindings.positional.length) return bindings.positional[operand.index];
      throw mistakeAt(operand.position, `The condition on ${quote(condition.path)} has no value.`);
    case 'named':
      if (bindings.named?.has(operand.name)) return bindings.named.get(operand.name);
      throw mistakeAt(operand.position, `No value was given for ${quote(`:${operand.name}`)}.`);
    case 'list': {
      const values = operand.items.map((item) => valueOf(condition, bindings, item));
      // `in (?)` and `in (:ids)` take a whole list.
      return values.length === 1 && Array.isArray(values[0]) ? values[0] : values;
    }
  }
}

/** Refuses a list that is too long, before anything walks it. */
export function checkListSize(list: readonly unknown[], position: number): void {
  if (list.length > limits.listSize) {
    throw mistakeAt(position, `A list may hold at most ${limits.listSize} values, not ${list.length}.`);
  }
}
