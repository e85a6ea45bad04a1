import { printable } from '../describe.js';
import { type Drawing, isDashed, styleOf } from './drawing.js';
import { PALETTE } from './palette.js';

/** A Mermaid flowchart, with a subgraph for each module. */
export function toMermaid({ nodes, edges }: Drawing): string {
  const lines = ['flowchart LR'];
  [...Map.groupBy(nodes, (node) => node.group)].forEach(([group, members], index) => {
    lines.push(`  subgraph g${index}[${label(group)}]`);
    for (const { id, name, kind } of members) {
      lines.push(kind === 'alias' ? `    n${id}([${label(name)}])` : `    n${id}[${label(name)}]`);
    }
    lines.push('  end');
  });
  for (const edge of edges) lines.push(`  n${edge.from} ${isDashed(edge) ? '-.->' : '-->'} n${edge.to}`);

  for (const [style, members] of Map.groupBy(nodes, styleOf)) {
    const { fill, line, ink } = PALETTE[style];
    lines.push(`  classDef ${style} fill:${fill},stroke:${line},color:${ink}`);
    lines.push(`  class ${members.map(({ id }) => `n${id}`).join(',')} ${style}`);
  }
  const troubled = edges.flatMap((edge, index) => (edge.problem ? [index] : []));
  if (troubled.length > 0) lines.push(`  linkStyle ${troubled.join(',')} stroke:${PALETTE.problem.fill}`);
  return lines.join('\n');
}

// Mermaid reads HTML, Markdown, icons and formulas inside labels, so all but a few marks become entities.
function label(text: string): string {
  const risky = /^\P{L}|[^\p{L}\p{N} ./_-]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;
  return `"${printable(text).replace(risky, (mark) => `#${mark.codePointAt(0)};`) || ' '}"`;
}
