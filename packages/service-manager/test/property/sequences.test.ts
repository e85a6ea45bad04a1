import { type Locator, ServiceError } from '@purvey/service-manager';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { type Blueprint, blueprints, mostly, OWN_KINDS, RUNS } from './blueprint.js';
import { type Instance, Model, Refusal, type Store } from './model.js';
import { Rig, type Thing } from './rig.js';

const steps = fc.array(
  fc.record({
    action: mostly('get', 'get', 'build', 'close'),
    service: fc.nat(40),
    alias: mostly(false, true),
    /** The third of the two scopes is none. */
    scope: fc.nat(2),
    /** Asks the scope itself, while the other one is current. */
    named: fc.boolean(),
    /** The dependencies to follow from the result, which wakes them. */
    walk: fc.array(fc.nat(2), { maxLength: 3 }),
  }),
  { maxLength: 25, size: 'max' },
);
type Step = typeof steps extends fc.Arbitrary<(infer T)[]> ? T : never;

function expected(model: Model, index: number, step: Step, scope: Store | undefined): string[] {
  const seen: string[] = [];
  try {
    let next: Instance['needs'][number] =
      step.action === 'build' ? model.build(index, scope) : model.get(index, scope);
    for (const walk = [...step.walk]; next;) {
      const { label, needs }: Instance = typeof next === 'function' ? next(scope) : next;
      seen.push(label);
      next = walk.length > 0 ? needs[walk.shift()! % needs.length] : undefined;
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    seen.push(outcome(error.code, `s${error.culprit}`));
  }
  return seen;
}

function outcome(code: string, culprit: unknown): string {
  // Any member of a cycle may be named.
  return code === 'CIRCULAR_DEPENDENCY' ? code : `${code} ${String(culprit)}`;
}

async function compare(blueprint: Blueprint, script: Step[]): Promise<void> {
  const model = new Model(blueprint);
  const rig = new Rig(blueprint);
  let opened = 0;
  const open = () => ({ store: model.open(++opened), scope: rig.open(opened) });
  const scopes = [open(), open()];
  const close = async (stores: Store[], owner: { dispose(): Promise<void> }): Promise<void> => {
    const before = rig.closed.length;
    await owner.dispose();
    expect(rig.closed.slice(before).map(({ label }) => label)).to.have.members(
      stores.flatMap((store) => [...store.values()].flatMap(({ closes }) => closes)),
    );
  };

  for (const step of script) {
    const { store, scope } = scopes[step.scope] ?? {};
    if (step.action === 'close') {
      if (!scope) continue;
      await close([store!], scope);
      expect(() => scope.get('s0')).to.throw(ServiceError, '[DISPOSED]');
      scopes[step.scope] = open();
      continue;
    }

    const index = step.service % (blueprint.length + 1);
    const inScope = <T>(fn: () => T): T => (scope ? scope.run(fn) : fn());
    const ask = (locator: Locator): Thing =>
      locator[step.action as 'get'](rig.nameOf(index, step.alias)) as Thing;
    const seen: string[] = [];
    try {
      const first =
        scope && step.named
          ? scopes[1 - step.scope]!.scope.run(() => ask(scope))
          : inScope(() => ask(rig.services));
      inScope(() => {
        let thing: Thing | undefined = first.real;
        seen.push(thing.label);
        for (const place of step.walk) {
          if (!(thing = thing.follow(place % thing.needs.length))) break;
          seen.push(thing.label);
        }
      });
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      seen.push(outcome(error.code, error.path.at(-1)));
    }
    expect(seen).to.deep.equal(expected(model, index, step, store));
    expect(rig.made.map(({ label }) => label)).to.deep.equal(model.made);
  }

  await close([model.shared, ...scopes.map(({ store }) => store)], rig.services);
  rig.expectDependantsClosedFirst();
}

describe('a random sequence of requests', () => {
  it('gives the instances, errors, creations and disposals that the model does', async () => {
    const wirings = blueprints({ kinds: OWN_KINDS, async: false, failures: true });
    await fc.assert(fc.asyncProperty(wirings, steps, compare), RUNS);
  });
});
