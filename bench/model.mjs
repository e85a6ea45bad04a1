// The object graphs that every library builds. A graph maps a name to `{ Class, deps }`, dependencies first.
// Constructor parameters are named for the services, which is how Awilix's fastest mode finds them.

class Leaf1 {}
class Leaf2 {}
class Leaf3 {}
class Leaf4 {}
class Leaf5 {}
class Leaf6 {}

class Child1 {
  constructor(leaf1, leaf2) {
    this.leaf1 = leaf1;
    this.leaf2 = leaf2;
  }
}
class Child2 {
  constructor(leaf3, leaf4) {
    this.leaf3 = leaf3;
    this.leaf4 = leaf4;
  }
}
class Child3 {
  constructor(leaf5, leaf6) {
    this.leaf5 = leaf5;
    this.leaf6 = leaf6;
  }
}
class Root {
  constructor(child1, child2, child3) {
    this.child1 = child1;
    this.child2 = child2;
    this.child3 = child3;
  }
}

export const classes = { Leaf1, Leaf2, Leaf3, Leaf4, Leaf5, Leaf6, Child1, Child2, Child3, Root };

/** The six leaves, which are the shared services where there is a scope. */
export const leaves = new Map(
  [Leaf1, Leaf2, Leaf3, Leaf4, Leaf5, Leaf6].map((Class) => [
    intern(Class.name.toLowerCase()),
    { Class, deps: [] },
  ]),
);

/** The root and its three children, which are the scoped services where there is a scope. */
export const branches = new Map([
  ['child1', { Class: Child1, deps: ['leaf1', 'leaf2'] }],
  ['child2', { Class: Child2, deps: ['leaf3', 'leaf4'] }],
  ['child3', { Class: Child3, deps: ['leaf5', 'leaf6'] }],
  ['root', { Class: Root, deps: ['child1', 'child2', 'child3'] }],
]);

export const tree = new Map([...leaves, ...branches]);

/** `size` services, each of a class of its own, and all but the first needing two earlier ones. */
export function wideGraph(size) {
  const names = Array.from({ length: size }, (_, index) => intern(`service${index}`));
  return new Map(
    names.map((name, index) => {
      if (index === 0) return [name, { Class: class {}, deps: [] }];
      class Service {
        constructor(first, second) {
          this.first = first;
          this.second = second;
        }
      }
      return [name, { Class: Service, deps: [names[Math.floor(index / 2)], names[Math.floor(index / 3)]] }];
    }),
  );
}

/** Applies decorators as TypeScript does: `classDecorator()` on each class, `inject(name)` on each parameter. */
export function decorate(graph, classDecorator, inject) {
  for (const { Class, deps } of graph.values()) {
    Reflect.defineMetadata(
      'design:paramtypes',
      deps.map((dep) => graph.get(dep)?.Class ?? Object),
      Class,
    );
    deps.forEach((dep, index) => inject(dep)(Class, undefined, index));
    classDecorator()(Class);
  }
}

// Real names are literals, which V8 compares by address. A computed string becomes one as a property key.
export function intern(text) {
  return Object.keys({ [text]: true })[0];
}
