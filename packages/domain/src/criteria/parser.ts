import { quote } from '../describe.js';
import { Numeral } from '../mapping/operands.js';
import { limits } from './limits.js';
import { mistakeAt, tokenize, type Token } from './tokens.js';

/** The searches that take their text literally. Those that begin with `i` ignore case. */
export type TextSearch = `${'' | 'i'}${'contains' | 'starts with' | 'ends with'}`;

/** What a condition asks, before any negation: `!=` is a negated `=`. */
export type Comparison =
  '=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike' | 'in' | 'between' | 'is' | TextSearch;

export type Operand = { readonly position: number } & (
  | { readonly kind: 'literal'; readonly value: string | boolean | null | Numeral }
  | { readonly kind: 'positional'; readonly index: number }
  | { readonly kind: 'named'; readonly name: string }
  | { readonly kind: 'list'; readonly items: readonly Operand[] }
);

export interface Condition {
  readonly kind: 'condition';
  readonly path: string;
  readonly position: number;
  readonly comparison: Comparison;
  readonly negated: boolean;
  readonly operand: Operand;
  /** Nothing follows the path. */
  readonly bare: boolean;
}

export type Syntax =
  | Condition
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Syntax[] }
  | { readonly kind: 'not'; readonly part: Syntax };

/** A parsed expression. It knows nothing of entities or values, so one parse serves every call. */
export interface Expression {
  readonly syntax: Syntax;
  /** How many values it takes by position, written as `?` or implied. */
  readonly positional: number;
  readonly names: ReadonlySet<string>;
}

const SYMBOLS = new Set(['=', '<', '<=', '>', '>=']);
const WORDS = new Set(['like', 'ilike', 'in', 'between', 'contains', 'icontains']);
const BEFORE_WITH = new Set(['starts', 'istarts', 'ends', 'iends']);

/** Every operator, as `allow` lists it. */
export const OPERATORS: ReadonlySet<string> = new Set([
  ...SYMBOLS,
  ...[...WORDS, ...[...BEFORE_WITH].map((word) => `${word} with`)].flatMap((word) => [word, `not ${word}`]),
  ...['!=', '<>', 'not', 'is null', 'is not null'],
]);

const LITERALS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Parses an expression, or throws an `InvalidCriteriaError` with the position of the first mistake. */
export function parse(source: string): Expression {
  if (source.length > limits.length) {
    throw mistakeAt(limits.length, `An expression may be at most ${limits.length} characters long.`);
  }
  return new Parser(tokenize(source)).expression();
}

/** Recursive descent, loosest binding first: `or`, `and`, `not`, a condition. */
class Parser {
  #index = 0;
  #positional = 0;
  readonly #names = new Set<string>();

  constructor(private readonly tokens: readonly Token[]) {}

  expression(): Expression {
    const syntax = this.#either(0);
    if (this.#next.kind !== 'end') this.#expected('"and", "or" or the end');
    return { syntax, positional: this.#positional, names: this.#names };
  }

  #either(depth: number): Syntax {
    return this.#series('or', () => this.#series('and', () => this.#term(depth)));
  }

  #series(kind: 'and' | 'or', part: () => Syntax): Syntax {
    const parts = [part()];
    while (this.#accept(kind)) parts.push(part());
    return parts.length === 1 ? parts[0]! : { kind, parts };
  }

  #term(depth: number): Syntax {
    if (depth > limits.nesting) {
      throw mistakeAt(this.#next.position, `An expression may nest at most ${limits.nesting} deep.`);
    }
    if (this.#accept('not')) return { kind: 'not', part: this.#term(depth + 1) };
    if (!this.#accept('(')) return this.#condition();
    const inner = this.#either(depth + 1);
    if (!this.#accept(')')) this.#expected('"and", "or" or ")"');
    return inner;
  }

  #condition(): Condition {
    if (this.#next.kind !== 'word' || this.#atBoundary()) this.#expected('a field');
    const { text: path, position } = this.tokens[this.#index++]!;
    const bare = this.#atBoundary();
    const [comparison, negated] = bare ? (['=', false] as const) : this.#operator();
    const operand: Operand = this.#atBoundary()
      ? { kind: 'positional', index: this.#positional++, position }
      : this.#operand(comparison);
    return { kind: 'condition', path, position, comparison, negated, operand, bare };
  }

  #operator(): [Comparison, negated: boolean] {
    if (this.#accept('!=') || this.#accept('<>')) return ['=', true];
    if (this.#accept('is')) return ['is', this.#accept('not')];
    const negated = this.#accept('not');
    const keyword = keywordOf(this.#next);
    if (WORDS.has(keyword) || (!negated && SYMBOLS.has(keyword))) {
      this.#index++;
      return [keyword as Comparison, negated];
    }
    if (BEFORE_WITH.has(keyword)) {
      this.#index++;
      if (!this.#accept('with')) this.#expected('"with"');
      return [`${keyword} with` as Comparison, negated];
    }
    return negated ? ['=', true] : this.#expected('an operator such as =, <, like, in or is null');
  }

  #operand(comparison: Comparison): Operand {
    const { position } = this.#next;
    if (comparison === 'in' && this.#accept('(')) {
      const items: Operand[] = [];
      while (!this.#accept(')')) {
        if (items.length > 0 && !this.#accept(',')) this.#expected('"," or ")"');
        items.push(this.#value());
      }
      return { kind: 'list', items, position };
    }
    const first = this.#value();
    if (comparison !== 'between') return first;
    // One placeholder may hold both bounds, and then an `and` after it starts the next condition.
    if (first.kind !== 'literal' && !startsValue(this.tokens[this.#index + 1])) return first;
    if (!this.#accept('and')) this.#expected('"and" and the upper bound');
    return { kind: 'list', items: [first, this.#value()], position };
  }

  #value(): Operand {
    const token = this.#next;
    if (!startsValue(token)) this.#expected('a number, quoted text, true, false, null, ? or :name');
    this.#index++;
    const { kind, text, position } = token;
    if (kind === 'symbol') return { kind: 'positional', index: this.#positional++, position };
    if (kind === 'name') {
      this.#names.add(text);
      return { kind: 'named', name: text, position };
    }
    if (kind === 'word') return { kind: 'literal', value: LITERALS.get(keywordOf(token)) ?? null, position };
    return { kind: 'literal', value: kind === 'number' ? new Numeral(text) : text, position };
  }

  get #next(): Token {
    return this.tokens[this.#index]!;
  }

  #atBoundary(): boolean {
    return this.#next.kind === 'end' || ['and', 'or', ')'].includes(keywordOf(this.#next));
  }

  #accept(keyword: string): boolean {
    const found = keywordOf(this.#next) === keyword;
    if (found) this.#index++;
    return found;
  }

  #expected(what: string): never {
    const { kind, text, position } = this.#next;
    const found = kind === 'end' ? 'the end' : kind === 'string' ? 'quoted text' : quote(text);
    throw mistakeAt(position, `Expected ${what}, but found ${found}.`);
  }
}

function keywordOf({ kind, text }: Token): string {
  return kind === 'word' || kind === 'symbol' ? text.toLowerCase() : '';
}

function startsValue(token: Token | undefined): boolean {
  if (token === undefined) return false;
  const keyword = keywordOf(token);
  return keyword === '?' || LITERALS.has(keyword) || ['number', 'string', 'name'].includes(token.kind);
}
