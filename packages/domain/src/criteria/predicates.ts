import { raw } from '@mikro-orm/core';
import { kindOf, quote } from '../describe.js';
import { isRounded } from '../mapping/column-type.js';
import { nextMillisecond } from '../mapping/dates.js';
import { asEntity, splitKey } from '../mapping/keys.js';
import { Numeral } from '../mapping/operands.js';
import { keyOf } from '../mapping/properties.js';
import { isStorableText } from '../mapping/values.js';
import { checkListSize } from './bindings.js';
import { insideOf, jsonComparison, jsonContains, jsonOperand, jsonValue } from './json.js';
import { limits } from './limits.js';
import type { Comparison, Condition, TextSearch } from './parser.js';
import { isStoredJson, type Field, type Path, type Step } from './paths.js';
import { mistakeAt } from './tokens.js';
import { ownValue } from './where.js';

export type TestOperator =
  '$eq' | '$lt' | '$lte' | '$gt' | '$gte' | '$in' | '$like' | '$ilike' | '$contains' | 'empty' | 'sql';

/** One comparison of one column with a checked value, a condition in `sql`, or whether a collection is `empty`. */
export interface Test {
  readonly kind: 'test';
  readonly steps: readonly Step[];
  readonly operator: TestOperator;
  /** Unlike a `not` around it, this negates the comparison within the related row. */
  readonly negated: boolean;
  readonly value: unknown;
}

/** Criteria with every path resolved and every value checked. */
export type Predicate =
  | Test
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Predicate[] }
  | { readonly kind: 'not'; readonly part: Predicate };

const ORDERINGS = { '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' } as const;

const PADDED = new Set(['char', 'character', 'bpchar']);

/** Joins predicates, dissolving groups of the same kind so that their members stand side by side. */
export function join(kind: 'and' | 'or', predicates: readonly Predicate[]): Predicate {
  if (predicates.length === 1) return predicates[0]!;
  const parts: Predicate[] = [];
  for (const part of predicates) {
    if (part.kind === kind) parts.push(...part.parts);
    else parts.push(part);
  }
  return parts.length === 1 ? parts[0]! : { kind, parts };
}

/** The operator that a condition amounts to once its value is known: `=` with a list is `in`. */
export function effectiveComparison({ comparison }: Condition, value: unknown): Comparison {
  if (comparison !== '=') return comparison;
  return value === null ? 'is' : Array.isArray(value) ? 'in' : '=';
}

/** One condition, turned into tests of single columns. */
export class Expansion {
  constructor(
    private readonly condition: Condition,
    private readonly path: Path,
  ) {}

  of(comparison: Comparison, value: unknown): Predicate {
    if (comparison === 'is') {
      return value === null ? this.#isNull() : this.#refuse(`"is" takes only null, not ${describe(value)}.`);
    }
    if (this.path.last.kind === 'embedded') {
      return this.#refuse(`${this.#name} is an embeddable: compare one of its fields, or test it for null.`);
    }
    switch (comparison) {
      case '=':
        return this.#equals(value);
      case 'in':
        return this.#among(value);
      case 'like':
      case 'ilike':
        return this.#like(comparison, value);
      case 'between': {
        if (!Array.isArray(value) || value.length !== 2) this.#refuse('"between" takes two bounds.');
        return this.#all([this.#ordered('$gte', value[0]), this.#ordered('$lte', value[1])]);
      }
      case '<':
      case '<=':
      case '>':
      case '>=':
        return this.#ordered(ORDERINGS[comparison], value);
      default:
        return this.#search(comparison, value);
    }
  }

