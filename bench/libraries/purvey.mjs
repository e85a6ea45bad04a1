import { construct, ServiceManager } from '@purvey/service-manager';
import { inject, injectable } from 'inversify';
import { branches, decorate, tree } from '../model.mjs';

function recipes(graph) {
  const factories = {};
  for (const [name, { Class, deps }] of graph) factories[name] = construct(Class, deps);
  return factories;
}

export function shared(graph) {
  return () => {
    const services = new ServiceManager({ factories: recipes(graph) });
    return (name) => services.get(name);
  };
}

export function unshared() {
  const services = new ServiceManager({ factories: recipes(tree), sharedByDefault: false });
  return () => services.get('root');
}

/** `build` is never replayed, so this times the resolver's general path. */
export function built() {
  const services = new ServiceManager({ factories: recipes(tree), sharedByDefault: false });
  return () => services.build('root');
}

export function decorated() {
  decorate(tree, injectable, inject);
  const invokables = new Map([...tree].map(([name, { Class }]) => [name, Class]));
  const services = new ServiceManager({ invokables, sharedByDefault: false });
  return () => services.get('root');
}

export function scoped() {
  const services = new ServiceManager({ factories: recipes(tree), scoped: [...branches.keys()] });
  return {
    open: () => services.createScope(),
    root: (scope) => scope.get('root'),
    close: (scope) => scope.dispose(),
  };
}
