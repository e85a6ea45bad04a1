import type { Graph, GraphNode } from '@purvey/service-manager';

/** The service at the end of each alias that has one. */
export function aliasTargets(nodes: GraphNode[]): Map<string, GraphNode> {
  return new Map(nodes.flatMap((node) => node.aliases.map((alias) => [alias, node] as const)));
}

/** The graph with each sound alias merged into its service, which spares the eye a detour. */
export function foldAliases({ nodes, edges }: Graph): Graph {
  const targets = aliasTargets(nodes);
  const folded = edges
    .filter(({ from, to, kind }) => !targets.has(from) && !(kind === 'plugin' && targets.has(to)))
    .map((edge) => ({ ...edge, to: targets.get(edge.to)?.name ?? edge.to }));
  return {
    nodes: nodes.filter(({ name }) => !targets.has(name)),
    edges: [...new Map(folded.map((edge) => [JSON.stringify([edge.from, edge.to]), edge])).values()],
  };
}
