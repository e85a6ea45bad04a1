// A parser is loaded when a file needs it, so that an application pays only for its own formats. It is loaded in the
// way that this package was, or its errors would be of a second copy of `FileError`.
import { createRequire } from 'node:module';
import { WAS_REQUIRED } from '../importing.js';
import type { Doubts } from './doubts.js';
import { parseFile } from './text.js';

const require = createRequire(import.meta.url);

export async function readJson(file: string, doubts: Doubts): Promise<unknown> {
  const parser: typeof import('./json.js') = WAS_REQUIRED ? require('./json.js') : await import('./json.js');
  return parseFile(file, (text) => parser.parseJson(text, doubts));
}

export async function readYaml(file: string, doubts: Doubts): Promise<unknown> {
  const parser: typeof import('./yaml.js') = WAS_REQUIRED ? require('./yaml.js') : await import('./yaml.js');
  return parseFile(file, (text) => parser.parseYaml(text, doubts));
}

export async function readToml(file: string, doubts: Doubts): Promise<unknown> {
  const parser: typeof import('./toml.js') = WAS_REQUIRED ? require('./toml.js') : await import('./toml.js');
  return parseFile(file, (text) => parser.parseToml(text, doubts));
}
