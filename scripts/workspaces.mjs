import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The checkout's top folder. */
export const root = resolve(import.meta.dirname, '..');

/** The package.json in a folder. */
export function readManifest(dir) {
  return JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'));
}

/** The published `@purvey/*` packages. */
export const packages = readdirSync(join(root, 'packages')).map((folder) => {
  const dir = join(root, 'packages', folder);
  return { folder, dir, manifest: readManifest(dir) };
});
