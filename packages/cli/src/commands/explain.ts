import type { GraphEdge, GraphNode } from '@purvey/service-manager';
import type { Context } from '../context.js';
import { factsOf, printable } from '../describe.js';
import { Failure, FINE, PROBLEMS, similarLine } from '../failure.js';
import { aliasTargets } from '../graph/aliases.js';
import type { Loaded } from '../project.js';
import type { Terminal } from '../terminal.js';

/** A neighbour in the graph. `via` is the alias by which a dependant asks. */
interface Link {
  name: string;
  optional?: boolean;
  via?: string;
}

interface Explanation extends GraphNode {
  needs: Link[];
  neededBy: Link[];
  plugins: string[];
  /** Whether it has a factory that may fetch more than `needs` shows. */
  unchecked: boolean;
}

/** Shows one service or plugin: how it is made, where that was decided, and its neighbours. */
export async function explain({ project, terminal, json }: Context, name: string): Promise<number> {
  const loaded = await project.load();
  const { nodes, edges } = await project.graph();
  const unchecked = loaded.app.services.validate().unchecked.map(loaded.purvey.nameLabel);
  const asked = explanationOf(find(name, nodes, loaded), edges, unchecked);
  const target = aliasTargets(nodes).get(asked.name);
  const resolvesTo = target && explanationOf(target, edges, unchecked);

  if (json) terminal.json({ ...asked, resolvesTo });
  else
    terminal.print([asked, resolvesTo].flatMap((each) => (each ? textOf(each, terminal) : [])).join('\n\n'));
  return FINE;
}

function explanationOf(node: GraphNode, edges: GraphEdge[], unchecked: string[]): Explanation {
  const dependencies = edges.filter(({ kind }) => kind === 'declared' || kind === 'observed');
  return {
    ...node,
    needs: dependencies
      .filter(({ from }) => from === node.name)
      .map(({ to, optional }) => ({ name: to, optional })),
    neededBy: dependencies
      .filter(({ to }) => to === node.name || node.aliases.includes(to))
      .map(({ from, to, optional }) => ({ name: from, optional, via: to === node.name ? undefined : to })),
    plugins: edges.filter(({ from, kind }) => kind === 'plugin' && from === node.name).map(({ to }) => to),
    unchecked: unchecked.includes(node.name),
  };
}

function textOf(node: Explanation, terminal: Terminal): string {
  const unseen = node.unchecked
    ? ['(whatever its factory fetches, which cannot be seen without running it)']
    : [];
  const facts: [string, string[]][] = [
    ...factsOf(node),
    ['Plugins', node.plugins],
    ['Needs', [...node.needs.map(linkText), ...unseen]],
    ['Needed by', node.neededBy.map(linkText)],
    ['Problems', node.problems.flatMap(({ message }) => message.split('\n'))],
  ];
  const lines = facts.flatMap(([heading, values]) =>
    values.map((value, index) => {
      const text = heading === 'Problems' ? terminal.paint('red', printable(value)) : printable(value);
      return `  ${(index === 0 ? `${heading}:` : '').padEnd(12)} ${text}`;
    }),
  );
  return [terminal.paint('bold', printable(node.name)), ...lines].join('\n');
}

function linkText({ name, optional, via }: Link): string {
  return [name, via && `(as ${via})`, optional && '(optional)'].filter(Boolean).join(' ');
}

/** A plugin may be named without its manager, or by its manager's prefix, as in `domain.Company`. */
function find(name: string, nodes: GraphNode[], { app, purvey }: Loaded): GraphNode {
  const exact = nodes.find((node) => node.name === name);
  if (exact) return exact;

  const managers = Object.entries(app.config.serviceManager?.pluginManagers ?? {}) as [
    string,
    { prefix?: string },
  ][];
  const prefixes = new Map(managers.map(([manager, { prefix }]) => [manager, prefix ?? '']));
  const bare = (node: GraphNode): string =>
    node.manager ? node.name.slice(node.manager.length + 1) : node.name;
  const [only, ...others] = nodes.filter(
    (node) => node.manager && [bare(node), `${prefixes.get(node.manager) ?? ''}${bare(node)}`].includes(name),
  );
  if (only && others.length === 0) return only;
  if (only) {
    const names = [only, ...others].map((node) => `"${node.name}"`).join(', ');
    throw new Failure(`Several plugins are called "${name}". Name one of ${names}.`, PROBLEMS);
  }

  // An abstract factory serves names that no table lists.
  if (app.services.has(name)) {
    const none = {
      lazy: false,
      eager: false,
      created: false,
      aliases: [],
      delegators: [],
      overrides: [],
      problems: [],
    };
    const known = app.services.graph().nodes.find((node) => node.name === name);
    const lifetime = app.config.serviceManager?.sharedByDefault === false ? 'unshared' : 'shared';
    return known ?? { name, kind: 'abstract', lifetime, ...none };
  }
  const near = purvey.nearest(
    name,
    nodes.flatMap((node) => [node.name, bare(node)]),
  );
  throw new Failure(`No service or plugin is called "${name}".${similarLine(near)}`, PROBLEMS);
}
