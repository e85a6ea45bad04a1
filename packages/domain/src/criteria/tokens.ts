import { InvalidCriteriaError } from '../errors.js';
import { quote } from '../describe.js';

export interface Token {
  readonly kind: 'word' | 'number' | 'string' | 'name' | 'symbol' | 'end';
  /** As written, except that a string has lost its quotes and a name its colon. */
  readonly text: string;
  readonly position: number;
}

const IDENTIFIER = String.raw`[\p{ID_Start}_$][\p{ID_Continue}$]*`;
const SPACE = /\s*/y;
const PATTERNS = [
  ['word', new RegExp(String.raw`${IDENTIFIER}(?:\.[\p{ID_Continue}$]+)*`, 'uy')],
  ['symbol', /<=|>=|<>|!=|[=<>(),?]/y],
  ['number', /[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?(?![\w.])/iy],
  ['string', /'[^']*(?:''[^']*)*'(?!')|"[^"]*(?:""[^"]*)*"(?!")/y],
  ['name', new RegExp(`:${IDENTIFIER}`, 'uy')],
] as const;

/** An error about the place `position` of an expression. */
export function mistakeAt(position: number, message: string): InvalidCriteriaError {
  return new InvalidCriteriaError(`${message} (at position ${position})`, position);
}

/** Splits an expression into tokens, the last of which is always `end`. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let position = skipSpace(source, 0);
  while (position < source.length) {
    const [kind, written] = match(source, position);
    tokens.push({ kind, text: unwrap(kind, written), position });
    position = skipSpace(source, position + written.length);
  }
  tokens.push({ kind: 'end', text: '', position });
  return tokens;
}

function skipSpace(source: string, position: number): number {
  SPACE.lastIndex = position;
  SPACE.test(source);
  return SPACE.lastIndex;
}

function match(source: string, position: number): [Token['kind'], string] {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = position;
    const found = pattern.exec(source);
    if (found) return [kind, found[0]];
  }
  const character = String.fromCodePoint(source.codePointAt(position)!);
  if (character === "'" || character === '"') throw mistakeAt(position, 'This quote is never closed.');
  if (/\d/.test(character)) throw mistakeAt(position, 'This is not a number. Text and dates need quotes.');
  throw mistakeAt(position, `Unexpected ${quote(character)}.`);
}

function unwrap(kind: Token['kind'], written: string): string {
  if (kind === 'name') return written.slice(1);
  if (kind !== 'string') return written;
  const mark = written[0]!;
  return written.slice(1, -1).replaceAll(mark + mark, mark);
}
