import { createInjector, Scope } from 'typed-inject';
import { branches, leaves, tree } from '../model.mjs';

function declareInjections(graph) {
  for (const { Class, deps } of graph.values()) Class.inject = deps;
}

function provide(injector, graph, scope) {
  for (const [name, { Class }] of graph) injector = injector.provideClass(name, Class, scope);
  return injector;
}

export function shared(graph) {
  declareInjections(graph);
  return () => {
    const injector = provide(createInjector(), graph, Scope.Singleton);
    return (name) => injector.resolve(name);
  };
}

export function unshared() {
  declareInjections(tree);
  const injector = provide(createInjector(), tree, Scope.Transient);
  return () => injector.resolve('root');
}

export function scoped() {
  declareInjections(tree);
  const parent = provide(createInjector(), leaves, Scope.Singleton);
  return {
    // Disposal runs from parent to child, so the docs open a scope with an empty child injector.
    open() {
      const top = parent.createChildInjector();
      return { top, injector: provide(top, branches, Scope.Singleton) };
    },
    root: (scope) => scope.injector.resolve('root'),
    close: (scope) => scope.top.dispose(),
  };
}
