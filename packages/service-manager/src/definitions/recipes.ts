import { types } from 'node:util';
import { brand } from '../brand.js';
import { type AbstractClass, type Class, describeValue, isName, type Name } from '../names.js';
import type { BuiltInServices, Injected, IsMisspelt, Services } from '../types.js';

/** A dependency that is more than a name. `maybe`, `setting` and `plugin` make them. */
export class Dependency<
  Kind extends 'service' | 'setting' | 'plugin' = 'service' | 'setting' | 'plugin',
  N = Name,
> {
  /** Use `maybe`, `setting` or `plugin`. */
  constructor(
    readonly kind: Kind,
    readonly name: N,
    readonly optional: boolean,
    /** A setting's default, or a plugin's manager. */
    readonly detail?: unknown,
  ) {}
}

/** The service if something provides it, and `undefined` if not. A service that fails still fails. */
export function maybe<const N extends Name>(name: N): Dependency<'service', N> {
  return new Dependency('service', name, true);
}

/** The value at a dotted path in the service `config`. With no `fallback`, a missing value is an error. */
export function setting(path: string, ...fallback: [fallback?: unknown]): Dependency<'setting', string> {
  return new Dependency('setting', path, fallback.length > 0, fallback[0]);
}

/** The plugin `name` of the plugin manager `manager`. */
export function plugin(manager: Name, name: Name): Dependency<'plugin'> {
  return new Dependency('plugin', name, false, manager);
}

const OPTION = 'purvey.option:';
const ALL_PLUGINS = 'purvey.allPlugins:';
const REQUESTER = Symbol.for('purvey.requester:');
/** The plugin managers that `allPlugins` was given by class or symbol, which no text can stand for. */
const managers = new Map<symbol, Name>();

/** One key of the options given to `build`, or `undefined` without them. It works in recipes and with `@inject`. */
export function option(key: string): symbol {
  return Symbol.for(OPTION + key);
}

/** A list of all the plugins of a plugin manager, in the order registered. It works in recipes, `@inject` and `get`. */
export function allPlugins(manager: Name): symbol {
  if (typeof manager === 'string') return Symbol.for(ALL_PLUGINS + manager);
  const symbol = [...managers].find(([, known]) => known === manager)?.[0] ?? Symbol(ALL_PLUGINS);
  managers.set(symbol, manager);
  return symbol;
}

/**
 * The name of the service that asked for this unshared one, or `undefined` if none did. It works in recipes,
 * `@inject` and a factory's `get`.
 */
export function requester(): symbol {
  return REQUESTER;
}

/** A dependency that is more than a service's name. A `qualified` one is for Inversify to resolve. */
export interface Special {
  readonly kind: Dependency['kind'] | 'option' | 'allPlugins' | 'requester' | 'qualified';
  readonly name: Name;
  readonly optional: boolean;
  readonly detail?: unknown;
}

export type Need = Name | Special;

/** What a need stands for, unless it is simply a service's name. */
export function specialOf(need: Need): Special | undefined {
  if (typeof need !== 'symbol') return typeof need === 'object' ? need : undefined;
  if (need === REQUESTER) return { kind: 'requester', name: need, optional: true };
  const key = Symbol.keyFor(need) ?? '';
  if (key.startsWith(OPTION)) return { kind: 'option', name: key.slice(OPTION.length), optional: true };
  const manager = key.startsWith(ALL_PLUGINS) ? key.slice(ALL_PLUGINS.length) : managers.get(need);
  return manager === undefined ? undefined : { kind: 'allPlugins', name: manager, optional: false };
}

/** A class or function that is loaded at first need. `deferred` makes one. */
export class Deferred<T = unknown> {
  /** @internal */ loaded: T | undefined;
  #loading: Promise<unknown> | undefined;
  readonly #load: () => T | Promise<T>;

  /** @internal */
  constructor(
    load: () => T | Promise<T>,
    readonly label: string,
  ) {
    this.#load = load;
  }

  /** The class or function, loaded if need be. */
  async resolve(): Promise<T> {
    await this.load();
    return this.loaded!;
  }

  /** @internal Fills `loaded`, or returns a promise to. A failure is not remembered. */
  load(): Promise<unknown> | undefined {
    if (this.loaded !== undefined || this.#loading) return this.#loading;
    const result = this.#load();
    if (!types.isPromise(result)) return this.#keep(result);
    this.#loading = result.then((value) => this.#keep(value as T)).finally(() => (this.#loading = undefined));
    this.#loading.catch(() => {});
    return this.#loading;
  }

  #keep(value: T): undefined {
    if (typeof value !== 'function' && (typeof value !== 'object' || value === null)) {
      throw new TypeError(
        `${this.label} is ${describeValue(value)}, where a class or function was expected.`,
      );
    }
    this.loaded = value;
  }

