import { parse, TomlError } from 'smol-toml';
import { MAX_DEPTH, rewrite } from '../config/values.js';
import { dateDoubt, type Doubt, type Doubts, numberDoubt } from './doubts.js';
import { heapBudget } from './memory.js';
import { FileError, lineAt } from './text.js';

/** The most heap that a character can stand for: these may begin a list or a table, or a value. */
const BYTES_FOR: Record<string, number> = { '[': 700, '{': 700, '.': 700, ',': 80, '=': 300 };

/** Strings, comments and headers such as `[1.10]`, which are passed over, or else a date or a fraction that stands as a value. */
const TOKENS =
  /"""(?:\\.|[^\\])*?(?:"{3,5}|$)|'''.*?(?:'{3,5}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#[^\n]*|(?<=^|\n)[ \t]*\[+[\w. -]+\]+(?!,)|(?<![\w.:+-])(?:(\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.Z+-]+)?)|([+-]?\d[\d_]*[.e][\d_e+-]+))(?=[ \t]*(?:[,\]}#\n]|$))/gis;

export function parseToml(text: string, doubts: Doubts): unknown {
  const spend = heapBudget();
  for (const character of text) spend(BYTES_FOR[character] ?? 0);
  // First, so that the two readings are not in memory together.
  findDoubts(text, doubts);
  return parseStrictly(text);
}

/** The library does not say where a value stood, so each doubtful one is swapped for a mark and the text parsed again. */
function findDoubts(text: string, doubts: Doubts): void {
  const marks = new Map<unknown, { kind: Doubt['kind']; written: string; offset: number }>();
  const marked = text.replace(TOKENS, (written, date?: string, number?: string, offset = 0) => {
    const digits = number?.replaceAll('_', '');
    const kind = date ? dateDoubt(date) : digits && numberDoubt(digits, Number(digits));
    if (!kind) return written;
    marks.set(`\0${offset}`, { kind, written, offset: offset as number });
    return `"\\u0000${offset}"`;
  });
  if (marks.size === 0) return;

  let data: unknown;
  try {
    data = parseStrictly(marked);
  } catch {
    // Either the file has a mistake, which its own reading reports, or a mark took the place of a key.
    return;
  }
  rewrite(data, (value, path) => {
    const mark = marks.get(value);
    if (mark)
      doubts.add(mark.kind, mark.written, () => ({
        path: path.map(String),
        line: lineAt(text, mark.offset),
      }));
    return value;
  });
}

function parseStrictly(text: string): unknown {
  try {
    return parse(text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The lines after the first quote the file.
    const [reason = ''] = error.message.replace('Invalid TOML document: ', '').split('\n');
    throw new FileError(
      `invalid TOML: ${reason.includes('redefine') ? `duplicate key: ${reason}` : reason}`,
      error.line,
    );
  }
}
