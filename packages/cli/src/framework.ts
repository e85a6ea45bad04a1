import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as application from '@purvey/application';
import type * as serviceManager from '@purvey/service-manager';

/** What the commands call in Purvey. They import only its types, and take these from the application's copy. */
export type Framework = Pick<typeof application, 'loadApplication' | 'maskSecrets' | 'ConfigError'> &
  Pick<
    typeof serviceManager,
    'allPlugins' | 'declaredInjections' | 'deferred' | 'isRecipe' | 'nameLabel' | 'nearest' | 'ServiceError'
  >;

/**
 * The copy of Purvey that a file imports, which need not be the one that came with this command.
 * Recipes and markers made by one copy mean nothing to another.
 */
export async function frameworkFor(file: string): Promise<Framework> {
  const from = allInOneFor(file) ?? (located('@purvey/application', file) ? file : import.meta.filename);
  const applicationFile = createRequire(from).resolve('@purvey/application');
  const files = [applicationFile, createRequire(applicationFile).resolve('@purvey/service-manager')];
  const parts: object[] = await Promise.all(files.map((path) => import(pathToFileURL(path).href)));
  return Object.assign({}, ...parts) as Framework;
}

/** What a file writes to import a part of Purvey, such as `domain`. */
export function specifierOf(part: 'application' | 'domain' | 'service-manager', file: string): string {
  if (allInOneFor(file) === undefined) return `@purvey/${part}`;
  return part === 'domain' ? 'purvey/domain' : 'purvey';
}

function allInOneFor(file: string): string | undefined {
  return usesAllInOne(dirname(file)) ? located('purvey', file) : undefined;
}

function located(name: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(name);
  } catch {
    return undefined;
  }
}

/** Both forms may be within reach, so the nearest package.json that names either decides. */
function usesAllInOne(folder: string): boolean {
  const file = join(folder, 'package.json');
  if (existsSync(file)) {
    const manifest = JSON.parse(readFileSync(file, 'utf8')) as Record<string, object | undefined>;
    const names = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
    if (names.includes('purvey')) return true;
    if (names.some((name) => name.startsWith('@purvey/'))) return false;
  }
  return dirname(folder) === folder || usesAllInOne(dirname(folder));
}
