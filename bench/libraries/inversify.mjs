import 'reflect-metadata';
import { Container, inject, injectable } from 'inversify';
import { branches, decorate, leaves, tree } from '../model.mjs';

/** The benchmark's cases for containers made with `options`. */
export function inversify(options) {
  function singletons(graph, parent) {
    const container = new Container({ ...options, parent });
    for (const [name, { Class }] of graph) container.bind(name).to(Class).inSingletonScope();
    return container;
  }

  return {
    shared(graph) {
      decorate(graph, injectable, inject);
      return () => {
        const container = singletons(graph);
        return (name) => container.get(name);
      };
    },

    unshared() {
      decorate(tree, injectable, inject);
      const container = new Container(options);
      for (const [name, { Class }] of tree) container.bind(name).to(Class).inTransientScope();
      return () => container.get('root');
    },

    // inRequestScope() lasts for one get(). A scope that outlives that is a child container.
    scoped() {
      decorate(tree, injectable, inject);
      const parent = singletons(leaves);
      return {
        open: () => singletons(branches, parent),
        root: (scope) => scope.get('root'),
        close: (scope) => scope.unbindAll(),
      };
    },
  };
}

export const { shared, unshared, scoped } = inversify({});
