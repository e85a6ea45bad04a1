// A real manager for a blueprint, whose services record what happens to them.
import { types } from 'node:util';
import { call, construct, maybe, ServiceManager } from '@purvey/service-manager';
import type { Class, Locator, Scope, ServiceManagerConfig } from '@purvey/service-manager';
import { expect } from 'chai';
import { ContainerModule, inject, injectable, optional, postConstruct, preDestroy } from 'inversify';
import { beneath, type Blueprint, type Service } from './blueprint.js';

export class Thing {
  label = '';
  /** What it was given, less the proxies that have not been followed. */
  readonly uses = new Set<Thing>();
  inner: Thing | undefined;
  initialized = 0;

  constructor(
    readonly index: number,
    readonly needs: (Thing | undefined)[],
    private readonly closed: Thing[],
  ) {
    for (const need of needs) if (need && !types.isProxy(need)) this.uses.add(need);
  }

  /** Reading this through a proxy wakes it. */
  get real(): Thing {
    return this;
  }

  follow(place: number): Thing | undefined {
    const need = this.needs[place]?.real;
    if (need) (this.inner ?? this).uses.add(need);
    return need;
  }

  [Symbol.dispose](): void {
    this.closed.push(this);
  }
}

export class Outage extends Error {}

export class Rig {
  readonly services: ServiceManager;
  readonly made: Thing[] = [];
  readonly closed: Thing[] = [];
  /** Each one lets a waiting piece of async work go on. */
  readonly gates: (() => void)[] = [];
  outages = true;
  readonly #attempts: number[];

  constructor(readonly blueprint: Blueprint) {
    this.#attempts = blueprint.map(() => 0);
    const layers = (plugin: boolean): ServiceManagerConfig[] =>
      blueprint.flatMap((service, index) =>
        service.plugin === plugin ? [this.#definition(service, index), this.#traits(service, index)] : [],
      );
    this.services = new ServiceManager([
      ...layers(false),
      {
        aliases: Object.fromEntries(blueprint.map((_, index) => [`alias${index}`, this.nameOf(index)])),
        pluginManagers: { plugins: { prefix: 'plugin.', instanceOf: Thing, config: layers(true) } },
      },
    ]);
  }

  nameOf(index: number, alias = false): string {
    if (alias && this.blueprint[index]) return `alias${index}`;
    return this.blueprint[index]?.plugin ? `plugin.s${index}` : `s${index}`;
  }

  open(id: number): Scope {
    const values = this.blueprint.flatMap(({ kind }, index): [string, Thing][] =>
      kind === 'supplied' ? [[`s${index}`, this.#given(index, `@${id}`)]] : [],
    );
    return this.services.createScope(new Map(values));
  }

  /** Nothing closed before something that uses it, unless the two are in a cycle. */
  expectDependantsClosedFirst(): void {
    this.closed.forEach((thing, position) => {
      const used = new Set(thing.uses);
      for (const other of used) for (const next of other.uses) used.add(next);
      for (const other of this.closed.slice(0, position)) {
        const cycle = other !== thing.inner && beneath(this.blueprint, other.index).has(thing.index);
        // A shared service reaches a scope's instances through a proxy, and outlives them by design.
        const [user, usedOne] = [thing, other].map(({ index }) => this.blueprint[index]!.lifetime);
        const outlives = usedOne === 'scoped' && (user === 'shared' || !thing.uses.has(other));
        expect(
          used.has(other) && !cycle && !outlives,
          `${other.label} closed before ${thing.label}`,
        ).to.equal(false);
      }
    });
  }

  #given(index: number, suffix: string): Thing {
    return Object.assign(new Thing(index, [], this.closed), { label: `s${index}${suffix}` });
  }

  #gate(): Promise<void> {
    return new Promise((resolve) => this.gates.push(resolve));
  }

  #finish(thing: Thing): Thing {
    const attempt = ++this.#attempts[thing.index]!;
    if (this.outages && attempt <= this.blueprint[thing.index]!.failures) throw new Outage();
    thing.label = `s${thing.index}#${attempt}`;
    this.made.push(thing);
    return thing;
  }

