import type { ServiceErrorCode } from '../errors.js';
import { problemOf } from '../resolution/faults.js';
import { type Name, nameLabel } from '../names.js';
import { type Registry, Service } from '../resolution/registry.js';
import type { Lifetime, Origin, ServiceKind } from '../types.js';
import { findFaults } from './validation.js';
import { lifetimeOf, Wiring } from './wiring.js';

/** A service, alias or plugin, or a name that is needed and missing. */
export interface GraphNode {
  /** Unique in the graph. A plugin is `manager/plugin`, and a second name with the same text ends in `#2`. */
  name: string;
  kind: ServiceKind | 'missing';
  /** An alias has its target's. */
  lifetime: Lifetime;
  lazy: boolean;
  eager: boolean;
  /** Whether the shared instance exists. */
  created: boolean;
  /** The plugin manager that it belongs to. */
  manager?: string;
  /** The node that an alias points at. */
  target?: string;
  /** The aliases that lead to it. */
  aliases: string[];
  /** Innermost first. */
  delegators: { name: string; origin?: Origin }[];
  origin?: Origin;
  /** The definitions that this one replaced, oldest first. */
  overrides: { kind: ServiceKind; origin?: Origin }[];
  problems: { code: ServiceErrorCode; message: string }[];
}

/** `from` needs `to`. A `plugin` edge leads from a plugin manager to one of its plugins. */
export interface GraphEdge {
  from: string;
  to: string;
  kind: 'declared' | 'observed' | 'alias' | 'plugin';
  optional?: boolean;
}

/** What `graph()` returns. It is plain data, fit for `JSON.stringify`. */
export interface Graph {
  nodes: GraphNode[];
  edges: GraphEdge[];
}

export function graph(root: Registry): Graph {
  const wiring = new Wiring(root, (service) => service.observed ?? []);
  const nodes = new Map<string, GraphNode>();
  const byName = new Map<Registry, Map<Name, GraphNode>>();
  const edges = new Map<string, GraphEdge>();

  const nodeFor = (registry: Registry, name: Name, service?: Service): GraphNode => {
    if (!byName.has(registry)) byName.set(registry, new Map());
    const known = byName.get(registry)!.get(name);
    if (known) return known;
    const label = registry === root ? nameLabel(name) : registry.qualify(nameLabel(name));
    let unique = label;
    for (let count = 2; nodes.has(unique); count++) unique = `${label}#${count}`;
    const node = describe(unique, service);
    if (registry.rules) node.manager = registry.parent!.qualify(registry.rules.name);
    nodes.set(unique, node);
    byName.get(registry)!.set(name, node);
    return node;
  };
  const nodeOf = (service: Service): GraphNode => nodeFor(service.registry, service.name, service);
  const connect = (from: GraphNode, to: GraphNode, kind: GraphEdge['kind'], optional = false): void => {
    const key = JSON.stringify([from.name, to.name]);
    if (!edges.has(key))
      edges.set(key, { from: from.name, to: to.name, kind, ...(optional && { optional }) });
  };

  for (const service of wiring.needs.keys()) nodeOf(service);
  for (const [service, needs] of wiring.needs) {
    const node = nodeOf(service);
    for (const need of needs) {
      if (!need.service && need.optional) continue;
      const to = need.service ? nodeOf(need.service) : nodeFor(need.registry, need.name);
      connect(node, to, service.kind === 'alias' ? 'alias' : 'declared', need.optional);
      if (service.kind === 'alias') node.target = to.name;
    }
    for (const other of service.observed ?? []) connect(node, nodeOf(other), 'observed');
    const actual = service.actual;
    if (actual && actual !== service) nodeOf(actual).aliases.push(node.name);
    const manager =
      service.registry === root ? undefined : service.registry.parent?.plugins.get(service.registry);
    if (manager) connect(nodeOf(manager), node, 'plugin');
  }

  for (const fault of findFaults(wiring)) {
    const { code, message } = problemOf(fault);
    for (const step of new Set(fault.trail)) {
      const node = step instanceof Service ? nodeOf(step) : nodes.get(step.label);
      if (step instanceof Service || node?.kind === 'missing') node!.problems.push({ code, message });
    }
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

function describe(name: string, service: Service | undefined): GraphNode {
  const actual = service?.actual;
  const traits = service?.kind === 'value' ? undefined : service?.traits;
  const overrides: GraphNode['overrides'] = [];
  for (let old = service?.replaced; old; old = old.replaced) overrides.push({ kind: old.kind, ...from(old) });
  return {
    name,
    kind: service?.kind ?? 'missing',
    lifetime: actual ? lifetimeOf(actual) : 'shared',
    lazy: actual?.lazy ?? false,
    eager: traits?.eager ?? false,
    created: actual?.instance !== undefined,
    aliases: [],
    delegators: (traits?.delegators ?? []).map((hook) => ({ name: hook.label, ...from(hook) })),
    ...from(service),
    overrides: overrides.reverse(),
    problems: [],
  };
}

function from(thing: { origin?: Origin } | undefined): { origin?: Origin } {
  return thing?.origin ? { origin: thing.origin } : {};
}
