import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Utils } from '@mikro-orm/core';
import { OrmError, codeOf, reasonOf } from './errors.js';

// Optional packages are loaded only through this file. When a loader has compiled this package to CommonJS, as tsx
// does for Mocha, `import()` would give a second copy of MikroORM and of our errors, so `require` must load them.
const wasRequired = typeof __filename === 'string' && __filename === fileURLToPath(import.meta.url);
const require = createRequire(import.meta.url);

export function loadEmbeddedBackend(): Promise<typeof import('./embedded/backend.js')> {
  return needing('@mikro-orm/pglite', 'The embedded database', () =>
    wasRequired ? require('./embedded/backend.js') : import('./embedded/backend.js'),
  );
}

export async function loadEmbeddedDumpTool(): Promise<typeof import('./dump/embedded.js')> {
  return wasRequired ? require('./dump/embedded.js') : import('./dump/embedded.js');
}

export function loadMigrations(): Promise<typeof import('@mikro-orm/migrations')> {
  return needing('@mikro-orm/migrations', 'A migration', () =>
    wasRequired ? require('@mikro-orm/migrations') : import('@mikro-orm/migrations'),
  );
}

async function needing<T>(name: string, feature: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (!String(codeOf(cause)).endsWith('MODULE_NOT_FOUND') || !reasonOf(cause).includes(`'${name}'`))
      throw cause;
    throw new OrmError('MISSING_PACKAGE', `${feature} needs the package ${name}, which is not installed.`, {
      fix: `npm install --save-exact ${name}@${Utils.getORMVersion()}`,
      cause,
    });
  }
}
