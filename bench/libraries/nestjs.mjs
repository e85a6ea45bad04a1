import 'reflect-metadata';
import { Inject, Injectable, Module, Scope } from '@nestjs/common';
import { ContextIdFactory, NestFactory } from '@nestjs/core';
import { branches, decorate, tree } from '../model.mjs';

function createContext(graph, scopeOf) {
  class AppModule {}
  const providers = [...graph].map(([name, { Class }]) => ({
    provide: name,
    useClass: Class,
    scope: scopeOf(name),
  }));
  Module({ providers })(AppModule);
  return NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
}

export function shared(graph) {
  decorate(graph, Injectable, Inject);
  return async () => {
    const app = await createContext(graph, () => Scope.DEFAULT);
    return (name) => app.get(name);
  };
}

export async function unshared() {
  decorate(tree, Injectable, Inject);
  const app = await createContext(tree, () => Scope.TRANSIENT);
  return () => app.resolve('root');
}

export async function scoped() {
  decorate(tree, Injectable, Inject);
  const app = await createContext(tree, (name) => (branches.has(name) ? Scope.REQUEST : Scope.DEFAULT));
  return {
    open: () => ContextIdFactory.create(),
    root: (contextId) => app.resolve('root', contextId),
    // Nest leaves a request's instances to the garbage collector.
    close() {},
  };
}
