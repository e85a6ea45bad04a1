import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';

/** The largest config file, in bytes. */
const MAX_BYTES = 4 * 1024 * 1024;

/** What comes along when text is copied from a web page or a word processor. */
const LOOKALIKES = [
  [/[\u00a0\u202f]/, 'a no-break space, which is not a space'],
  [/[\u2018\u2019\u201c\u201d]/, 'curly quotes, which are not quotes'],
  [/^```/, 'a Markdown fence'],
] as const;

/** A mistake in a file's text. The message never quotes a value, which may be a secret. */
export class FileError extends Error {
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  const ends = /\r\n?|\n/g;
  while (ends.test(text) && ends.lastIndex <= offset) line++;
  return line;
}

export function readBytes(file: string): Buffer {
  const { size } = statSync(file);
  if (size > MAX_BYTES) throw new FileError(`it has ${size} bytes, and the size limit is 4 MiB`);
  return readFileSync(file);
}

/** Config text starts with an ASCII character, so UTF-16 without a byte-order mark shows by its zero byte. */
export function encodingOf(bytes: Buffer): 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' {
  if (bytes.length >= 4 && (bytes.readUInt16BE(0) === 0 || bytes.readUInt16BE(2) === 0)) {
    throw new FileError('it is UTF-32 or not text; save it as UTF-8', 1);
  }
  if (bytes.length < 2) return 'UTF-8';
  if (bytes.readUInt16LE(0) === 0xfeff || bytes[1] === 0) return 'UTF-16LE';
  return bytes.readUInt16BE(0) === 0xfeff || bytes[0] === 0 ? 'UTF-16BE' : 'UTF-8';
}

/** Reads a data file. If it is refused at a line that only looks right, the error says why. */
export function parseFile<T>(file: string, parse: (text: string) => T): T {
  const text = decode(readBytes(file));
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof FileError) || error.line === undefined) throw error;
    const line = text.split('\n', error.line).at(-1) ?? '';
    const lookalike = LOOKALIKES.find(([pattern]) => pattern.test(line));
    throw lookalike ? new FileError(`${error.message}; the line has ${lookalike[1]}`, error.line) : error;
  }
}

/** The text of a file, with no byte-order mark and with `\n` for every line ending. */
export function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const invalid = (line: number): FileError =>
    new FileError(`the text is not valid ${encoding}; save the file in the UTF-8 encoding`, line);

  let text: string;
  if (encoding === 'UTF-8') {
    if (!isUtf8(bytes)) {
      const lines = bytes.toString('latin1').split(/\r\n?|\n/);
      throw invalid(lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1);
    }
    text = bytes.toString('utf8');
  } else {
    const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
    text = (encoding === 'UTF-16BE' ? units.swap16() : units).toString('utf16le');
    if (units.length < bytes.length) throw invalid(lineAt(text, text.length));
  }

  // A zero is what text in one encoding looks like when it is appended to a file in another.
  const bad = text.search(/[\p{Surrogate}\0]/u);
  if (bad >= 0) throw invalid(lineAt(text, bad));
  // Joining files leaves a mark at the start of a line, where it would become part of a key.
  return text.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '');
}
