import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { decode, FileError, readBytes } from '../files/text.js';
import type { ConfigContext, ConfigWarning } from '../types.js';
import { warning } from '../warnings/warning.js';
import { readVariable } from './env.js';
import { type Details, problem, Unresolved } from './problems.js';
import { isSecretVariable } from './secrets.js';
import { isPlainObject, own, rewrite, type Table } from './values.js';

/** Gives `$env` markers their values: from the variable `NAME`, or else from the file that `NAME_FILE` names. */
export class VariableReader {
  readonly warnings: ConfigWarning[] = [];
  /** The values that came from a file, or from a variable that is named as a secret. */
  readonly secrets = new Set<unknown>();
  readonly #context: ConfigContext;
  readonly #mentioned = new Set<unknown>();

  /** `configs` are searched for variables such as `LOG_FILE` that they read themselves, and that are not about `LOG`. */
  constructor(context: ConfigContext, configs: readonly Table[]) {
    this.#context = context;
    if (!Object.keys(context.env).some((name) => name.endsWith('_FILE'))) return;
    rewrite(configs, (value) => {
      if (isPlainObject(value)) this.#mentioned.add(own(value, '$env'));
      return value;
    });
  }

  read(marker: Table, where: Details): unknown {
    const name = String(marker.$env);
    const pointer = `${name}_FILE`;
    const { env, baseDir } = this.#context;
    const path = this.#mentioned.has(pointer) ? '' : (env[pointer]?.trim() ?? '');
    const passOver = (reason: string, fix: string): void => {
      const what = `The file that ${pointer} names is not read: ${reason}.`;
      this.warnings.push(warning({ code: 'UNREAD_FILE', file: 'the environment', key: pointer, what, fix }));
    };

    let text = own(env, name) as string | undefined;
    let isSecret = isSecretVariable(name);
    if (path !== '' && text?.trim()) {
      passOver(`${name} is set too, and wins`, 'set only one of the two.');
    } else if (path !== '') {
      try {
        text = readSecretFile(resolve(baseDir, path));
        isSecret = true;
      } catch (error) {
        // The path is not shown, since the secret itself may have been put in its place.
        const reason =
          error instanceof FileError
            ? error.message
            : `it cannot be opened (${(error as NodeJS.ErrnoException).code})`;
        const fix = `correct the path, or unset ${pointer}.`;
        if (!Object.hasOwn(marker, 'default') && marker.optional !== true)
          return new Unresolved(
            problem(`The file that ${pointer} names is needed, but ${reason}.`, { ...where, fix }),
          );
        passOver(`${reason}, so ${name} counts as not set`, fix);
      }
    }

    const value = readVariable(marker, text, where);
    if (isSecret && text?.trim()) rewrite(value, (each) => (this.secrets.add(each), each));
    return value;
  }
}

function readSecretFile(file: string): string {
  if (!statSync(file).isFile()) throw new FileError('it is not a file');
  // Editors and `echo` end a file with a line break that is no part of the secret.
  return decode(readBytes(file)).replace(/\n$/, '');
}
