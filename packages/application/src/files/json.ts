import { printParseErrorCode, visit } from 'jsonc-parser';
import { MAX_DEPTH, put } from '../config/values.js';
import { type Doubts, numberDoubt } from './doubts.js';
import { heapBudget } from './memory.js';
import { FileError } from './text.js';

/** The most heap that a list or an object takes, and that any value does, with the copies that merging makes. */
const BYTES_PER_CONTAINER = 400;
const BYTES_PER_VALUE = 80;

/** What other languages write into JSON. These alone are safe to quote. */
const NOT_JSON = /^(NaN|Infinity|undefined|None|True|False)$/;

/** Parses JSON with comments and trailing commas. */
export function parseJson(text: string, doubts: Doubts): unknown {
  const root: unknown[] = [];
  const open: object[] = [root];
  const spend = heapBudget();
  let key = '';

  function add(value: unknown): void {
    spend(typeof value === 'object' ? BYTES_PER_CONTAINER : BYTES_PER_VALUE);
    const parent = open.at(-1) as object;
    if (Array.isArray(parent)) parent.push(value);
    else put(parent, key, value);
  }

  function begin(container: object, line: number): void {
    if (open.length > MAX_DEPTH) throw new FileError(`it nests more than ${MAX_DEPTH} levels deep`, line + 1);
    add(container);
    open.push(container);
  }

  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line) => begin({}, line),
      onArrayBegin: (_offset, _length, line) => begin([], line),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onLiteralValue(value: unknown, offset, length, line, _column, path) {
        add(value);
        if (typeof value !== 'number') return;
        const written = text.slice(offset, offset + length);
        doubts.add(numberDoubt(written, value), written, () => ({
          path: path().map(String),
          line: line + 1,
        }));
      },
      onObjectProperty(name, _offset, _length, line) {
        if (Object.hasOwn(open.at(-1) as object, name))
          throw new FileError(`duplicate key "${name}"`, line + 1);
        key = name;
      },
      onError(code, offset, length, line) {
        const words = printParseErrorCode(code).replace(/(?<=.)[A-Z]/g, ' $&');
        const symbol = text.slice(offset, offset + length);
        const reason = NOT_JSON.test(symbol)
          ? `JSON has no ${symbol}; write a number, true, false or null`
          : words.toLowerCase();
        throw new FileError(`invalid JSON: ${reason}`, line + 1);
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  return root[0];
}
