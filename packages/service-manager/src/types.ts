import type { AbstractClass, Name } from './names.js';

/* eslint-disable @typescript-eslint/no-empty-object-type */

declare global {
  /**
   * What `purvey types` found in the application. It is kept apart from `Services`, since one interface cannot
   * declare a name twice, and a name that is declared by hand must win.
   */
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Purvey {
    /** Name → type, which is `unknown` where it could not be seen. */
    interface Services {}
    /** Plugin manager → name → type. */
    interface Plugins {}
    /** Its member `refused` is the type of the other names that must not compile. */
    interface Names {}
  }
}

/**
 * The services that are declared by hand, name → type. Modules add to it with `declare module`.
 * While it is empty and no types are generated, any name is accepted and gives `unknown`.
 */
export interface Services {}

type GeneratedNames = { [N in keyof Purvey.Services]?: unknown };

/** Services that libraries provide. Unlike `Services`, adding to it types those names without checking the rest. */
export interface BuiltInServices extends GeneratedNames {}

/** A map that declares no name. */
export type NoNames = Record<never, never>;

/** What `build` was given, as a factory sees it. */
export type Options = Readonly<Record<string, unknown>>;

/** `Yes` when the map declares at least one name. */
export type IfDeclared<M, Yes, No> = [keyof M] extends [never] ? No : Yes;

/** `Yes` when types are generated and are about this manager. A plugin manager has no `Extra`. */
type IfGenerated<Extra, Yes, No> = IfDeclared<Purvey.Names, IfDeclared<Extra, Yes, No>, No>;

type Refused = Purvey.Names extends { refused: infer N } ? N : never;

/** True for a string literal that no map declares. A run-time string is never misspelt. */
export type IsMisspelt<M, N, Extra> = N extends keyof M | keyof Extra
  ? false
  : N extends string
    ? NoNames extends Record<N, 1>
      ? false
      : IfDeclared<M, true, IfGenerated<Extra, N extends Refused ? true : false, false>>
    : false;

type GeneratedName<Extra> = keyof Purvey.Services & keyof Extra;

/** `N` if it may be asked for, and otherwise the names that may. */
export type NameIn<M, N, Extra = BuiltInServices> = IfDeclared<
  M,
  true extends IsMisspelt<M, N, Extra> ? Exclude<keyof M, number> : N,
  IfGenerated<Extra, true extends IsMisspelt<NoNames, N, Extra> ? GeneratedName<Extra> : N, N>
>;

/** The type of the service called `N`: as declared by hand, or else as generated, or else as a library declares it. */
export type ServiceOf<M, N, Other = unknown, Extra = BuiltInServices> =
  N extends AbstractClass<infer T>
    ? T
    : N extends keyof M
      ? M[N]
      : N extends keyof Extra
        ? GeneratedOr<N, Extra[N]>
        : Other;

type GeneratedOr<N, Declared> = N extends keyof Purvey.Services
  ? unknown extends Purvey.Services[N]
    ? Declared
    : Purvey.Services[N]
  : Declared;

/**
 * What a recipe's dependency `D` gives. `never` stands for "unknown to the compiler", which fits any parameter.
 * So does a generated plugin manager, whose plugins the generated file holds to the parameter one by one.
 */
export type Injected<M, D> = IfDeclared<
  M & Purvey.Names,
  D extends Exclude<keyof Purvey.Plugins, keyof M>
    ? never
    : unknown extends ServiceOf<M, D>
      ? never
      : ServiceOf<M, D>,
  never
>;

/** Fetches services. Managers and scopes are locators, and so is a factory's first argument. */
export interface Locator<M = Services, Other = unknown, Extra = BuiltInServices> {
  /** The service, created if need be. Throws `ASYNC_SERVICE` if that would mean waiting. */
  get<N extends Name>(name: NameIn<M, N, Extra>): ServiceOf<M, N, Other, Extra>;
  /** The service, once it and its declared dependencies are ready. */
  getAsync<N extends Name>(name: NameIn<M, N, Extra>): Promise<Awaited<ServiceOf<M, N, Other, Extra>>>;
  /** A new instance that belongs to the caller. The cache is neither read nor filled. */
  build<N extends Name>(name: NameIn<M, N, Extra>, options?: object): ServiceOf<M, N, Other, Extra>;
  /** `build`, waiting for whatever is async. */
  buildAsync<N extends Name>(
    name: NameIn<M, N, Extra>,
    options?: object,
  ): Promise<Awaited<ServiceOf<M, N, Other, Extra>>>;
  /** Whether something provides the name. Creates nothing. */
  has(name: Name): boolean;
}

/** One request, job or message: it holds one instance of each scoped service. */
export interface Scope<M = Services, Other = unknown, Extra = BuiltInServices>
  extends Locator<M, Other, Extra>, AsyncDisposable {
  /** True from the moment that the scope, or its manager, begins to close. */
  readonly disposed: boolean;
  /** Calls `fn` with this scope current, and returns its result as it is. The scope stays open. */
  run<T>(fn: () => T): T;
  /** Closes what the scope created, dependants first. Calling it again does nothing more. */
  dispose(): Promise<void>;
}

/** What a new scope supplies: name → value. */
export type ScopeValues<M = Services, Extra = BuiltInServices> = IfDeclared<
  M,
  Partial<M & Omit<Extra, keyof M>> | ReadonlyMap<Name, unknown>,
  object
>;

/** Where a piece of config came from. */
export interface Origin {
  /** A module or file, such as `module billing` or `config/local.yaml`. */
  readonly source: string;
  /** The key in that source, such as `serviceManager`. */
  readonly key?: string;
}

/** How long an instance lives: as long as its manager, as long as a scope, or as long as the caller keeps it. */
export type Lifetime = 'shared' | 'scoped' | 'unshared';

/** How a service is defined. `supplied` comes from the scope, and `binding` from Inversify. */
export type ServiceKind =
  | 'value'
  | 'invokable'
  | 'recipe'
  | 'factory'
  | 'abstract'
  | 'alias'
  | 'supplied'
  | 'binding'
  | 'pluginManager';
