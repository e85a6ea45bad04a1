import type { Assembly } from '../config/assemble.js';
import { lastWritten, type Source } from '../config/layer.js';
import { isRemove } from '../config/markers.js';
import { own, type Path, pathText, rewrite } from '../config/values.js';
import type { ConfigWarning } from '../types.js';
import type { Section } from '../wiring/section.js';
import { isMisspelling } from './spelling.js';
import { warning } from './warning.js';

interface Removal {
  readonly source: Source;
  readonly path: Path;
  /** The keys that it could have been meant for. One that found its own key has none. */
  readonly candidates: readonly unknown[];
}

/** The `remove()`s that remove nothing, beside a close key that stays. */
export function idleRemovals(assembly: Assembly): ConfigWarning[] {
  // A manager's names are not merged by their path, so its section has the last word on them.
  const removals = new Map(
    [...inTables(assembly), ...inSection(assembly.section)].map((removal) => [
      `${removal.source.name} ${pathText(removal.path)}`,
      removal,
    ]),
  );
  return [...removals.values()].flatMap(({ source, path, candidates }) => {
    const meant = candidates
      .filter((name) => typeof name === 'string')
      .find((name) => isMisspelling(String(path.at(-1)), name));
    if (meant === undefined) return [];
    const key = pathText(path);
    const what = `Removing "${key}" removes nothing, and "${meant}" stays.`;
    return warning({ code: 'UNREAD_KEY', file: source.name, key, what, fix: `write "${meant}".` });
  });
}

function inTables({ layers, config }: Assembly): Removal[] {
  const found: Removal[] = [];
  for (const [index, { source, data }] of layers.entries()) {
    rewrite(data, (value, path) => {
      if (isRemove(value) && lastWritten(layers.slice(0, index), path) === undefined)
        found.push({ source, path, candidates: Object.keys(path.slice(0, -1).reduce(own, config) ?? {}) });
      return value;
    });
  }
  return found;
}

function inSection(section: Section): Removal[] {
  const found = section.removals.map((removal) => ({
    source: removal.from.source,
    path: removal.path,
    candidates: section.names.has(removal.name)
      ? []
      : section.entries
          .filter((entry) =>
            section.defines(removal) ? section.defines(entry) : entry.table === removal.table,
          )
          .map(({ name }) => name),
  }));
  return [...found, ...[...section.children.values()].flatMap(inSection)];
}
