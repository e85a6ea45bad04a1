import * as fc from 'fast-check';
import { blueprints, type Kind, OWN_KINDS, RUNS } from './blueprint.js';
import { runRace, steps } from './race.js';

describe('a random interleaving of requests and disposals', () => {
  const check = (kinds: Kind[]): Promise<void> =>
    fc.assert(fc.asyncProperty(blueprints({ kinds, async: true, failures: true }), steps, runRace), RUNS);

  it('never hangs, creates once, keeps scopes apart, retries failures and closes in order', () =>
    check(OWN_KINDS));

  it("does the same with Inversify's own bindings in the wiring", () =>
    check([...OWN_KINDS, 'binding', 'binding', 'binding']));
});
