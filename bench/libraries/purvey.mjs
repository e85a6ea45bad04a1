import assert from 'node:assert/strict';
import { construct, ServiceManager } from '@purvey/service-manager';
import { inject, injectable } from 'inversify';
import { application } from '../application-model.mjs';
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

const tableOf = (key) => Object.fromEntries([...application].map(([name, service]) => [name, service[key]]));
const namesWhere = (test) =>
  [...application].filter(([name, service]) => test(name, service)).map(([name]) => name);
const last = {};

const WIRINGS = {
  recipes: () => ({ factories: recipes(application) }),
  factories: () => ({ factories: tableOf('factory') }),
  decorated() {
    decorate(application, injectable, inject);
    return { invokables: tableOf('Class') };
  },
  // The initializer sees all four services of a request, and one of the four has a delegator.
  hooks: () => ({
    factories: recipes(application),
    initializers: [(_services, instance) => void (last.initialized = instance)],
    delegators: Object.fromEntries(
      namesWhere((name) => name.startsWith('repository')).map((name) => [
        name,
        [(_services, _name, create) => (last.delegated = create())],
      ]),
    ),
  }),
};

export function requests(wiring) {
  const services = new ServiceManager({
    ...WIRINGS[wiring](),
    scoped: ['user', ...namesWhere((_, { scoped }) => scoped)],
  });
  return {
    open: (user) => services.createScope({ user }),
    get: (scope, name) => scope.get(name),
    close: (scope) => scope.dispose(),
    verify: () => assert.equal(Boolean(last.initialized && last.delegated), wiring === 'hooks'),
  };
}
