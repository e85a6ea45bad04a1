import { setImmediate as tick } from 'node:timers/promises';
import { type Event, EventError, EventManager, SharedEventManager } from '@purvey/events';
import { expect } from 'chai';
import * as fc from 'fast-check';

function caught(run: () => unknown): EventError {
  try {
    run();
  } catch (error) {
    return error as EventError;
  }
  throw new Error('Nothing was thrown.');
}

describe('EventManager', () => {
  let events: EventManager;
  beforeEach(() => (events = new EventManager()));

  it("gives listeners the name, the target and the caller's own params", () => {
    const [target, params] = [{}, { count: 0 }];
    events.attach('add', (event: Event<{ count: number }>) => ++event.params.count);
    events.attach('add', (event) => [event.name, event.target === target, event.params.count]);
    expect([...events.trigger('add', target, params)]).to.eql([1, ['add', true, 1]]);
    expect(params.count).to.equal(1);
  });

  it('gives empty params when there are none', () => {
    events.attach('x', ({ params: { page = 1 } }) => page);
    expect(events.trigger('x').first).to.equal(1);
  });

  it('runs by priority, and in the order attached within one', () => {
    const priority = fc.oneof(
      fc.integer({ min: -2, max: 2 }),
      fc.constantFrom(Infinity, -Infinity, undefined),
    );
    const property = fc.property(fc.array(priority), (priorities) => {
      const manager = new EventManager();
      priorities.forEach((each, index) => manager.attach('x', () => index, each));
      const expected = [Infinity, 2, 1, 0, -1, -2, -Infinity].flatMap((level) =>
        priorities.flatMap((each, index) => ((each ?? 1) === level ? [index] : [])),
      );
      expect([...manager.trigger('x')]).to.eql(expected);
    });
    fc.assert(property, { seed: 1 });
  });

  it('runs a wildcard listener at its own priority', () => {
    events.attach('x', () => 'low', 0);
    events.attach('*', ({ name }) => `any ${name}`, 5);
    events.attach('x', () => 'high', 9);
    expect([...events.trigger('x')]).to.eql(['high', 'any x', 'low']);
  });

  it('detaches one attachment by its handle, and all of them by the listener', () => {
    const listener = (): number => 1;
    const detach = events.attach('x', listener);
    events.attach('x', listener);
    events.attach('y', listener);
    expect(events.trigger('x').length).to.equal(2);
    detach();
    detach();
    expect(events.trigger('x').length).to.equal(1);
    events.detach(listener, 'unknown');
    events.detach(listener, 'x');
    expect([events.hasListeners('x'), events.hasListeners('y')]).to.eql([false, true]);
    events.detach(listener);
    expect(events.hasListeners('y')).to.equal(false);
  });

  it('keeps wildcard listeners when an event is cleared', () => {
    events.attach('x', () => 'named');
    events.attach('*', () => 'any');
    events.clearListeners('x');
    expect([...events.trigger('x')]).to.eql(['any']);
  });

  it('stops after the listener that asks, for that trigger only', () => {
    events.attach('x', ({ params, stopPropagation }) =>
      params.stop ? (stopPropagation(), 'stopped') : 'first',
    );
    events.attach('x', () => 'second');
    expect(events.trigger('x', null, { stop: true })).to.include({
      last: 'stopped',
      length: 1,
      stopped: true,
    });
    expect(events.trigger('x')).to.include({ first: 'first', last: 'second', stopped: false });
  });

  it('stops at the first result that passes, even the last', () => {
    for (const value of [1, 2, 3]) events.attach('x', () => value);
    expect(events.triggerUntil((result) => result === 2, 'x')).to.include({ last: 2, stopped: true });
    expect(events.triggerUntil((result) => result === 3, 'x').stopped).to.equal(true);
    const none = events.triggerUntil(() => false, 'x');
    expect([none.stopped, none.contains(3), none.contains('3')]).to.eql([false, true, false]);
  });

  it('has null results when nobody listens', () => {
    expect(events.trigger('x')).to.include({ first: null, last: null, length: 0, stopped: false });
  });

  it('fixes the listeners when a trigger starts', () => {
    const first = events.attach('x', () => {
      first();
      second();
      events.attach('x', () => 'new');
      return 'first';
    });
    const second = events.attach('x', () => 'second');
    expect([...events.trigger('x')]).to.eql(['first', 'second']);
    expect([...events.trigger('x')]).to.eql(['new']);
  });

  it('finishes an inner trigger before the outer one goes on', () => {
    events.attach('inner', (event) => (event.stopPropagation(), 'inner'));
    events.attach('outer', () => events.trigger('inner').last);
    events.attach('outer', () => 'after');
    expect([...events.trigger('outer')]).to.eql(['inner', 'after']);
  });

  it("lets a listener's error through unwrapped, and runs no more", async () => {
    const failure = new Error('no');
    events.attach('x', () => {
      throw failure;
    });
    events.attach('x', () => expect.fail());
    expect(caught(() => events.trigger('x'))).to.equal(failure);
    expect(await events.triggerAsync('x').catch((error: unknown) => error)).to.equal(failure);
  });

  it('awaits each listener in turn, and the predicate', async () => {
    const log: string[] = [];
    events.attach('x', async () => (await tick(), log.push('slow')));
    events.attach('x', () => log.push('quick'));
    expect([...(await events.triggerAsync('x'))]).to.eql([1, 2]);
    expect(log).to.eql(['slow', 'quick']);
    expect(await events.triggerUntilAsync(async (result) => result === 4, 'x')).to.include({
      length: 2,
      stopped: true,
    });
  });

  it('does not wait for a result that merely has a then', async () => {
    const reply = { then(): void {} };
    events.attach('x', () => reply);
    expect((await events.triggerAsync('x')).contains(reply)).to.equal(true);
    expect(events.trigger('x').contains(reply)).to.equal(true);
  });

  it('refuses an async listener under a sync trigger before it starts', () => {
    let started = false;
    events.attach('save', async function audit() {
      started = true;
    });
    const error = caught(() => events.trigger('save'));
    expect(error).to.be.instanceOf(EventError).and.include({ code: 'ASYNC_LISTENER' });
    expect(error.message).to.match(/audit for "save".*triggerAsync/s);
    expect(started).to.equal(false);
  });

  it('keeps the rejection of a promise returned under a sync trigger', async () => {
    const failure = new Error('late');
    events.attach('x', () => Promise.reject(failure));
    const error = caught(() => events.trigger('x'));
    await tick();
    expect(error.cause).to.equal(failure);
  });

  it('refuses bad arguments', () => {
    const calls = [
      () => events.attach('', () => {}),
      () => events.attach('x', 'method' as never),
      () => events.attach('x', () => {}, NaN),
      () => events.trigger('*'),
      () => events.triggerUntil('x' as never, 'y'),
      () => new EventManager({ identifiers: ['*'] }),
      () => new EventManager({ shared: {} as never }),
      () => new SharedEventManager().attach('', 'x', () => {}),
      () => new SharedEventManager().attach(1 as never, 'x', () => {}),
    ];
    for (const call of calls) expect(caught(call).code).to.equal('INVALID_ARGUMENT');
  });

  it('types names and params from a map', () => {
    interface Events {
      paid: { amount: number };
      closed: undefined;
    }
    const typed = new EventManager<Events>({ shared: new SharedEventManager<Events>() });
    typed.attach('*', (event) => (event.name === 'paid' ? event.params.amount.toFixed(1) : 'other'));
    expect(typed.trigger('paid', null, { amount: 2 }).last).to.equal('2.0');
    expect(typed.trigger('closed').last).to.equal('other');
    void (() => {
      // @ts-expect-error a misspelt name
      typed.attach('payed', () => {});
      // @ts-expect-error missing params
      typed.trigger('paid');
      // @ts-expect-error params of the wrong type
      typed.trigger('paid', null, { amount: '2' });
    });
  });
});

