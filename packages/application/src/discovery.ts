import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Problem } from '@purvey/service-manager';
import { messageOf, problem } from './config/problems.js';
import { isList, own } from './config/values.js';
import { decode, readBytes } from './files/text.js';
import type { ModuleRequest } from './modules.js';

/** The modules under `purvey.modules` in the application's installed direct dependencies, by name, then in its own package.json. */
export function discoverModules(baseDir: string, problems: Problem[]): ModuleRequest[] {
  function read(file: string): unknown {
    try {
      return JSON.parse(decode(readBytes(file)));
    } catch (error) {
      problems.push(problem(`Cannot read ${file}: ${messageOf(error)}`));
      return undefined;
    }
  }

  function modulesOf(file: string, manifest: unknown, name: string): ModuleRequest[] {
    const source = { name, dir: dirname(realpathSync(file)) };
    const path = ['purvey', 'modules'];
    const entries = path.reduce(own, manifest) ?? [];
    if (isList(entries)) return entries.map((entry, index) => ({ entry, source, path: [...path, index] }));
    problems.push(problem('"purvey.modules" must be a list of specifiers.', { source: name, path }));
    return [];
  }

  const root = findUp(baseDir, 'package.json');
  if (root === undefined) {
    problems.push(
      problem(`"discover" needs a package.json in or above ${baseDir}.`, { fix: 'set baseDir.' }),
    );
    return [];
  }
  const manifest = read(root);
  const names = ['dependencies', 'optionalDependencies', 'devDependencies'].flatMap((key) =>
    Object.keys(own(manifest, key) ?? {}),
  );
  const installed = [...new Set(names)].sort().flatMap((name) => {
    // Looked up on disk, since a package's `exports` may hide its package.json.
    const file = findUp(dirname(root), join('node_modules', name, 'package.json'));
    return file === undefined ? [] : modulesOf(file, read(file), `${name}/package.json`);
  });
  return [...installed, ...modulesOf(root, manifest, 'package.json')];
}

function findUp(dir: string, path: string): string | undefined {
  if (existsSync(join(dir, path))) return join(dir, path);
  return dirname(dir) === dir ? undefined : findUp(dirname(dir), path);
}