  #definition(service: Service, index: number): ServiceManagerConfig {
    const { kind, needs, timing } = service;
    const name = `s${index}`;
    const names = needs.map(({ to, alias }) => this.nameOf(to, alias));
    const declared = names.map((need, place) => (needs[place]!.optional ? maybe(need) : need));
    const make = (given: unknown[]): Thing => this.#finish(new Thing(index, given as Thing[], this.closed));
    const fn = timed(
      timing,
      (...given: unknown[]) => make(given),
      async (...given) => {
        await this.#gate();
        return make(given);
      },
    );
    const create = timed(
      timing,
      (services: Locator) => make(names.map((need) => services.get(need))),
      async (services) => {
        if (index % 2) await this.#gate();
        const given = await Promise.all(names.map((need) => services.getAsync(need)));
        await this.#gate();
        return make(given);
      },
    );

    switch (kind) {
      case 'value':
        return { services: { [name]: this.#given(index, '') } };
      case 'supplied':
        return {};
      case 'construct':
        return { factories: { [name]: construct(this.#class(service, index), declared) } };
      case 'call':
        return { factories: { [name]: call(fn, declared) } };
      case 'factory':
        return { factories: { [name]: create } };
      case 'abstract':
        return { abstractFactories: [{ canCreate: (_, asked) => asked === name, create }] };
      case 'decorated':
        return { invokables: { [name]: this.#class(service, index) } };
      case 'binding': {
        const type = this.#class(service, index);
        const module = new ContainerModule(({ bind }) => {
          const binding = bind(name).to(type as new () => Thing);
          if (service.lifetime === 'shared') binding.inSingletonScope();
        });
        return { containerModules: [module] };
      }
    }
  }

  #class({ kind, needs, timing }: Service, index: number): Class<Thing> {
    const { closed } = this;
    const finish = (thing: Thing): Thing => this.#finish(thing);
    class Made extends Thing {
      constructor(...given: Thing[]) {
        super(index, given, closed);
        if (timing === 'sync') finish(this);
      }
    }
    if (kind === 'construct') return Made;

    const gate = (): Promise<void> => this.#gate();
    const methods = Object.assign(Made.prototype, {
      open: timed(
        timing,
        () => {},
        async function (this: Thing) {
          await gate();
          finish(this);
        },
      ),
      close: Thing.prototype[Symbol.dispose],
    });
    if (timing !== 'sync') postConstruct()(methods, 'open', {});
    if (kind === 'binding') preDestroy()(methods, 'close', {});
    needs.forEach((need, place) => {
      inject(this.nameOf(need.to, need.alias))(Made, undefined, place);
      if (need.optional) optional()(Made, undefined, place);
    });
    injectable()(Made);
    return Made;
  }

  #traits(
    { kind, lifetime, lazy, delegator, slowInitializer, disposer }: Service,
    index: number,
  ): ServiceManagerConfig {
    if (kind === 'value' || kind === 'binding') return {};
    const name = `s${index}`;
    const wrap = (inner: Thing): Thing => {
      const wrapper = Object.assign(new Thing(index, inner.needs, this.closed), { inner });
      wrapper.label = `wrapped ${inner.label}`;
      wrapper.uses.add(inner);
      this.made.push(wrapper);
      return wrapper;
    };
    const delegate = timed(
      delegator === 'async' ? 'async' : 'sync',
      (_services: unknown, _name: unknown, create: () => Thing) => wrap(create()),
      async (_services, _name, create) => {
        await this.#gate();
        return wrap(create());
      },
    );
    const initialize = (_services: unknown, thing: Thing): unknown =>
      thing.index === index && this.#gate().then(() => thing.initialized++);
    return {
      ...(slowInitializer && { initializers: [initialize] }),
      ...(lifetime === 'scoped' ? { scoped: [name] } : { shared: { [name]: lifetime === 'shared' } }),
      ...(lazy && { lazy: { [name]: Thing } }),
      ...(delegator !== 'none' && { delegators: { [name]: [delegate] } }),
      ...(disposer &&
        lifetime !== 'unshared' && { disposers: { [name]: (thing: Thing) => thing[Symbol.dispose]() } }),
    };
  }
}

function timed<A extends unknown[], R>(
  timing: Service['timing'],
  now: (...args: A) => R,
  later: (...args: A) => Promise<R>,
): (...args: A) => R | Promise<R> {
  if (timing !== 'promise') return timing === 'sync' ? now : later;
  return function (this: unknown, ...args) {
    return later.apply(this, args);
  };
}