describe('SharedEventManager', () => {
  it('breaks ties from the most to the least specific', () => {
    const shared = new SharedEventManager();
    const events = new EventManager({ identifiers: ['A', 'B', 'A'], shared });
    const order = ['local x', 'local *', 'A x', 'A *', 'B x', 'B *', '* x', '* *'];
    for (const label of [...order, 'C x', 'A y'].toReversed()) {
      const [identifier, name] = label.split(' ') as [string, string];
      if (identifier === 'local') events.attach(name, () => label);
      else shared.attach(identifier, name, () => label);
    }
    expect([...events.trigger('x')]).to.eql(order);
    shared.attach('*', '*', () => 'urgent', 2);
    expect(events.trigger('x').first).to.equal('urgent');
  });

  it('is looked up at each trigger, and takes a class for its name', () => {
    class Billing {}
    const shared = new SharedEventManager();
    const events = new EventManager({ shared });
    const listener = (): number => 1;
    shared.attach(Billing, 'x', listener);
    shared.attach('Other', 'x', listener);
    expect(events.hasListeners('x')).to.equal(false);
    events.addIdentifiers(['Billing', 'Other']);
    expect([events.hasListeners('x'), events.trigger('x').length]).to.eql([true, 2]);
    shared.clearListeners('Other', 'x');
    expect(events.trigger('x').length).to.equal(1);
    shared.detach(listener);
    expect(events.trigger('x').length).to.equal(0);
  });

  it('is never global, and identifiers are kept without one', () => {
    new SharedEventManager().attach('*', '*', () => 1);
    const events = new EventManager({ identifiers: ['A'] });
    expect([events.identifiers, events.trigger('x').length]).to.eql([['A'], 0]);
  });
});
