import type { GraphEdge, GraphNode } from '@purvey/service-manager';
import type { Context } from '../context.js';
import { factsOf, printable } from '../describe.js';
import { Failure, FINE, PROBLEMS, similarLine } from '../failure.js';
import type { Loaded } from '../project.js';

/** A neighbour in the graph. `via` is the alias by which a dependant asks. */
interface Link {
  name: string;
  optional?: boolean;
  via?: string;
}

/** Shows one service or plugin: how it is made, where that was decided, and its neighbours. */
export async function explain({ project, terminal, json }: Context, name: string): Promise<number> {
  const loaded = await project.load();
  const { nodes, edges } = await project.graph();
  const node = find(name, nodes, loaded);

  const dependencies = edges.filter(({ kind }) => kind === 'declared' || kind === 'observed');
  const link = (other: string, { optional }: GraphEdge): Link => ({ name: other, optional });
  const needs = dependencies.filter(({ from }) => from === node.name).map((edge) => link(edge.to, edge));
  const neededBy = dependencies
    .filter(({ to }) => to === node.name || node.aliases.includes(to))
    .map((edge) => ({ ...link(edge.from, edge), via: edge.to === node.name ? undefined : edge.to }));
  const plugins = edges
    .filter(({ from, kind }) => kind === 'plugin' && from === node.name)
    .map(({ to }) => to);
  const unchecked = loaded.app.services.validate().unchecked.map(loaded.purvey.nameLabel).includes(node.name);

  if (json) {
    terminal.json({ ...node, needs, neededBy, plugins, unchecked });
    return FINE;
  }
  const unseen = unchecked ? ['(whatever its factory fetches, which cannot be seen without running it)'] : [];
  const facts: [string, string[]][] = [
    ...factsOf(node),
    ['Plugins', plugins],
    ['Needs', [...needs.map(linkText), ...unseen]],
    ['Needed by', neededBy.map(linkText)],
    ['Problems', node.problems.flatMap(({ message }) => message.split('\n'))],
  ];
  const lines = facts.flatMap(([heading, values]) =>
    values.map((value, index) => {
      const text = heading === 'Problems' ? terminal.paint('red', printable(value)) : printable(value);
      return `  ${(index === 0 ? `${heading}:` : '').padEnd(12)} ${text}`;
    }),
  );
  terminal.print([terminal.paint('bold', printable(node.name)), ...lines].join('\n'));
  return FINE;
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
