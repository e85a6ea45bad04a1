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
    authenticator: Instance<Code['Authenticator']>;
    clock: Code['systemClock'];
    columnTypes: Manager<'columnTypes'>;
    commands: Manager<'commands'>;
    config: unknown;
    controllers: Manager<'controllers'>;
    cookieSecret: Result<Code['cookieSecret']>;
    'domain.Board': DomainService<'Board', Plugins['DomainServiceLoader']['Board']>;
    'domain.Sessions': DomainService<'Sessions', Plugins['DomainServiceLoader']['Sessions']>;
    'domain.Tasks': DomainService<'Tasks', Plugins['DomainServiceLoader']['Tasks']>;
    'domain.Translations': DomainService<'Translations', Plugins['DomainServiceLoader']['Translations']>;
    entityManager: unknown;
    entitySubscribers: Manager<'entitySubscribers'>;
    errorPages: Instance<Code['ErrorPages']>;
    fastify: unknown;
    fixtures: Manager<'fixtures'>;
    guards: Instance<Code['Guards']>;
    hydrator: unknown;
    inputWriter: unknown;
    inputs: Manager<'inputs'>;
    language: Instance<Code['Language']>;
    logger: unknown;
    messageTranslator: unknown;
    orm: unknown;
    pages: Instance<Code['Pages']>;
    permissions: Instance<Code['Permissions']>;
    readinessChecks: Manager<'readinessChecks'>;
    reply: unknown;
    repositories: Manager<'repositories'>;
    'repository.Placement': Plugins['repositories']['Placement'];
    'repository.Role': Plugins['repositories']['Role'];
    'repository.Rule': Plugins['repositories']['Rule'];
    'repository.Sale': Plugins['repositories']['Sale'];
    'repository.Session': Plugins['repositories']['Session'];
    'repository.Task': Plugins['repositories']['Task'];
    'repository.Translation': Plugins['repositories']['Translation'];
    'repository.User': Plugins['repositories']['User'];
    request: unknown;
    rpcParseErrors: Instance<Code['RpcParseErrors']>;
    rpcServers: Manager<'rpcServers'>;
    ruleCache: Instance<Code['RuleCache']>;
    sameOrigin: Instance<Code['SameOrigin']>;
    translationLoaders: Manager<'translationLoaders'>;
    translator: Instance<Code['Translator']>;
    validators: Manager<'validators'>;
    visitor: Instance<Code['Visitor']>;
    widgets: Manager<'widgets'>;
  }

  interface Plugins {
    DomainServiceLoader: {
      Board: Instance<Code['Board']>;
      Sessions: Instance<Code['Sessions']>;
      Tasks: Instance<Code['Tasks']>;
      Translations: Instance<Code['TranslationEditor']>;
    };
    columnTypes: {};
    commands: {
      [name: string]: unknown;
    };
    controllers: {
      board: Instance<Code['BoardController']>;
      language: Instance<Code['LanguageController']>;
      rpc: Instance<Code['RpcController']>;
      signIn: Instance<Code['SignInController']>;
    };
    entitySubscribers: {};
    fixtures: {
      accounts: Instance<Code['AccountFixture']>;
      roles: Instance<Code['RoleFixture']>;
      sales: Instance<Code['SaleFixture']>;
    };
    inputs: {};
    readinessChecks: {
      [name: string]: unknown;
    };
    repositories: {
      Placement: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Placement']>>;
      Role: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Role']>>;
      Rule: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Rule']>>;
      Sale: Instance<Code['SaleRepository']>;
      Session: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Session']>>;
      Task: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['Task']>>;
      Translation: Instance<Code['TranslationRepository']>;
      User: import('@mikro-orm/postgresql').EntityRepository<Instance<Code['User']>>;
    };
    rpcServers: {
      [name: string]: unknown;
    };
    translationLoaders: {
      database: Instance<Code['DatabaseLoader']>;
      files: Instance<Code['FileLoader']>;
    };
    validators: {
      [name: string]: unknown;
    };
    widgets: {
      accounts: Instance<Code['AccountsWidget']>;
      bestSellers: Instance<Code['BestSellersWidget']>;
      disk: Instance<Code['DiskWidget']>;
      revenue: Instance<Code['RevenueWidget']>;
      tasks: Instance<Code['TasksWidget']>;
    };
  }

  interface Config {
    access: { cacheSeconds: number };
    accounts: { cookieSecret: string; sessionHours: number };
    demo: { password: string };
    diskWidget: { path: string };
    rpc: Output<Code['rpcSettings']>;
    sales: { days: number };
    translations: Output<Code['translationSettings']>;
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
    rpcServers: Instance<Code['JSONRPCServer']>;
    translationLoaders: Guarded<Code['checkLoader']> & Configured<'translationLoaders'>;
    validators: Configured<'validators'>;
    widgets: Guarded<Code['checkWidget']> & Configured<'widgets'>;
  }

  // An error here is a mistake in the wiring. Correct that, and run "purvey types" again.
  type Wiring =
    | Check<Argument<'authenticator, argument 1: domain.Sessions', Service<'domain.Sessions'>, Code['Authenticator'], 0>>
    | Check<Argument<'authenticator, argument 2: visitor', Service<'visitor'>, Code['Authenticator'], 1>>
    | Check<Setting<'cookieSecret, argument 1: the setting accounts.cookieSecret', string, Parameter<Code['cookieSecret'], 0>>>
    | Check<Argument<'errorPages, argument 1: pages', Service<'pages'>, Code['ErrorPages'], 0>>
    | Check<Argument<'guards, argument 1: permissions', Service<'permissions'>, Code['Guards'], 0>>
    | Check<Argument<'language, argument 1: request', Service<'request'>, Code['Language'], 0>>
    | Check<Setting<'language, argument 2: the setting translations', { domains: Array<string>; fallback: string; locales: Array<string>; sources: Array<{ loader: string } | { loader: string; options: { directory: string } }> }, Parameter<Code['Language'], 1>>>
    | Check<Argument<'language, argument 3: translator', Service<'translator'>, Code['Language'], 2>>
    | Check<Argument<'pages, argument 1: language', Service<'language'>, Code['Pages'], 0>>
    | Check<Argument<'permissions, argument 1: ruleCache', Service<'ruleCache'>, Code['Permissions'], 0>>
    | Check<Argument<'permissions, argument 2: visitor', Service<'visitor'>, Code['Permissions'], 1>>
    | Check<Argument<'ruleCache, argument 1: repository.Role', Service<'repository.Role'>, Code['RuleCache'], 0>>
    | Check<Argument<'ruleCache, argument 2: repository.Rule', Service<'repository.Rule'>, Code['RuleCache'], 1>>
    | Check<Argument<'ruleCache, argument 3: clock', Service<'clock'>, Code['RuleCache'], 2>>
    | Check<Setting<'ruleCache, argument 4: the setting access.cacheSeconds', number, Parameter<Code['RuleCache'], 3>>>
    | Check<Setting<'translator, argument 1: the setting translations', { domains: Array<string>; fallback: string; locales: Array<string>; sources: Array<{ loader: string } | { loader: string; options: { directory: string } }> }, Parameter<Code['Translator'], 0>>>
    | Check<PluginsFor<'translator, argument 2: translationLoaders', 'translationLoaders', Parameter<Code['Translator'], 1>>>
    | Check<PluginsFor<'DomainServiceLoader/Board, argument 1: widgets', 'widgets', Parameter<Code['Board'], 0>>>
    | Check<Argument<'DomainServiceLoader/Board, argument 2: visitor', Service<'visitor'>, Code['Board'], 1>>
    | Check<Argument<'DomainServiceLoader/Board, argument 3: permissions', Service<'permissions'>, Code['Board'], 2>>
    | Check<Argument<'DomainServiceLoader/Board, argument 4: language', Service<'language'>, Code['Board'], 3>>
    | Check<Argument<'DomainServiceLoader/Board, argument 5: logger', Service<'logger'>, Code['Board'], 4>>
    | Check<Argument<'DomainServiceLoader/Sessions, argument 1: repository.User', Service<'repository.User'>, Code['Sessions'], 0>>
    | Check<Argument<'DomainServiceLoader/Sessions, argument 2: clock', Service<'clock'>, Code['Sessions'], 1>>
    | Check<Setting<'DomainServiceLoader/Sessions, argument 3: the setting accounts.sessionHours', number, Parameter<Code['Sessions'], 2>>>
    | Check<Argument<'DomainServiceLoader/Tasks, argument 1: visitor', Service<'visitor'>, Code['Tasks'], 0>>
    | Check<Setting<'DomainServiceLoader/Translations, argument 1: the setting translations', { domains: Array<string>; fallback: string; locales: Array<string>; sources: Array<{ loader: string } | { loader: string; options: { directory: string } }> }, Parameter<Code['TranslationEditor'], 0>>>
    | Check<Argument<'DomainServiceLoader/Translations, argument 2: translator', Service<'translator'>, Code['TranslationEditor'], 1>>
    | Check<Argument<'controllers/board, argument 1: domain.Board', Service<'domain.Board'>, Code['BoardController'], 0>>
    | Check<Argument<'controllers/board, argument 2: visitor', Service<'visitor'>, Code['BoardController'], 1>>
    | Check<Argument<'controllers/board, argument 3: pages', Service<'pages'>, Code['BoardController'], 2>>
    | Check<Argument<'controllers/language, argument 1: language', Service<'language'>, Code['LanguageController'], 0>>
    | Check<PluginsFor<'controllers/rpc, argument 1: rpcServers', 'rpcServers', Parameter<Code['RpcController'], 0>>>
    | Check<Argument<'controllers/signIn, argument 1: domain.Sessions', Service<'domain.Sessions'>, Code['SignInController'], 0>>
    | Check<Argument<'controllers/signIn, argument 2: pages', Service<'pages'>, Code['SignInController'], 1>>
    | Check<Argument<'fixtures/accounts, argument 1: clock', Service<'clock'>, Code['AccountFixture'], 0>>
    | Check<Setting<'fixtures/accounts, argument 2: the setting demo.password', string, Parameter<Code['AccountFixture'], 1>>>
    | Check<Argument<'fixtures/accounts, argument 3: application', Service<'application'>, Code['AccountFixture'], 2>>
    | Check<Argument<'fixtures/sales, argument 1: clock', Service<'clock'>, Code['SaleFixture'], 0>>
    | Check<Argument<'repositories/Sale, argument 3: clock', Service<'clock'>, Code['SaleRepository'], 2>>
    | Check<Argument<'translationLoaders/database, argument 1: repository.Translation', Service<'repository.Translation'>, Code['DatabaseLoader'], 0>>
    | Check<Argument<'widgets/accounts, argument 1: repository.User', Service<'repository.User'>, Code['AccountsWidget'], 0>>
    | Check<Argument<'widgets/accounts, argument 2: domain.Sessions', Service<'domain.Sessions'>, Code['AccountsWidget'], 1>>
    | Check<Argument<'widgets/bestSellers, argument 1: repository.Sale', Service<'repository.Sale'>, Code['BestSellersWidget'], 0>>
    | Check<Setting<'widgets/bestSellers, argument 2: the setting sales.days', number, Parameter<Code['BestSellersWidget'], 1>>>
    | Check<Setting<'widgets/disk, argument 1: the setting diskWidget.path', string, Parameter<Code['DiskWidget'], 0>>>
    | Check<Argument<'widgets/revenue, argument 1: repository.Sale', Service<'repository.Sale'>, Code['RevenueWidget'], 0>>
    | Check<Setting<'widgets/revenue, argument 2: the setting sales.days', number, Parameter<Code['RevenueWidget'], 1>>>
    | Check<Argument<'widgets/tasks, argument 1: domain.Tasks', Service<'domain.Tasks'>, Code['TasksWidget'], 0>>
    | Check<Each<'the plugin DomainServiceLoader/', Plugins['DomainServiceLoader'], Contract<'DomainServiceLoader'>>>
    | Check<Each<'the plugin columnTypes/', Plugins['columnTypes'], Contract<'columnTypes'>>>
    | Check<Each<'the plugin commands/', Plugins['commands'], Contract<'commands'>>>
    | Check<Each<'the plugin controllers/', Plugins['controllers'], Contract<'controllers'>>>
    | Check<Each<'the plugin entitySubscribers/', Plugins['entitySubscribers'], Contract<'entitySubscribers'>>>
    | Check<Each<'the plugin fixtures/', Plugins['fixtures'], Contract<'fixtures'>>>
    | Check<Each<'the plugin inputs/', Plugins['inputs'], Contract<'inputs'>>>
    | Check<Each<'the plugin readinessChecks/', Plugins['readinessChecks'], Contract<'readinessChecks'>>>
    | Check<Each<'the plugin repositories/', Plugins['repositories'], Contract<'repositories'>>>
    | Check<Each<'the plugin rpcServers/', Plugins['rpcServers'], Contract<'rpcServers'>>>
    | Check<Each<'the plugin translationLoaders/', Plugins['translationLoaders'], Contract<'translationLoaders'>>>
    | Check<Each<'the plugin validators/', Plugins['validators'], Contract<'validators'>>>
    | Check<Each<'the plugin widgets/', Plugins['widgets'], Contract<'widgets'>>>
    | Check<AsDeclared<Services, Declared, keyof Plugins>>
    | Check<AsDeclared<Plugins['DomainServiceLoader'], import('@purvey/domain').DomainServices>>

  interface Code {
    'AccountFixture': typeof import('./demo/fixtures.js')['AccountFixture'];
    'AccountsWidget': typeof import('./accounts/accounts-widget.js')['AccountsWidget'];
    'Authenticator': typeof import('./accounts/sign-in.js')['Authenticator'];
    'BestSellersWidget': typeof import('./sales/widgets.js')['BestSellersWidget'];
    'Board': typeof import('./board/board.js')['Board'];
    'BoardController': typeof import('./board/board-controller.js')['BoardController'];
    'DatabaseLoader': typeof import('./i18n/loaders.js')['DatabaseLoader'];
    // @ts-ignore Its declarations may lack what it exports.
    'DiskWidget': typeof import('@purvey/example-disk-widget')['DiskWidget'];
    'ErrorPages': typeof import('./pages/error-pages.js')['ErrorPages'];
    'FileLoader': typeof import('./i18n/loaders.js')['FileLoader'];
    'Guards': typeof import('./access/guards.js')['Guards'];
    // @ts-ignore Its declarations may lack what it exports.
    'JSONRPCServer': typeof import('json-rpc-2.0')['JSONRPCServer'];
    'Language': typeof import('./i18n/language.js')['Language'];
    'LanguageController': typeof import('./i18n/language.js')['LanguageController'];
    'Pages': typeof import('./pages/pages.js')['Pages'];
    'Permissions': typeof import('./access/permissions.js')['Permissions'];
    'Placement': typeof import('./board/placement.js')['Placement'];
    'RevenueWidget': typeof import('./sales/widgets.js')['RevenueWidget'];
    'Role': typeof import('./access/entities.js')['Role'];
    'RoleFixture': typeof import('./demo/fixtures.js')['RoleFixture'];
    'RpcController': typeof import('./rpc/rpc-controller.js')['RpcController'];
    'RpcParseErrors': typeof import('./rpc/rpc-controller.js')['RpcParseErrors'];
    'Rule': typeof import('./access/entities.js')['Rule'];
    'RuleCache': typeof import('./access/permissions.js')['RuleCache'];
    'SaleFixture': typeof import('./demo/fixtures.js')['SaleFixture'];
    'SaleRepository': typeof import('./sales/sale.js')['SaleRepository'];
    'SameOrigin': typeof import('./pages/same-origin.js')['SameOrigin'];
    'Session': typeof import('./accounts/entities.js')['Session'];
    'Sessions': typeof import('./accounts/sessions.js')['Sessions'];
    'SignInController': typeof import('./accounts/sign-in.js')['SignInController'];
    'Task': typeof import('./tasks/task.js')['Task'];
    'Tasks': typeof import('./tasks/tasks.js')['Tasks'];
    'TasksWidget': typeof import('./tasks/tasks-widget.js')['TasksWidget'];
    'TranslationEditor': typeof import('./i18n/translation-editor.js')['TranslationEditor'];
    'TranslationRepository': typeof import('./i18n/translation.js')['TranslationRepository'];
    'Translator': typeof import('./i18n/translator.js')['Translator'];
    'User': typeof import('./accounts/entities.js')['User'];
    'Visitor': typeof import('./accounts/visitor.js')['Visitor'];
    'checkLoader': typeof import('./i18n/module.js')['checkLoader'];
    'checkWidget': typeof import('./board/module.js')['checkWidget'];
    'cookieSecret': typeof import('./accounts/module.js')['cookieSecret'];
    'rpcSettings': typeof import('./rpc/server-factory.js')['rpcSettings'];
    'systemClock': typeof import('./clock.js')['systemClock'];
    'translationSettings': typeof import('./i18n/translator.js')['translationSettings'];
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
