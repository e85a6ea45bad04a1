import 'reflect-metadata';
import { container, inject, injectable, Lifecycle } from 'tsyringe';
import { application } from '../application-model.mjs';
import { branches, decorate, leaves, tree } from '../model.mjs';

function register(target, graph, lifecycle) {
  for (const [name, { Class }] of graph) target.register(name, { useClass: Class }, { lifecycle });
}

export function shared(graph) {
  decorate(graph, injectable, inject);
  return () => {
    // The only way to a new container is as a child of the global one, which stays empty here.
    const fresh = container.createChildContainer();
    register(fresh, graph, Lifecycle.Singleton);
    return (name) => fresh.resolve(name);
  };
}

export function unshared() {
  decorate(tree, injectable, inject);
  register(container, tree, Lifecycle.Transient);
  return () => container.resolve('root');
}

export function scoped() {
  decorate(tree, injectable, inject);
  register(container, leaves, Lifecycle.Singleton);
  register(container, branches, Lifecycle.ContainerScoped);
  return {
    open: () => container.createChildContainer(),
    root: (scope) => scope.resolve('root'),
    close: (scope) => scope.dispose(),
  };
}

export function requests() {
  decorate(application, injectable, inject);
  for (const [name, { Class, scoped }] of application) {
    const lifecycle = scoped ? Lifecycle.ContainerScoped : Lifecycle.Singleton;
    container.register(name, { useClass: Class }, { lifecycle });
  }
  return {
    open: (user) => container.createChildContainer().registerInstance('user', user),
    get: (scope, name) => scope.resolve(name),
    close: (scope) => scope.dispose(),
  };
}
