// Written by "purvey types". Do not edit it: run that again.
/* eslint-disable */
export {};

// prettier-ignore
declare global {
  namespace Purvey {
    interface Services extends generated.Services {}
    interface Plugins extends generated.Plugins {}
    interface Config extends generated.Config {}
    interface Names { refused: string }
  }
}

// prettier-ignore
declare namespace generated {
  interface Services {
    EventManager: unknown;
    SharedEventManager: unknown;
    application: unknown;
    clock: Code['systemClock'];
    commands: Manager<'commands'>;
    config: unknown;
    greeter: Instance<Code['Greeter']>;
  }

  interface Plugins {
    commands: {};
  }

  interface Config {
    greeting: { audience: string };
  }

  interface Contracts {
    commands: Configured<'commands'>;
  }

  // An error here is a mistake in the wiring. Correct that, and run "purvey types" again.
  type Wiring =
    | Check<Argument<'greeter, argument 1: clock', Service<'clock'>, Code['Greeter'], 0>>
    | Check<Setting<'greeter, argument 2: the setting greeting.audience', string, Parameter<Code['Greeter'], 1>>>
    | Check<Each<'the plugin commands/', Plugins['commands'], Contract<'commands'>>>
    | Check<AsDeclared<Services, Declared, keyof Plugins>>

  interface Code {
    'Greeter': typeof import('./src/greeting/greeter.js')['Greeter'];
    'systemClock': typeof import('./src/greeting/greeter.js')['systemClock'];
  }

  type Declared = import('@purvey/service-manager').Services;
  type Service<N> = import('@purvey/service-manager').ServiceOf<Declared, N>;
  type Member<T, K extends string> = (T & Record<string, unknown>)[K];
  type Known<T, Otherwise> = unknown extends T ? Otherwise : T;
  type Output<S> = S extends { '~standard': { types?: { output: infer T } | undefined } } ? T : unknown;

  // The prototype of a generic class fits whichever type arguments are wanted. A generic or overloaded function has no one result.
  type Instance<C> = C extends abstract new (...args: never) => infer T ? Known<Member<C, 'prototype'>, T> : unknown;
  type Result<F> = F extends (...args: infer A) => infer R ? (((...args: A) => R) extends F ? Settled<R> : unknown) : unknown;
  type Made<R> = R extends { type?: infer T } ? T : unknown;
  type Settled<R> = R extends Promise<infer T> ? T : R;

  type PluginManager<T, P = {}> = import('@purvey/service-manager').PluginManager<T, P>;
  type PluginOf<M> = M extends PluginManager<infer T, infer _> ? T : unknown;
  type Guarded<F> = F extends ((plugin: unknown) => plugin is infer T) ? T : F extends (plugin: unknown) => asserts plugin is infer T ? T : unknown;
  type Initialized<I> = I extends { initialize(services: never, plugin: infer T): unknown } ? T : never;
  type Configured<K extends string> = NonNullable<import('@purvey/application').ApplicationConfig[K]> extends { initializers?: readonly (infer I)[] | undefined } ? Known<I, never> extends never ? unknown : Initialized<I> : unknown;
  type Contract<M extends keyof Contracts> = Contracts[M] & PluginOf<Member<Declared, M>>;
  type Manager<M extends keyof Contracts> = unknown extends Member<import('@purvey/service-manager').BuiltInServices, M> ? PluginManager<Contract<M>, { [N in keyof Plugins[M]]: Known<Plugins[M][N], Contract<M>> }> : unknown;

  type Fit<At, Gets, Needs> = [Gets] extends [Needs] ? never : unknown extends Gets ? never : [Needs] extends [undefined] ? never : { misfit: At; gets: Gets; needs: Needs };
  type Parameter<F, I extends number> = F extends abstract new (...args: infer A) => unknown ? A[I] : F extends (...args: infer A) => unknown ? A[I] : unknown;
  // Overloads and type parameters may accept what the last signature's parameter does not.
  type Argument<At, Gets, F, I extends number> = [Gets] extends [Parameter<F, I>] ? never : F extends Taking<[...Before<I>, Gets, ...never[]]> ? never : Fit<At, Gets, Parameter<F, I>>;
  type Before<I, A extends never[] = []> = A['length'] extends I ? A : Before<I, [...A, never]>;
  type Taking<A extends unknown[]> = (abstract new (...args: A) => unknown) | ((...args: A) => unknown);
  type Values<T> = T[keyof T];
  type Each<At extends string, P, Needs> = Values<{ [N in keyof P as string extends N ? never : N]: Fit<`${At}${N & string}`, P[N], Needs> }>;
  type PluginsFor<At extends string, M extends keyof Plugins, Needs> = NonNullable<Needs> extends PluginManager<infer T, infer _> ? Each<`${At}/`, Plugins[M], T> : Fit<At, PluginManager<any>, Needs>;
  type ListOf<At extends string, M extends keyof Plugins, Needs> = NonNullable<Needs> extends Iterable<infer T> ? Each<`${At}/`, Plugins[M], T> : Fit<At, never[], Needs>;
  type AsDeclared<Found, Wanted, Except = never> = Values<{ [N in Exclude<keyof Found & keyof Wanted, Except>]: Fit<`the declaration of ${N & string}`, Found[N], Wanted[N]> }>;

  // Only the sort of a setting's value is written here, so text suits a union of literals, and a key may be absent.
  type Setting<At, Gets, Needs> = true extends Suits<Gets, Needs> ? never : Fit<At, Gets, Needs>;
  type WholeConfig<At, Gets, Needs> = [Gets] extends [Needs] ? never : Setting<At, { [K in keyof Gets as string extends K ? never : K]: Gets[K] }, Needs>;
  type Suits<G, N> = unknown extends G ? true : G extends N ? true : N extends G ? true
    : G extends readonly (infer Item)[] ? (N extends string ? false : N extends Iterable<infer Wanted> | ArrayLike<infer Wanted> ? Suits<Item, Wanted> : false)
    : G extends object ? (N extends readonly unknown[] ? false : N extends object ? KeysSuit<G, N, keyof G & keyof N> : false) : false;
  type KeysSuit<G, N, K extends keyof G & keyof N> = [K] extends [never] ? ({} extends N ? true : false)
    : false extends (K extends unknown ? (true extends Suits<G[K], N[K]> ? true : false) : never) ? false : true;

  type Check<_ extends 'a fit'> = never;
}
