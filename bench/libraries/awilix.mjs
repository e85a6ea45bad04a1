import { asClass, asFunction, asValue, createContainer, InjectionMode, Lifetime } from 'awilix';
import { application } from '../application-model.mjs';
import { branches, tree } from '../model.mjs';

// CLASSIC is the mode that Awilix's docs recommend for speed on Node.
function classic(lifetimeOf) {
  const container = createContainer({ injectionMode: InjectionMode.CLASSIC });
  for (const [name, { Class }] of tree)
    container.register(name, asClass(Class, { lifetime: lifetimeOf(name) }));
  return container;
}

// Generated classes have no parameter names to match, so these go through the default mode's cradle.
export function shared(graph) {
  return () => {
    const container = createContainer();
    for (const [name, { Class, deps }] of graph) {
      const create =
        deps.length === 0 ? () => new Class() : (cradle) => new Class(cradle[deps[0]], cradle[deps[1]]);
      container.register(name, asFunction(create, { lifetime: Lifetime.SINGLETON }));
    }
    return (name) => container.resolve(name);
  };
}

export function unshared() {
  const container = classic(() => Lifetime.TRANSIENT);
  return () => container.resolve('root');
}

export function scoped() {
  const container = classic((name) => (branches.has(name) ? Lifetime.SCOPED : Lifetime.SINGLETON));
  return {
    open: () => container.createScope(),
    root: (scope) => scope.resolve('root'),
    close: (scope) => scope.dispose(),
  };
}

export function requests() {
  const container = createContainer({ injectionMode: InjectionMode.CLASSIC });
  for (const [name, { Class, scoped }] of application)
    container.register(name, asClass(Class, { lifetime: scoped ? Lifetime.SCOPED : Lifetime.SINGLETON }));
  return {
    open: (user) => container.createScope().register('user', asValue(user)),
    get: (scope, name) => scope.resolve(name),
    close: (scope) => scope.dispose(),
  };
}
