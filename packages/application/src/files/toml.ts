import { parse, TomlError } from 'smol-toml';
import { MAX_DEPTH } from '../config/values.js';
import { FileError } from './text.js';

export function parseToml(text: string): unknown {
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
