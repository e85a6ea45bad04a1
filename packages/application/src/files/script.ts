import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { messageOf } from '../config/problems.js';
import { maskText } from '../config/secrets.js';
import type { Importer } from '../importing.js';
import type { ConfigContext } from '../types.js';
import { decode, encodingOf, FileError, readBytes } from './text.js';

/** Loads a JavaScript or TypeScript config file: its default export, called if a function, or else its named exports. */
export async function loadScript(file: string, context: ConfigContext, importer: Importer): Promise<unknown> {
  const bytes = readBytes(file);
  if (encodingOf(bytes) !== 'UTF-8')
    throw new FileError('Node cannot import UTF-16; save the file as UTF-8', 1);
  if (decode(bytes).trim() === '') return undefined;

  try {
    const { exports } = await importer.import(file);
    if (!('default' in exports)) return { ...exports };
    const { default: config } = exports;
    const result: unknown = await (typeof config === 'function' ? config(context) : config);
    if (result === undefined) throw new Error('its default export gives nothing');
    return result;
  } catch (error) {
    const failure = new FileError(maskText(messageOf(error)), lineOf(error, file));
    failure.cause = error;
    throw failure;
  }
}

function lineOf(error: unknown, file: string): number | undefined {
  const real = realpathSync(file);
  function lineIn(report: string): number | undefined {
    const places = [pathToFileURL(real).href, real].map((name) => report.split(`${name}:`)[1] ?? '');
    return places.map((place) => Number.parseInt(place, 10)).find((line) => line > 0);
  }

  const line = lineIn(types.isNativeError(error) ? (error.stack ?? '') : '');
  if (line !== undefined || !(error instanceof SyntaxError)) return line;
  // Node keeps the place of a syntax error in an ES module to itself, but prints it when it checks a file.
  const check = spawnSync(process.execPath, ['--check', real], {
    encoding: 'utf8',
    env: {},
    timeout: 10_000,
  });
  return lineIn(check.stderr ?? '');
}
