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
    DomainServiceLoader: Manager<'DomainServiceLoader'>;
    EventManager: unknown;
    SharedEventManager: unknown;
    application: unknown;
    clock: Code['systemClock'];
    columnTypes: Manager<'columnTypes'>;
    commands: Manager<'commands'>;
    config: unknown;
    controllers: Manager<'controllers'>;
    'domain.Car': DomainService<'Car', Plugins['DomainServiceLoader']['Car']>;
    'domain.CarService': DomainService<'CarService', Plugins['DomainServiceLoader']['CarService']>;
    'domain.Category': DomainService<'Category', Plugins['DomainServiceLoader']['Category']>;
    'domain.Company': DomainService<'Company', Plugins['DomainServiceLoader']['Company']>;
    'domain.CompanyService': DomainService<'CompanyService', Plugins['DomainServiceLoader']['CompanyService']>;
    entityManager: unknown;
    entitySubscribers: Manager<'entitySubscribers'>;
    fastify: unknown;
    fixtures: Manager<'fixtures'>;
    hydrator: unknown;
    inputWriter: unknown;
    inputs: Manager<'inputs'>;
    logger: unknown;
    messageTranslator: unknown;
    orm: unknown;
    readinessChecks: Manager<'readinessChecks'>;
    reply: unknown;
    repositories: Manager<'repositories'>;
    'repository.Car': Plugins['repositories']['Car'];
    'repository.Category': Plugins['repositories']['Category'];
    'repository.Company': Plugins['repositories']['Company'];
    'repository.Milestone': Plugins['repositories']['Milestone'];
    request: unknown;
    'resource.cars': Instance<Code['Resource']>;
    'resource.companies': Instance<Code['Resource']>;
    validators: Manager<'validators'>;
  }

  interface Plugins {
    DomainServiceLoader: {
      Car: DomainService<'CarService', Plugins['DomainServiceLoader']['CarService']>;
      CarService: Instance<Code['CarService']>;
      Category: import('@purvey/domain').EntityService<Instance<Code['Category']>>;
      Company: DomainService<'CompanyService', Plugins['DomainServiceLoader']['CompanyService']>;
      CompanyService: Instance<Code['CompanyService']>;
    };
    columnTypes: {
      CategoryListType: Instance<Code['CategoryListType']>;
      CountryType: Instance<Code['CountryType']>;
    };
    commands: {
      [name: string]: unknown;
    };
    controllers: {
      CategoryController: Instance<Code['CategoryController']>;
      CountryController: Instance<Code['CountryController']>;
      SummaryController: Instance<Code['SummaryController']>;
      [name: string]: unknown;
    };
    entitySubscribers: {};
    fixtures: {
      CarFixture: Instance<Code['CarFixture']>;
      CategoryFixture: Instance<Code['CategoryFixture']>;
      CompanyFixture: Instance<Code['CompanyFixture']>;
    };
    inputs: {
      car: Made<Code['carInput']>;
      company: Made<Code['companyInput']>;
    };
    readinessChecks: {
      [name: string]: unknown;
    };
    repositories: {
      Car: Instance<Code['CarRepository']>;
      Category: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Category']>>;
      Company: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Company']>>;
      Milestone: Instance<Code['MilestoneRepository']>;
    };
    validators: {
      [name: string]: unknown;
    };
  }

  interface Config {
    countries: { language: string };
  }

  interface Contracts {
    DomainServiceLoader: Configured<'domainServices'>;
    columnTypes: Configured<'columnTypes'>;
    commands: Configured<'commands'>;
    controllers: Configured<'controllers'>;
    entitySubscribers: Configured<'entitySubscribers'>;
    fixtures: Configured<'fixtures'>;
    inputs: Configured<'inputs'>;
    readinessChecks: Configured<'readinessChecks'>;
    repositories: Configured<'repositories'>;
    validators: Configured<'validators'>;
  }

  // An error here is a mistake in the wiring. Correct that, and run "purvey types" again.
  type Wiring =
    | Check<Setting<'CountryService, argument 1: the setting countries.language', string, Parameter<Code['CountryService'], 0>>>
    | Check<Argument<'DomainServiceLoader/CarService, argument 1: CarRepository', Service<'repository.Car'>, Code['CarService'], 0>>
    | Check<Argument<'DomainServiceLoader/CarService, argument 2: domain.Category', Service<'domain.Category'>, Code['CarService'], 1>>
    | Check<Argument<'DomainServiceLoader/CompanyService, argument 1: CountryService', Instance<Code['CountryService']>, Code['CompanyService'], 0>>
    | Check<Argument<'columnTypes/CategoryListType, argument 1: entityManager', Service<'entityManager'>, Code['CategoryListType'], 0>>
    | Check<Argument<'columnTypes/CountryType, argument 1: CountryService', Instance<Code['CountryService']>, Code['CountryType'], 0>>
    | Check<Argument<'controllers/CategoryController, argument 1: domain.Category', Service<'domain.Category'>, Code['CategoryController'], 0>>
    | Check<Argument<'controllers/CountryController, argument 1: CountryService', Instance<Code['CountryService']>, Code['CountryController'], 0>>
    | Check<Argument<'controllers/SummaryController, argument 1: domain.Company', Service<'domain.Company'>, Code['SummaryController'], 0>>
    | Check<Argument<'controllers/SummaryController, argument 2: domain.Car', Service<'domain.Car'>, Code['SummaryController'], 1>>
    | Check<Argument<'fixtures/CompanyFixture, argument 1: CountryService', Instance<Code['CountryService']>, Code['CompanyFixture'], 0>>
    | Check<Argument<'repositories/Car, argument 3: clock', Service<'clock'>, Code['CarRepository'], 2>>
    | Check<Each<'the plugin DomainServiceLoader/', Plugins['DomainServiceLoader'], Contract<'DomainServiceLoader'>>>
    | Check<Each<'the plugin columnTypes/', Plugins['columnTypes'], Contract<'columnTypes'>>>
    | Check<Each<'the plugin commands/', Plugins['commands'], Contract<'commands'>>>
    | Check<Each<'the plugin controllers/', Plugins['controllers'], Contract<'controllers'>>>
    | Check<Each<'the plugin entitySubscribers/', Plugins['entitySubscribers'], Contract<'entitySubscribers'>>>
    | Check<Each<'the plugin fixtures/', Plugins['fixtures'], Contract<'fixtures'>>>
    | Check<Each<'the plugin inputs/', Plugins['inputs'], Contract<'inputs'>>>
    | Check<Each<'the plugin readinessChecks/', Plugins['readinessChecks'], Contract<'readinessChecks'>>>
    | Check<Each<'the plugin repositories/', Plugins['repositories'], Contract<'repositories'>>>
    | Check<Each<'the plugin validators/', Plugins['validators'], Contract<'validators'>>>
    | Check<AsDeclared<Services, Declared, keyof Plugins>>
    | Check<AsDeclared<Plugins['DomainServiceLoader'], import('@purvey/domain').DomainServices>>

  interface Code {
    'CarFixture': typeof import('./sample-data/fixtures.js')['CarFixture'];
    'CarRepository': typeof import('./fleet/cars/car-repository.js')['CarRepository'];
    'CarService': typeof import('./fleet/cars/car-service.js')['CarService'];
    'Category': typeof import('./fleet/categories/category.js')['Category'];
    'CategoryController': typeof import('./fleet/categories/category-controller.js')['CategoryController'];
    'CategoryFixture': typeof import('./sample-data/fixtures.js')['CategoryFixture'];
    'CategoryListType': typeof import('./fleet/categories/category-list-type.js')['CategoryListType'];
    'Company': typeof import('./fleet/companies/company.js')['Company'];
    'CompanyFixture': typeof import('./sample-data/fixtures.js')['CompanyFixture'];
    'CompanyService': typeof import('./fleet/companies/company-service.js')['CompanyService'];
    'CountryController': typeof import('./countries/country-controller.js')['CountryController'];
    'CountryService': typeof import('./countries/country-service.js')['CountryService'];
    'CountryType': typeof import('./countries/country-type.js')['CountryType'];
    'MilestoneRepository': typeof import('./sample-data/milestone.js')['MilestoneRepository'];
    // @ts-ignore Its declarations may lack what it exports.
    'Resource': typeof import('@purvey/resources')['Resource'];
    'SummaryController': typeof import('./site/summary-controller.js')['SummaryController'];
    'carInput': typeof import('./fleet/cars/car-input.js')['carInput'];
    'companyInput': typeof import('./fleet/companies/company-input.js')['companyInput'];
    'systemClock': typeof import('./fleet/clock.js')['systemClock'];
  }

  type Declared = import('@purvey/service-manager').Services;
  type Service<N> = import('@purvey/service-manager').ServiceOf<Declared, N>;
  type DomainService<N, Found> = N extends keyof import('@purvey/domain').DomainServices ? import('@purvey/domain').DomainServices[N] : Found;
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
