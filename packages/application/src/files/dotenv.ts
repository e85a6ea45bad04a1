import { FileError, lineAt } from './text.js';

const BLANK = /[^\S\n]*(#.*)?(\n|$)/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/y;
const QUOTED = /[^\S\n]*("(?:\\"|[^"])*"|'(?:\\'|[^'])*'|`(?:\\`|[^`])*`)[^\S\n]*(?:#.*)?(?:\n|$)/y;
const REST_OF_LINE = /[^\n]*/y;

export interface DotenvValue {
  readonly value: string;
  /** Whether it stood in single quotes, where no tool expands `${NAME}`. */
  readonly isLiteral: boolean;
}

/** Parses a `.env` file. The package dotenv would skip what it cannot read and let a duplicate win, both in silence. */
export function parseDotenv(text: string): Map<string, DotenvValue> {
  const variables = new Map<string, DotenvValue>();
  let offset = 0;

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    if (match) offset = pattern.lastIndex;
    return match;
  }

  while (offset < text.length) {
    if (take(BLANK)) continue;
    const start = offset;
    const fail = (message: string): FileError => new FileError(message, lineAt(text, start));

    const name = take(NAME)?.[1];
    if (name === undefined) throw fail('expected NAME=value');
    if (variables.has(name)) throw fail(`duplicate key "${name}"`);

    const quoted = take(QUOTED)?.[1];
    if (quoted !== undefined) {
      const inner = quoted.slice(1, -1);
      const value = quoted.startsWith('"')
        ? inner.replaceAll('\\n', '\n').replaceAll('\\r', '\r').replaceAll('\\"', '"')
        : inner;
      variables.set(name, { value, isLiteral: quoted.startsWith("'") });
      continue;
    }
    // As in a shell, "#" starts a comment only after a space: cutting a password short would go unnoticed.
    const value = (take(REST_OF_LINE)?.[0] ?? '').replace(/\s#.*/, '').trim();
    if (/^["'`]/.test(value))
      throw fail(`the value of ${name} has an unclosed quote, or text after its closing quote`);
    variables.set(name, { value, isLiteral: false });
  }
  return variables;
}
