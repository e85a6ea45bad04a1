import type { Graph, GraphEdge, GraphNode, Problem } from '@purvey/service-manager';
import { factsOf } from '../describe.js';
import type { Style } from './palette.js';

/** A service to draw. Every format refers to it by number, so that its name is only ever a label. */
export interface DrawnNode extends Pick<GraphNode, 'name' | 'kind' | 'lazy' | 'aliases' | 'problems'> {
  id: number;
  group: string;
  style: Style;
  problem: boolean;
  facts: [heading: string, text: string][];
}

export interface DrawnEdge extends Pick<GraphEdge, 'kind' | 'optional'> {
  from: number;
  to: number;
  problem: boolean;
}

/** What all the pictures show, whatever their format. */
export interface Drawing {
  nodes: DrawnNode[];
  edges: DrawnEdge[];
  problems: { code: string; message: string; service?: string }[];
}

export function drawingOf(graph: Graph, found: Omit<Problem, 'path'>[]): Drawing {
  const byName = new Map(graph.nodes.map((node) => [node.name, node]));
  const nodes = graph.nodes.map((node, id): DrawnNode => ({
    id,
    name: node.name,
    kind: node.kind,
    lazy: node.lazy,
    aliases: node.aliases,
    group: groupOf(node, byName),
    style: node.kind === 'missing' ? 'absent' : node.lifetime,
    problem: node.problems.length > 0,
    problems: node.problems,
    facts: factsOf(node).map(([heading, lines]) => [heading, lines.join('\n')]),
  }));

  const drawn = new Map(nodes.map((node) => [node.name, node]));
  const edges = graph.edges.flatMap(({ kind, optional, ...ends }): DrawnEdge[] => {
    const [from, to] = [drawn.get(ends.from), drawn.get(ends.to)];
    if (!from || !to) return [];
    const problem =
      (to.kind === 'missing' && !optional) ||
      from.problems.some((own) => to.problems.some((other) => other.message === own.message));
    return [{ from: from.id, to: to.id, kind, optional, problem }];
  });

  const owners = new Map(
    nodes.flatMap(({ name, problems }) => problems.map(({ message }) => [message, name])),
  );
  const problems = found.map(({ code, message }) => ({ code, message, service: owners.get(message) }));
  return { nodes, edges, problems };
}

function groupOf(node: GraphNode, byName: Map<string, GraphNode>): string {
  if (node.kind === 'missing') return '(not provided)';
  // A box for each entity's repository would be clutter, so those join their manager.
  const own = node.origin?.source.startsWith('the entity ') ? undefined : node.origin;
  const origin = own ?? byName.get(node.manager ?? '')?.origin;
  return origin?.source.replace(/^module /, '') ?? '(other)';
}

/** The colours that a node takes. */
export function styleOf(node: DrawnNode): Style {
  return node.problem ? 'problem' : node.style;
}

/** Whether an edge is drawn broken: it is not a plain, required dependency. */
export function isDashed(edge: DrawnEdge): boolean {
  return edge.optional === true || edge.kind === 'alias' || edge.kind === 'plugin';
}
