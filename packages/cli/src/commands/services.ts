import type { Context } from '../context.js';
import { lifetimeText } from '../describe.js';
import { FINE } from '../failure.js';

/** Lists the services and plugins whose names hold `text`, whatever its case. */
export async function services({ project, terminal, json }: Context, text = ''): Promise<number> {
  const { nodes } = await project.graph();
  const listed = nodes
    .filter((node) => node.kind !== 'missing' && node.name.toLowerCase().includes(text.toLowerCase()))
    .sort((a, b) => Number(!!a.manager) - Number(!!b.manager) || a.name.localeCompare(b.name, 'en'));

  if (json) terminal.json(listed);
  else if (listed.length === 0) terminal.warn(`No service or plugin has "${text}" in its name.`);
  else {
    const rows = listed.map((node) => [
      node.name,
      node.target === undefined ? node.kind : `alias of ${node.target}`,
      lifetimeText(node),
      node.origin?.source ?? '',
    ]);
    terminal.table(['Name', 'Kind', 'Lifetime', 'Defined in'], rows);
  }
  return FINE;
}
