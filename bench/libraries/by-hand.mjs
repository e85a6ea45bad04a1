import { classes } from '../model.mjs';

const { Leaf1, Leaf2, Leaf3, Leaf4, Leaf5, Leaf6, Child1, Child2, Child3, Root } = classes;

export function shared(graph) {
  return () => {
    const services = new Map();
    for (const [name, { Class, deps }] of graph) {
      services.set(name, new Class(services.get(deps[0]), services.get(deps[1])));
    }
    return (name) => services.get(name);
  };
}

export function unshared() {
  return () =>
    new Root(
      new Child1(new Leaf1(), new Leaf2()),
      new Child2(new Leaf3(), new Leaf4()),
      new Child3(new Leaf5(), new Leaf6()),
    );
}

export function scoped() {
  const [a, b, c, d, e, f] = [Leaf1, Leaf2, Leaf3, Leaf4, Leaf5, Leaf6].map((Leaf) => new Leaf());
  return {
    open: () => ({ root: undefined }),
    root: (scope) => (scope.root ??= new Root(new Child1(a, b), new Child2(c, d), new Child3(e, f))),
    close() {},
  };
}