  /** Only tells the compiler what is loaded. */
  declare readonly type?: T;
}

/** Stands for a class or function that `load` fetches at first need. If `load` is async, so is the service. */
export function deferred<T>(load: () => T | Promise<T>, label = 'The deferred value'): Deferred<T> {
  return new Deferred(load, label);
}

/** A factory whose dependencies are known without running it. `construct` and `call` make them. */
// `M` carries the service map from the config that a recipe stands in to the check of its dependencies.
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export class Recipe<T = unknown, M = Services> {
  /** Only tells the compiler what is made. */
  declare readonly type?: T;

  /** Use `construct` or `call`. */
  constructor(
    readonly kind: 'construct' | 'call',
    /** The class or function, or a `Deferred` for it. */
    readonly target: unknown,
    readonly dependencies: readonly (Name | Dependency)[],
  ) {}
}

brand(Dependency, 'Dependency');
brand(Deferred, 'Deferred');
brand(Recipe, 'Recipe');

/** Whether `value` came from `construct` or `call`. */
export function isRecipe(value: unknown): value is Recipe {
  return value instanceof Recipe;
}

export function isDependency(value: unknown): value is Name | Dependency {
  if (typeof value !== 'object' || !(value instanceof Dependency)) return isName(value);
  return isName(value.name) && (value.kind !== 'plugin' || isName(value.detail));
}

/** What a dependency gives. `never` stands for "unknown to the compiler", which fits any parameter. */
type Given<M, D> =
  D extends Dependency<'service', infer N>
    ? Given<M, N> | undefined
    : D extends AbstractClass<infer T>
      ? T
      : Injected<M, D>;

type NameOf<D> = D extends Dependency<'service', infer N> ? N : D;

/** `never` if the dependency fits, and otherwise a type whose text says why not. */
type Misfit<M, D, Parameter> =
  true extends IsMisspelt<M, NameOf<D>, BuiltInServices>
    ? { noSuchService: NameOf<D> }
    : [Parameter] extends [never]
      ? never
      : [Given<M, D>] extends [Parameter]
        ? never
        : { dependency: NameOf<D>; parameterNeeds: Parameter };

/** Walks both lists at once. Mapping them would cost a new tuple type, with all of its methods, for each recipe. */
type FirstMisfit<M, D, P extends readonly unknown[], All> = D extends readonly [infer Head, ...infer Others]
  ? P extends readonly []
    ? { parametersAre: All }
    : [Misfit<M, Head, P[0]>] extends [never]
      ? FirstMisfit<M, Others, P extends readonly [unknown?, ...infer Tail] ? Tail : P, All>
      : Misfit<M, Head, P[0]>
  : '0' extends keyof P
    ? [] extends P
      ? unknown
      : { parametersAre: All }
    : unknown;

/** Intersects with the list `D` to nothing unless each dependency fits its parameter. */
export type Fits<M, D extends readonly unknown[], P extends readonly unknown[]> = number extends D['length']
  ? unknown
  : FirstMisfit<M, D, P, P>;

/** The parameters of a function that does not annotate its own. */
type Arguments<M, D extends readonly unknown[]> = {
  -readonly [I in keyof D]: [Given<M, D[I]>] extends [undefined] ? unknown : Given<M, D[I]>;
};

/** A recipe for `new type(...dependencies)`. The class needs no decorators. */
export function construct<
  T,
  P extends unknown[],
  const D extends readonly (Name | Dependency)[],
  M = Services,
>(
  type: (new (...args: P) => T) | Deferred<new (...args: P) => T>,
  dependencies: D & NoInfer<Fits<M, D, P>>,
): Recipe<T, M>;
/** A recipe for `new type()`. */
export function construct<T, M = Services>(type: (new () => T) | Deferred<new () => T>): Recipe<T, M>;
export function construct(type: Class | Deferred, dependencies: readonly (Name | Dependency)[] = []): Recipe {
  return new Recipe('construct', type, dependencies);
}

/** A recipe for `fn(...dependencies)`. If `fn` returns a promise, the service is async. */
export function call<
  R,
  const D extends readonly (Name | Dependency)[],
  M = Services,
  P extends unknown[] = Arguments<M, D>,
>(
  fn: ((...args: P) => R) | Deferred<(...args: P) => R>,
  dependencies: D & NoInfer<Fits<M, D, P>>,
): Recipe<R extends Promise<infer T> ? T : R, M>;
/** A recipe for `fn()`. */
export function call<R, M = Services>(
  fn: (() => R) | Deferred<() => R>,
): Recipe<R extends Promise<infer T> ? T : R, M>;
export function call(fn: unknown, dependencies: readonly (Name | Dependency)[] = []): Recipe {
  return new Recipe('call', fn, dependencies);
}
