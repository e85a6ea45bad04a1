import type { EntityManager } from '@mikro-orm/postgresql';
import { loadFixtures } from '@purvey/orm';
import type { Fixture, FixtureName, FixtureReferences } from '@purvey/orm';
import { withRollback } from '@purvey/orm/testing';
import { expect } from 'chai';
import { inject, injectable } from 'inversify';
import { Car, Company, Driver, Note, column, failureOf, useApplication } from './support.js';
import type { Clock } from './support.js';

@injectable()
class Companies implements Fixture {
  constructor(@inject('clock') readonly clock: Clock) {}
  load(em: EntityManager, references: FixtureReferences) {
    references.add('acme', em.create(Company, { name: `Acme ${this.clock.year}` }));
  }
}

class Cars implements Fixture {
  readonly dependencies = [Companies];
  load(em: EntityManager, references: FixtureReferences) {
    const drivers = [em.create(Driver, { name: 'someone' })];
    references.add(
      'van',
      em.create(Car, { model: 'Van', company: references.get('acme', Company), drivers }),
    );
  }
}

/** A fixture class that writes its name as a note. */
function noting(name: string, members: Partial<Fixture> = {}): new () => Fixture {
  const { [name]: type } = {
    [name]: class {
      constructor() {
        Object.assign(this, members);
      }
      load(em: EntityManager) {
        em.create(Note, { text: name });
      }
    },
  };
  return type!;
}

describe('fixtures', () => {
  const running = useApplication({}, { fixtures: { invokables: { Cars, again: Cars } } });
  const notes = () => column(running.em, 'note', 'text');
  const broken = noting('Broken', { order: 9, load: () => Promise.reject(new Error('broken')) });
  beforeEach(async () => {
    await loadFixtures(running.app, []);
    await running.em.fork().insert(Note, { text: 'earlier' });
  });

  it('purges, then runs each fixture once, injected and after its dependencies', async () => {
    const { app, em } = running;
    const lines: string[] = [];
    await loadFixtures(app, [Cars]);
    const references = await loadFixtures(app, { log: (line) => lines.push(line) });
    expect(lines).to.deep.equal(['Emptying 6 tables.', 'Loading Companies.', 'Loading Cars.']);
    expect(await notes()).to.deep.equal([]);
    await app.services.runInScope({}, async () => {
      const [car, ...others] = await em.findAll(Car, { populate: ['company', 'drivers'] });
      expect([car!.company!.name, car!.drivers.length, others]).to.deep.equal(['Acme 2030', 1, []]);
      expect(references.get('van')).to.equal(car);
    });
  });

  it('appends, in the order of numbers and then of the list', async () => {
    const lines: string[] = [];
    const fixtures = [noting('Last', { order: 5 }), noting('A'), noting('B'), noting('First', { order: -1 })];
    await loadFixtures(running.app, { fixtures, append: true, log: (line) => lines.push(line) });
    expect(await notes()).to.deep.equal(['earlier', 'First', 'A', 'B', 'Last']);
    expect(lines[0]).to.equal('Loading First (-1).');
  });

  it('restores the earlier data when one fails, unless each commits', async () => {
    const fixtures = [noting('Good'), broken];
    await failureOf(loadFixtures(running.app, fixtures));
    expect(await notes()).to.deep.equal(['earlier']);
    await failureOf(loadFixtures(running.app, { fixtures, transaction: 'each' }));
    expect(await notes()).to.deep.equal(['Good']);
  });

  it('loads once with onlyIfEmpty, however many try', async () => {
    const options = { fixtures: [noting('Sample')], onlyIfEmpty: true };
    await loadFixtures(running.app, options);
    expect(await notes()).to.deep.equal(['earlier']);
    await running.em.execute('delete from note');
    await Promise.all([1, 2, 3].map(() => loadFixtures(running.app, options)));
    expect(await notes()).to.deep.equal(['Sample']);
  });

  it('leaves excluded and unmapped tables alone, and sequences running', async () => {
    const { app, em } = running;
    await em.execute('create table unmapped as select 1 as id');
    await loadFixtures(app, { fixtures: [], exclude: ['note'] });
    await loadFixtures(app, { fixtures: [], exclude: (table) => table === 'note' });
    expect([await notes(), await column(em, 'unmapped', 'id')]).to.deep.equal([['earlier'], [1]]);
    await loadFixtures(app, [noting('Next')]);
    expect(await column(em, 'note', 'id')).not.to.deep.equal([1]);
    await loadFixtures(app, { fixtures: [noting('Next')], restartIdentity: true });
    expect(await column(em, 'note', 'id')).to.deep.equal([1]);
  });

  it('never empties a table by accident', async () => {
    for (const options of [{ exclude: ['car'] }, { exclude: ['notes'] }, { apend: true }]) {
      const error = await failureOf(loadFixtures(running.app, options as never));
      expect(error.code).to.be.oneOf(['PURGE_FAILED', 'INVALID_FIXTURE']);
    }
    expect(await notes()).to.deep.equal(['earlier']);
  });

  it('refuses bad declarations before it touches a row', async () => {
    const ofSelf: FixtureName[] = [];
    const ofOne: FixtureName[] = [];
    const one = noting('One', { dependencies: ofOne });
    ofSelf.push(noting('Self', { dependencies: ofSelf }));
    ofOne.push(noting('Two', { dependencies: [one] }));
    const cases: [FixtureName, string][] = [
      [noting('Both', { order: 1, dependencies: [Cars] }), 'both an order and dependencies'],
      [noting('Empty', { dependencies: [] }), 'not empty'],
      [ofSelf[0]!, 'Self depends on itself'],
      [noting('Lost', { dependencies: ['absent'] }), '"absent", which is not a fixture'],
      [one, 'One -> Two -> One'],
    ];
    for (const [fixture, text] of cases) {
      expect((await failureOf(loadFixtures(running.app, [fixture]))).message).to.include(text);
    }
    expect(await notes()).to.deep.equal(['earlier']);
  });

  it('does not add the fixtures of one run to later runs', async () => {
    await loadFixtures(running.app, [noting('Passing')]);
    await loadFixtures(running.app);
    expect(await notes()).to.deep.equal([]);
  });

  it('keeps named references', async () => {
    const references = await withRollback(running.app, () => loadFixtures(running.app, [Cars]));
    expect(await notes()).to.deep.equal(['earlier']);
    expect([
      references.has('van'),
      references.has('van', Car),
      references.has('van', Company),
      references.has('x'),
    ]).to.deep.equal([true, true, false, false]);
    expect(() => references.add('van', references.get('acme'))).to.throw('is taken');
    expect(() => references.get('vann')).to.throw('did you mean "van"');
    expect(() => references.get('van', Company)).to.throw('is a Car, not a Company');
    references.set('van', references.get('acme'));
    expect(references.get('van')).to.be.instanceOf(Company);
  });
});
