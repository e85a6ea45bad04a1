import { expect } from 'chai';
import { compile, surprisesIn } from './compiler.js';

/** Services that each need the two before them, half by recipe and half by factory, each fetched once. */
function application(size: number): string {
  const each = (line: (index: number) => string): string =>
    Array.from({ length: size }, (_, index) => line(index)).join('\n');
  const factory = (i: number): string => {
    if (i < 2) return `construct(S${i})`;
    const [a, b] = [`'s${i - 1}'`, `'s${i - 2}'`];
    return i % 2 ? `construct(S${i}, [${a}, ${b}])` : `(s) => new S${i}(s.get(${a}), s.get(${b}))`;
  };
  return `
    import { construct, ServiceManager } from '@purvey/service-manager';
    ${each((i) => `class S${i} { id = ${i} as const; constructor(${i < 2 ? '' : `a: S${i - 1}, b: S${i - 2}`}) {} }`)}
    declare module '@purvey/service-manager' {
      interface Services { ${each((i) => `s${i}: S${i}; alias${i}: S${i};`)} }
    }
    const services = new ServiceManager({
      factories: { ${each((i) => `s${i}: ${factory(i)},`)} },
      aliases: { ${each((i) => `alias${i}: 's${i}',`)} },
      lazy: [${each((i) => `'s${i}',`)}],
    });
    ${each((i) => `services.get('s${i}').id satisfies ${i};`)}
    services.get('s${size}');`;
}

describe('compile-time checking', () => {
  const fixtures = {
    'checks names and types against the global Services': 'global-map.ts',
    'checks names and types against a local map': 'local-map.ts',
    'accepts any name while no map is declared': 'no-map.ts',
    'checks that the dependencies of a recipe fit its parameters': 'recipes.ts',
    'checks plugins against the type of their manager': 'plugin-managers.ts',
  };
  for (const [behaviour, fixture] of Object.entries(fixtures)) {
    it(behaviour, () => {
      expect(surprisesIn(fixture).join('\n')).to.equal('');
    });
  }

  it('gives the same answers under the strictest options', () => {
    const options = { exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
    for (const fixture of Object.values(fixtures)) {
      expect(surprisesIn(fixture, options).join('\n'), fixture).to.equal('');
    }
  });

  it('does work in proportion to the number of services, up to 1,000', () => {
    const [small, large] = [100, 1000].map((size) => {
      const { errors, instantiations } = compile(application(size));
      // The one misspelt name shows that the compiler has not given up on checking.
      expect(errors).to.have.lengthOf(1);
      expect(errors[0]!.text).to.include(`"s${size}"`);
      return instantiations;
    });
    expect(large).to.be.below(small! * 10);
    expect(large).to.be.below(400_000);
  });
});
