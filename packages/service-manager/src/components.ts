/**
 * The strongly connected components of what can be reached from `roots`, each after those that it depends on.
 * Tarjan's algorithm, with a stack of its own so that no chain is too long for it.
 */
export function components<T>(roots: Iterable<T>, next: (node: T) => readonly T[]): T[][] {
  interface Visit {
    node: T;
    order: number;
    low: number;
    open: boolean;
    edges: readonly T[];
    followed: number;
  }
  const visits = new Map<T, Visit>();
  const open: Visit[] = [];
  const path: Visit[] = [];
  const found: T[][] = [];
  const enter = (node: T): void => {
    const visit = { node, order: visits.size, low: visits.size, open: true, edges: next(node), followed: 0 };
    visits.set(node, visit);
    open.push(visit);
    path.push(visit);
  };

  for (const root of roots) {
    if (!visits.has(root)) enter(root);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      if (visit.followed < visit.edges.length) {
        const node = visit.edges[visit.followed++]!;
        const known = visits.get(node);
        if (!known) enter(node);
        else if (known.open) visit.low = Math.min(visit.low, known.order);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.low = Math.min(parent.low, visit.low);
      if (visit.low !== visit.order) continue;
      const members = open.splice(open.lastIndexOf(visit));
      for (const member of members) member.open = false;
      found.push(members.map((member) => member.node));
    }
  }
  return found;
}
