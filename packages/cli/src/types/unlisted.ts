// The names that no manager lists, and which of them the compiler must accept.
import { globSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Loaded } from '../project.js';
import { byText } from './syntax.js';
import type { Wiring } from './wiring.js';

/** What is injected without being listed: optional services that are absent, bindings, and abstract factories' services. */
export function unlistedNames({ app }: Loaded, { root, pluginManagers, prefixed }: Wiring): string[] {
  const injections = [root, ...pluginManagers].flatMap(({ services }) =>
    [...services.values()].flatMap((service) => service.injections),
  );
  const optional = injections.flatMap(({ dependency }) =>
    typeof dependency === 'object' && dependency.kind === 'service' ? dependency.name : [],
  );
  const provided = app.services
    .graph()
    .nodes.filter(({ name, manager }) => manager === undefined && !root.services.has(name))
    .flatMap(({ name, kind }) => (kind !== 'missing' && provides(app, name) ? name : []));
  return [...new Set([...optional, ...provided])]
    .filter((name) => typeof name === 'string')
    .filter((name) => !root.services.has(name) && !prefixed.has(name));
}

const FETCH = /\.(?:get|build)(?:Async)?\(\s*(['"`])([^'"`\\$\n]+)\1/g;

/**
 * An abstract factory may serve any name, so with one the compiler can only be told of names that it does not.
 * These are the names that the code under `folder` fetches, that resemble a known one, and that nothing provides.
 */
export function misspeltNames({ app, purvey }: Loaded, known: string[], folder: string): string[] {
  const exclude = (path: string): boolean => ['node_modules', 'dist'].includes(basename(path));
  const files = globSync('**/*.{ts,tsx,mts,cts}', { cwd: folder, exclude });
  const fetched = files.flatMap((file) =>
    [...readFileSync(join(folder, file), 'utf8').matchAll(FETCH)].map(([, , name = '']) => name),
  );
  return [...new Set(fetched)]
    .filter((name) => !known.includes(name) && purvey.nearest(name, known).length > 0 && !provides(app, name))
    .sort(byText);
}

/** An abstract factory that fails when asked has not said no. */
function provides(app: Loaded['app'], name: string): boolean {
  try {
    return app.services.has(name);
  } catch {
    return true;
  }
}
