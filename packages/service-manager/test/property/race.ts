import { setImmediate } from 'node:timers/promises';
import { type Scope, ServiceError } from '@purvey/service-manager';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { beneath, type Blueprint, mostly, waits } from './blueprint.js';
import { faultsOf } from './model.js';
import { Outage, Rig, type Thing } from './rig.js';

export const steps = fc.array(
  fc.record({
    action: fc.oneof(
      { weight: 6, arbitrary: fc.constantFrom('getAsync', 'release') },
      { weight: 2, arbitrary: mostly('get', 'close scope') },
      { weight: 1, arbitrary: mostly('close scope', 'close manager') },
    ),
    /** Which service to ask for, or which waiting piece of work to release. */
    choice: fc.nat(40),
    alias: mostly(false, true),
    scope: fc.nat(2),
    named: fc.boolean(),
    /** How many microtasks may run before the next step. */
    pause: fc.constantFrom(Infinity, 0, 1, 3),
  }),
  { maxLength: 25, size: 'max' },
);
type Step = typeof steps extends fc.Arbitrary<(infer T)[]> ? T : never;

/** Requests that overlap, and what must hold for them in whichever order their work ends. */
class Race {
  readonly rig: Rig;
  readonly scopes: Scope[];
  readonly #outcomes: Promise<unknown>[] = [];
  #unsettled = 0;
  #opened = 0;
  #closing = false;
  readonly #owners = new Map<Thing, Scope | undefined>();

  constructor(readonly blueprint: Blueprint) {
    this.rig = new Rig(blueprint);
    this.scopes = [this.open(), this.open()];
  }

  open(): Scope {
    return this.rig.open(++this.#opened);
  }

  async play({ action, choice, alias, scope: slot, named, pause }: Step): Promise<void> {
    const { gates } = this.rig;
    const scope = this.scopes[slot];
    if (action === 'release') gates.splice(choice % gates.length, 1)[0]?.();
    else if (this.#closing) return;
    else if (action === 'close manager') this.close();
    else if (action !== 'close scope') this.ask(action, choice % this.blueprint.length, scope, alias, named);
    else if (scope) {
      this.#track(scope.dispose());
      this.scopes[slot] = this.open();
    }
    if (pause === Infinity) await setImmediate();
    else for (let tick = 0; tick < pause; tick++) await undefined;
  }

  get closing(): boolean {
    return this.#closing;
  }

  close(): void {
    this.#closing = true;
    this.#track(this.rig.services.dispose());
  }

  ask(
    method: 'get' | 'getAsync',
    index: number,
    scope: Scope | undefined,
    alias = false,
    named = false,
  ): void {
    const { services } = this.rig;
    const name = this.rig.nameOf(index, alias);
    const request = async (): Promise<unknown> =>
      scope
        ? named
          ? scope[method](name)
          : scope.run(() => services[method](name))
        : services[method](name);
    const inScope = scope !== undefined;
    const certain = faultsOf(this.blueprint, index, { inScope, throughLazy: false });
    const possible = faultsOf(this.blueprint, index, { inScope, throughLazy: true });
    const involved = [index, ...beneath(this.blueprint, index)].map((each) => this.blueprint[each]);
    const { outages } = this.rig;
    // A ring through a captive has both faults. Which one comes first depends on who began the shared creation.
    const onRing = (each: number): boolean =>
      this.blueprint[each]?.lifetime === 'scoped' && beneath(this.blueprint, each).has(each);
    if (possible.has('CAPTIVE_DEPENDENCY') && [...beneath(this.blueprint, index)].some(onRing))
      possible.add('CIRCULAR_DEPENDENCY');

    const check = (error: unknown, couldWait: boolean): void => {
      if (!(error instanceof ServiceError)) throw error;
      if (outages && error.cause instanceof Outage) return;
      const allowed = [...possible];
      if (!couldWait && involved.some(waits)) allowed.push('ASYNC_SERVICE');
      if (this.#closing || scope?.disposed) allowed.push('DISPOSED');
      expect(allowed, error.message).to.include(error.code);
    };
    const fail = (error: unknown): void => check(error, method === 'getAsync');
    const succeed = (thing: unknown): void => {
      expect([...certain], `the faults of ${name}, which resolved`).to.deep.equal([]);
      if (this.#closing || scope?.disposed) return;
      const inspect = (fetch: () => Thing | undefined, depth: number): void => {
        let found: Thing | undefined;
        try {
          found = fetch();
        } catch (error) {
          return check(error, false);
        }
        if (found) this.#note(found, scope);
        if (depth > 0) found?.needs.forEach((_, place) => inspect(() => found.follow(place), depth - 1));
      };
      const inspectAll = (): void => inspect(() => (thing as Thing).real, 3);
      return scope ? scope.run(inspectAll) : inspectAll();
    };
    this.#track(request().then(succeed, fail));
  }

  /** Releases all work. Whatever has not settled by then never will. */
  async drain(): Promise<void> {
    await setImmediate();
    while (this.rig.gates.length > 0) {
      for (const release of this.rig.gates.splice(0)) release();
      await setImmediate();
    }
    expect(this.#unsettled, 'calls that hang').to.equal(0);
    await Promise.all(this.#outcomes);
  }

  #track(outcome: Promise<unknown>): void {
    const settle = (): number => this.#unsettled--;
    this.#unsettled++;
    outcome.then(settle, settle);
    this.#outcomes.push(outcome);
  }

  /** A scoped instance is seen from one scope only, and is the only one of its name there. */
  #note(thing: Thing, scope: Scope | undefined): void {
    const { lifetime, delegator, slowInitializer } = this.blueprint[thing.index]!;
    expect(thing.label, 'a finished instance').to.match(delegator === 'none' ? /^s\d/ : /^wrapped s\d+#/);
    expect((thing.inner ?? thing).initialized, 'runs of the initializer').to.equal(Number(slowInitializer));
    expect(this.rig.closed.includes(thing), `${thing.label} is closed`).to.equal(false);
    if (lifetime !== 'unshared') {
      const owner = lifetime === 'scoped' ? scope : undefined;
      for (const [other, theirs] of this.#owners) {
        if (other.index !== thing.index) continue;
        expect(other === thing, `${other.label} is ${thing.label}`).to.equal(theirs === owner);
      }
      this.#owners.set(thing, owner);
    }
  }
}

export async function runRace(blueprint: Blueprint, script: Step[]): Promise<void> {
  const race = new Race(blueprint);
  const { rig } = race;
  for (const step of script) await race.play(step);
  await race.drain();

  if (!race.closing) {
    // No failure is remembered: once the outages end, whatever is sound resolves.
    rig.outages = false;
    blueprint.forEach((_, index) => race.ask('getAsync', index, race.scopes[0]));
    await race.drain();
    race.close();
    await race.drain();
  }

  const owned = rig.made.filter((thing) => {
    const { lifetime, disposer, delegator } = blueprint[thing.index]!;
    return lifetime !== 'unshared' && !(disposer && delegator !== 'none' && !thing.inner);
  });
  const shared = rig.made.filter(({ index, inner }) => !inner && blueprint[index]!.lifetime === 'shared');
  expect(shared.map(({ index }) => index)).to.have.members([...new Set(shared.map(({ index }) => index))]);
  expect(rig.closed.map(({ label }) => label)).to.have.members(owned.map(({ label }) => label));
  rig.expectDependantsClosedFirst();
  expect(rig.services.pending()).to.deep.equal([]);
}