  #isNull(): Predicate {
    const { steps, last, fields } = this.path;
    if (last.kind === 'toMany') return this.#test({ steps }, 'empty', null);
    const tested = last.kind === 'embedded' ? fields : fields.slice(0, 1);
    return this.#all(tested.map((field) => this.#test(field, '$eq', null)));
  }

  #equals(value: unknown): Predicate {
    const values = this.#accept(value);
    const tests = this.path.fields.flatMap((field, index) => {
      const part = values[index];
      return part instanceof Date && this.#isRounded(field, value)
        ? [this.#test(field, '$gte', part), this.#test(field, '$lt', nextMillisecond(part))]
        : [this.#test(field, '$eq', part)];
    });
    return this.#all(tests);
  }

  /** Whether the value is an entity that has lost the microseconds of this part of its key. */
  #isRounded({ column }: Field, value: unknown): boolean {
    return isRounded(column.type) && asEntity(value) !== undefined;
  }

  #among(list: unknown): Predicate {
    if (!Array.isArray(list)) this.#refuse(`"in" takes a list, not ${describe(list)}.`);
    checkListSize(list, this.condition.operand.position);
    const { fields, last } = this.path;
    // `Array.from` turns the holes of a sparse list into `undefined`, which is then refused.
    const values = Array.from(list as unknown[]).filter((value) => value !== null);
    const options: Predicate[] = [];
    if (
      values.length === 0 ||
      (fields.length === 1 && !values.some((value) => this.#isRounded(fields[0]!, value)))
    ) {
      const accepted = values.map((value) => this.#accept(value)[0]);
      options.push(this.#test(fields[0]!, '$in', accepted));
    } else if (fields.length > 1 && (typeof values[0] !== 'object' || values[0] instanceof Numeral)) {
      return this.#equals(list); // A flat list is the parts of one composite key.
    } else if (values.length > limits.conditions) {
      this.#refuse(`A list may hold at most ${limits.conditions} composite keys.`);
    } else {
      options.push(...values.map((value) => this.#equals(value)));
    }
    if (values.length < list.length) {
      if (last.kind === 'toMany')
        this.#refuse(`${this.#name} is a collection, so its list cannot hold null.`);
      options.push(this.#isNull());
    }
    return join(this.condition.negated ? 'and' : 'or', options);
  }

  #like(comparison: 'like' | 'ilike', given: unknown): Predicate {
    const pattern = this.#text(comparison, given);
    if (pattern.replaceAll('\\\\', '').endsWith('\\')) {
      this.#refuse('A pattern cannot end in a lone backslash: double it.');
    }
    return this.#matches(comparison, pattern);
  }

  #search(search: TextSearch, value: unknown): Predicate {
    const field = this.#onlyField();
    const { property, inside = [] } = field.steps.at(-1)!;
    const ignoreCase = search.startsWith('i');
    if (search.endsWith('contains') && isStoredJson(property)) {
      const item = jsonOperand(value) ?? this.#unfit(insideOf(field.column).expects, value);
      const json = jsonValue(ownValue(property), inside);
      return this.#test(field, 'sql', jsonContains(json, item, patternOf(search, item.text), ignoreCase));
    }
    if (search.endsWith('contains') && field.column.type.isArray)
      return this.#hasItem(field, value, ignoreCase);

    const comparison = ignoreCase ? 'ilike' : 'like';
    const pattern = patternOf(search, this.#text(search, value));
    // `like` alone would see the spaces that fill the column.
    return this.#matches(comparison, pattern, PADDED.has(field.column.type.name) && !property.formula);
  }

  #hasItem(field: Field, value: unknown, ignoreCase: boolean): Predicate {
    const { property } = field.steps.at(-1)!;
    const { type, acceptItem, expectsItem } = field.column;
    const item =
      (value === null || value === undefined ? undefined : acceptItem(value)) ??
      this.#unfit(expectsItem, value);
    if (!ignoreCase) return this.#test(field, '$contains', raw('?', [arrayLiteral(item)]));
    if (type.kind !== 'text' || property.formula)
      this.#refuse(`"icontains" applies to stored text, which ${this.#name} does not hold.`);
    const list = ownValue(property);
    const found = `exists (select from unnest(${list}) as item where lower(item) = lower(?))`;
    return this.#test(field, 'sql', {
      sql: `case when ${list} is not null then ${found} end`,
      params: [item],
    });
  }

  #text(comparison: Comparison, value: unknown): string {
    const field = this.#onlyField();
    if (!field.column.textual && !isStoredEnum(field))
      this.#refuse(`"${comparison}" applies to text, which ${this.#name} is not.`);
    if (isStorableText(value)) return value;
    return this.#refuse(`"${comparison}" takes text without NUL characters, not ${describe(value)}.`);
  }

  #matches(comparison: 'like' | 'ilike', pattern: string, asText = false): Predicate {
    const field = this.#onlyField();
    const { property } = field.steps.at(-1)!;
    if (asText || isStoredEnum(field))
      return this.#test(field, 'sql', {
        sql: `${ownValue(property)}::text ${comparison} ?`,
        params: [pattern],
      });
    // A pattern is not a value of the column's type, so it must not pass through the type's conversion.
    return this.#test(field, `$${comparison}`, field.column.custom ? raw('?', [pattern]) : pattern);
  }

  #ordered(operator: TestOperator, value: unknown): Predicate {
    return this.#test(this.#onlyField(), operator, this.#accept(value, 'acceptBound')[0]);
  }

  #onlyField(): Field {
    const { fields } = this.path;
    return fields.length === 1 ? fields[0]! : this.#refuse(`${this.#name} has a composite key: use = or in.`);
  }

  /** One checked value for each of the path's columns. */
  #accept(value: unknown, as: 'accept' | 'acceptBound' = 'accept'): unknown[] {
    const { fields, last } = this.path;
    const target = last.kind === 'scalar' ? undefined : last.property.targetMeta;
    const parts = target ? splitKey(target, keyOf(last.property), value) : [value];
    const accepted = fields.map(({ column }, index) => {
      const part = parts?.[index];
      return part === null || part === undefined ? undefined : column[as](part);
    });
    if (!accepted.includes(undefined)) return accepted;
    const columns = fields.map(({ column }) => column.expects).join('; ');
    const expects = target ? `a saved ${target.className} or its key (${columns})` : columns;
    return this.#unfit(expects, value);
  }

  #unfit(expects: string, value: unknown): never {
    return this.#refuse(`${this.#name} takes ${expects}. The value given (${describe(value)}) does not fit.`);
  }

  #test({ steps }: Pick<Field, 'steps'>, operator: TestOperator, value: unknown): Test {
    const { inside, property } = steps.at(-1)!;
    const test = { kind: 'test', steps, operator, negated: this.condition.negated, value } as const;
    if (!inside || operator === 'sql' || (Array.isArray(value) && value.length === 0)) return test;
    return {
      ...test,
      operator: 'sql',
      value: jsonComparison(jsonValue(ownValue(property), inside), operator, value),
    };
  }

  /** All of the tests; each already carries the condition's negation, which makes that any of them. */
  #all(tests: Predicate[]): Predicate {
    return join(this.condition.negated ? 'or' : 'and', tests);
  }

  get #name(): string {
    return quote(this.path.last.text);
  }

  #refuse(message: string): never {
    throw mistakeAt(this.condition.operand.position, message);
  }
}

/** A column of an enum type, which has no `like` until it is cast to text. */
function isStoredEnum({ steps, column }: Field): boolean {
  const { nativeEnumName, formula } = steps.at(-1)!.property;
  return Boolean(nativeEnumName) && !formula && !column.opaque;
}

function describe(value: unknown): string {
  return value instanceof Numeral ? 'a number' : kindOf(value);
}

function patternOf(search: TextSearch, text: string): string {
  const literal = text.replace(/[\\%_]/g, '\\$&');
  return `${search.includes('starts') ? '' : '%'}${literal}${search.includes('ends') ? '' : '%'}`;
}

/** A list of one item. As quoted text it takes the column's own type, which `array[…]` would not. */
function arrayLiteral(item: unknown): string {
  const text =
    item instanceof Date
      ? item.toISOString()
      : Buffer.isBuffer(item)
        ? `\\x${item.toString('hex')}`
        : String(item);
  return `{"${text.replace(/["\\]/g, '\\$&')}"}`;
}
