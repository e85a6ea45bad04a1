import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// PGlite is loaded only by applications that use it. When a loader has compiled this package to CommonJS, as tsx
// does for Mocha, `import()` would give a second copy of MikroORM and of our errors, so `require` must load it.
const wasRequired = typeof __filename === 'string' && __filename === fileURLToPath(import.meta.url);
const require = createRequire(import.meta.url);

export async function loadEmbeddedBackend(): Promise<typeof import('./embedded/backend.js')> {
  return wasRequired ? require('./embedded/backend.js') : import('./embedded/backend.js');
}

export async function loadEmbeddedDumpTool(): Promise<typeof import('./dump/embedded.js')> {
  return wasRequired ? require('./dump/embedded.js') : import('./dump/embedded.js');
}
