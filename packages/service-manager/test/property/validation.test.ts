import { ServiceError } from '@purvey/service-manager';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { type Blueprint, blueprints, DECLARED_KINDS, OWN_KINDS, RUNS } from './blueprint.js';
import { faultsOf } from './model.js';
import { Rig, type Thing } from './rig.js';

/** The codes of the errors that come of using every service in a scope, with each proxy woken. */
function failuresOf(rig: Rig): Set<string> {
  const codes = new Set<string>();
  const use = (fetch: () => Thing | undefined, above: number[]): void => {
    try {
      const thing = fetch();
      if (!thing || above.includes(thing.index)) return;
      thing.needs.forEach((_, place) => use(() => thing.follow(place), [...above, thing.index]));
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      codes.add(error.code);
    }
  };
  const scope = rig.open(1);
  scope.run(() => {
    rig.blueprint.forEach((_, index) => use(() => (scope.get(rig.nameOf(index)) as Thing).real, []));
  });
  return codes;
}

function faultsIn(blueprint: Blueprint): string[] {
  return blueprint.flatMap((_, index) => [
    ...faultsOf(blueprint, index, { inScope: true, throughLazy: true }),
  ]);
}

describe('validate() on a random wiring', () => {
  it('reports a problem exactly when resolving fails, and creates nothing', async () => {
    const verdicts = new Set<boolean>();
    const wirings = blueprints({ kinds: DECLARED_KINDS, async: false, failures: false });
    const property = fc.asyncProperty(wirings, async (blueprint) => {
      const rig = new Rig(blueprint);
      await using services = rig.services;
      const { problems, unchecked } = services.validate();
      const codes = problems.map(({ code }) => code);
      expect([rig.made, unchecked]).to.deep.equal([[], []]);
      expect(codes).to.include.members(faultsIn(blueprint));

      const failures = [...failuresOf(rig)];
      expect(codes).to.include.members(failures);
      expect(failures.length > 0, problems[0]?.message).to.equal(problems.length > 0);
      expect(services.validate().problems).to.deep.equal(problems);
      verdicts.add(problems.length > 0);
    });
    await fc.assert(property, RUNS);
    expect([...verdicts]).to.have.members([true, false]);
  });

  it('names the factories that it cannot see into, and reports nothing that would work', async () => {
    const wirings = blueprints({ kinds: [...OWN_KINDS, 'binding'], async: true, failures: false });
    const property = fc.asyncProperty(wirings, async (blueprint) => {
      await using services = new Rig(blueprint).services;
      const { problems, unchecked } = services.validate();
      const opaque = blueprint.flatMap(({ kind, plugin }, index) =>
        kind === 'factory' || kind === 'abstract' ? `${plugin ? 'plugins/' : ''}s${index}` : [],
      );
      expect(unchecked).to.have.members(opaque);
      if (faultsIn(blueprint).length === 0) expect(problems).to.deep.equal([]);
    });
    await fc.assert(property, RUNS);
  });
});
