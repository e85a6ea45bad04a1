import { EventManager, lazyListener, LazyListenerAggregate, ListenerAggregate } from '@purvey/events';
import { ServiceManager } from '@purvey/service-manager';
import { expect } from 'chai';

describe('listener aggregates and lazy listeners', () => {
  let made: number;
  let events: EventManager;
  let services: ServiceManager;

  class Audit {
    readonly id = ++made;
    constructor(readonly options?: Record<string, unknown>) {}
    hear(): unknown {
      return this.options?.tag ?? this.id;
    }
  }

  beforeEach(() => {
    made = 0;
    events = new EventManager();
    services = new ServiceManager({
      factories: { audit: (_services, _name, options) => new Audit(options), slow: async () => new Audit() },
      shared: { audit: false, slow: false },
    });
  });

  it('detaches a whole group and nothing else', () => {
    class Group extends ListenerAggregate {
      override attach(target: EventManager): void {
        this.track(
          target.attach('x', () => 'a'),
          target.attach('*', () => 'b'),
        );
      }
    }
    const group = new Group();
    group.attach(events);
    events.attach('x', () => 'other', 0);
    expect([...events.trigger('x')]).to.eql(['a', 'b', 'other']);
    group.detach();
    expect([...events.trigger('x')]).to.eql(['other']);
  });

  it('fetches the service at the first event and keeps it, even if unshared', () => {
    events.attach('x', lazyListener(services, { service: 'audit', method: 'hear' }));
    expect(made).to.equal(0);
    expect([events.trigger('x').last, events.trigger('x').last]).to.eql([1, 1]);
  });

  it('fetches it every time when told not to keep it', () => {
    events.attach('x', lazyListener(services, { service: 'audit', method: 'hear', keep: false }));
    expect([events.trigger('x').last, events.trigger('x').last]).to.eql([1, 2]);
  });

  it('builds the service when there are options', () => {
    events.attach('x', lazyListener(services, { service: 'audit', method: 'hear', options: { tag: 'own' } }));
    expect(events.trigger('x').last).to.equal('own');
  });

  it('makes an async service once for concurrent first events', async () => {
    events.attach('x', lazyListener(services, { service: 'slow', method: 'hear' }));
    const results = await Promise.all([events.triggerAsync('x'), events.triggerAsync('x')]);
    expect(results.map(({ last }) => last)).to.eql([1, 1]);
  });

  it('names a method that the service lacks', () => {
    events.attach('x', lazyListener(services, { service: 'audit', method: 'nope' }));
    expect(() => events.trigger('x')).to.throw('"audit" has no method "nope"');
  });

  it("lets a definition's priority beat the aggregate's", () => {
    const definition = { service: 'audit', method: 'hear', event: 'x' };
    new LazyListenerAggregate(services, [
      { ...definition, options: { tag: 'own' }, priority: 0 },
      { ...definition, options: { tag: 'group' } },
    ]).attach(events, 5);
    events.attach('x', () => 'plain');
    expect([...events.trigger('x')]).to.eql(['group', 'plain', 'own']);
  });

  it('refuses an incomplete definition at once', () => {
    for (const key of ['service', 'method', 'event']) {
      const definition = { service: 'audit', method: 'hear', event: 'x', [key]: undefined };
      expect(() => new LazyListenerAggregate(services, [definition])).to.throw(`"${key}"`);
    }
  });
});
