import { printable } from '../describe.js';
import { type Drawing, isDashed, styleOf } from './drawing.js';
import { PALETTE } from './palette.js';

/** A Graphviz digraph, with a cluster for each module. */
export function toDot({ nodes, edges }: Drawing): string {
  const lines = [
    'digraph services {',
    '  graph [rankdir=LR, fontname=Helvetica, color="#cfd6df"];',
    '  node [shape=box, fontname=Helvetica];',
    '  edge [color="#748094"];',
  ];
  [...Map.groupBy(nodes, (node) => node.group)].forEach(([group, members], index) => {
    lines.push(`  subgraph cluster_${index} {`, `    label=${quoted(group)};`);
    for (const node of members) {
      const { fill, line, ink } = PALETTE[styleOf(node)];
      const style = ['filled', node.kind === 'alias' && 'rounded', node.lazy && 'dashed'].filter(Boolean);
      const look = `style="${style.join(',')}", fillcolor="${fill}", color="${line}", fontcolor="${ink}"`;
      lines.push(`    n${node.id} [label=${quoted(node.name)}, ${look}];`);
    }
    lines.push('  }');
  });
  for (const edge of edges) {
    const look = [isDashed(edge) && 'style=dashed', edge.problem && `color="${PALETTE.problem.fill}"`];
    const attributes = look.filter(Boolean).join(', ');
    lines.push(`  n${edge.from} -> n${edge.to}${attributes && ` [${attributes}]`};`);
  }
  return [...lines, '}'].join('\n');
}

// Graphviz expands backslash sequences and HTML entities even inside quotes.
function quoted(text: string): string {
  return `"${printable(text).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;')}"`;
}
