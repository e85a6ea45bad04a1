import type { ServiceManager } from '@purvey/service-manager';
import type { ConfigWarning } from '../types.js';
import type { Addition } from '../wiring/overrides.js';
import { isMisspelling } from './spelling.js';
import { warning } from './warning.js';

/** The overrides that replace nothing, that nothing is known to need, and that are close to another name. */
export function unusedOverrides(additions: readonly Addition[], services: ServiceManager): ConfigWarning[] {
  if (additions.length === 0) return [];
  const { nodes, edges } = services.graph();
  const needed = new Set(edges.filter(({ kind }) => kind !== 'plugin').map(({ to }) => to));

  return additions.flatMap(({ written, node, others }) => {
    if (needed.has(node)) return [];
    const meant = [...nodes.map(({ name }) => name), ...others].find(
      (name) => isMisspeltName(node, name) && !additions.some((other) => other.node === name),
    );
    if (meant === undefined) return [];
    return warning({
      code: 'UNUSED_OVERRIDE',
      file: 'the overrides option',
      key: written,
      what: `The override "${written}" replaces nothing, and "${meant}" stays as it is.`,
      fix: `write "${meant}".`,
    });
  });
}

/** A module may define names late, and only where no override has. So `repository.Car` beside `repository.Cart` passes. */
function isMisspeltName(name: string, meant: string): boolean {
  const start = name.search(/[^./]*$/);
  return start > 0 && meant.startsWith(name.slice(0, start))
    ? isMisspelling(name.slice(start), meant.slice(start), 6)
    : isMisspelling(name, meant);
}
