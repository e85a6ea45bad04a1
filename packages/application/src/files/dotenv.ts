import dotenv from 'dotenv';
import { FileError, lineAt } from './text.js';

const BLANK = /[^\S\n]*(#.*)?(\n|$)/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/y;
const QUOTED = /[^\S\n]*("(?:\\"|[^"])*"|'(?:\\'|[^'])*'|`(?:\\`|[^`])*`)[^\S\n]*(?:#.*)?(?:\n|$)/y;
const REST_OF_LINE = /[^\n]*/y;

/**
 * Parses a `.env` file. dotenv skips what it cannot read and lets a duplicate win, both in silence,
 * so the file is split into statements here and dotenv reads the quoted values.
 */
export function parseDotenv(text: string): Map<string, string> {
  const variables = new Map<string, string>();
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
      const value = dotenv.parse(`value=${quoted}`).value ?? '';
      variables.set(name, quoted.startsWith('"') ? value.replaceAll('\\"', '"') : value);
      continue;
    }
    // As in a shell, "#" starts a comment only after a space: cutting a password short would go unnoticed.
    const value = (take(REST_OF_LINE)?.[0] ?? '').replace(/\s#.*/, '').trim();
    if (/^["'`]/.test(value))
      throw fail(`the value of ${name} has an unclosed quote, or text after its closing quote`);
    variables.set(name, value);
  }
  return variables;
}
