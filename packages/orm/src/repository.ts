import type { EntityName } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import type { PluginsConfig } from '@purvey/application';
import { construct, option } from '@purvey/service-manager';
import type { Deferred, Dependency, Fits, Locator, Name, Recipe, Services } from '@purvey/service-manager';

/** The `options` that a factory or delegator on the key `repositories` is given. */
export type RepositoryOptions = {
  /** The manager that the repository is for: the shared one, a fork, or a transaction's. */
  readonly manager: EntityManager;
  readonly entity: EntityName;
};

type Plugins = PluginsConfig<object>;

// Declared as methods, so that a function may name a narrower repository or entity in its parameters.
interface Hooks {
  factory(services: Locator, name: Name, options: RepositoryOptions): object;
  delegator(services: Locator, name: Name, create: () => object, options: RepositoryOptions): object;
}

type Table<Value> = Readonly<Record<string | symbol, Value>> | ReadonlyMap<Name, Value>;
type ValueOf<T> = T extends readonly (infer Item)[]
  ? Item
  : T extends Readonly<Record<string, infer Value>>
    ? Value
    : never;
type NotFunction<T> = Exclude<T, (...args: never[]) => unknown>;

/** The config key `repositories`: a plugin manager's, whose factories and delegators always get their options. */
export interface RepositoriesConfig extends Omit<Plugins, 'factories' | 'delegators'> {
  factories?: Table<Hooks['factory'] | NotFunction<ValueOf<Plugins['factories']>>>;
  delegators?: Table<readonly (Hooks['delegator'] | NotFunction<ValueOf<ValueOf<Plugins['delegators']>>>)[]>;
}

/** Names for `@inject` that stand for the two arguments of `EntityRepository`'s constructor. */
export const RepositoryArg: { readonly manager: symbol; readonly entity: symbol } = Object.freeze({
  manager: option('manager'),
  entity: option('entity'),
});

type RepositoryClass<T, P extends unknown[]> = new (manager: never, entity: never, ...dependencies: P) => T;

/** A recipe for `new type(em, entity, ...dependencies)`. The class needs no decorators. */
export function repository<
  T,
  P extends unknown[],
  const D extends readonly (Name | Dependency)[],
  M = Services,
>(
  type: RepositoryClass<T, P> | Deferred<RepositoryClass<T, P>>,
  dependencies: D & NoInfer<Fits<M, D, P>>,
): Recipe<T, M>;
/** A recipe for `new type(em, entity)`. */
export function repository<T, M = Services>(
  type: RepositoryClass<T, []> | Deferred<RepositoryClass<T, []>>,
): Recipe<T, M>;
export function repository(type: unknown, dependencies: readonly (Name | Dependency)[] = []): Recipe {
  const all: (Name | Dependency)[] = [RepositoryArg.manager, RepositoryArg.entity, ...dependencies];
  return construct(type as new (...args: unknown[]) => unknown, all);
}
