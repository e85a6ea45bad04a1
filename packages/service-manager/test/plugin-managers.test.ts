import { expect } from 'chai';
import { inject } from 'inversify';
import { call, plugin, PluginManager, ServiceManager } from '@purvey/service-manager';
import { fails, resource } from './support.js';

class Widget {
  constructor(public options = undefined) {}
}
class Clock extends Widget {
  @inject('db') db;
}
const application = () =>
  new ServiceManager({ services: { db: 'the db' }, initializers: [() => expect.fail('not for plugins')] });

describe('plugin managers', () => {
  it("reach the application's services from factories and @inject, and never from get or has", () => {
    const services = application();
    const widgets = new PluginManager(services, {
      invokables: { clock: Clock },
      factories: { a: (s) => s.get('db') },
      aliases: { leak: 'db' },
    });
    expect([widgets.get('clock').db, widgets.get('a')]).to.deep.equal(['the db', 'the db']);
    expect([widgets.has('db'), widgets.has('leak'), services.has('clock')]).to.deep.equal([
      false,
      false,
      false,
    ]);
    fails(() => widgets.get('db'), 'SERVICE_NOT_FOUND');
    fails(() => widgets.build('leak'), 'SERVICE_NOT_FOUND');
  });

  it("do not serve the values of the application's scope either", async () => {
    const services = application();
    const widgets = new PluginManager(services);
    await services.runInScope({ secret: 1 }, () => {
      expect(widgets.has('secret')).to.equal(false);
      fails(() => widgets.get('secret'), 'SERVICE_NOT_FOUND');
    });
  });

  it('build a fresh plugin for options that are not empty', async () => {
    const widgets = new PluginManager(application(), { invokables: { a: Widget } });
    expect(widgets.get('a', { size: 1 }).options).to.deep.equal({ size: 1 });
    expect((await widgets.getAsync('a', { size: 2 })).options).to.deep.equal({ size: 2 });
    expect(widgets.get('a', {})).to.equal(widgets.get('a')).and.have.property('options', undefined);
  });

  it('validate the outermost result before caching it, for build and lazy plugins too', () => {
    let made = 0;
    const widgets = new PluginManager(
      application(),
      {
        factories: {
          flaky: () => (++made === 1 ? {} : new Widget()),
          wrapped: () => new Widget(),
          sleepy: () => ({}),
        },
        delegators: { wrapped: [(_, __, create) => [create()]] },
        lazy: ['sleepy'],
      },
      { instanceOf: Widget },
    );
    fails(() => widgets.get('flaky'), 'INVALID_PLUGIN', ['flaky']);
    expect(widgets.get('flaky')).to.be.instanceOf(Widget);
    fails(() => widgets.build('wrapped'), 'INVALID_PLUGIN');
    fails(() => widgets.get('sleepy').options, 'INVALID_PLUGIN');
  });

  it('validate ready plugins when they are registered, unless the layer is trusted', () => {
    const widgets = new PluginManager(application(), {}, { validate: (it) => void it.render.name });
    expect(fails(() => widgets.setService('a', {}), 'INVALID_PLUGIN').cause).to.be.instanceOf(TypeError);
    expect(widgets.configure({ services: { a: 'fake' }, trusted: true }).get('a')).to.equal('fake');
  });

  it('are declared in config, with a config key and a prefix', () => {
    const services = new ServiceManager({
      services: { config: { my_widgets: { invokables: { b: Widget }, shared: { b: false } } } },
      factories: { page: call((...all) => all, [plugin('widgets', 'a'), 'widget.a']) },
      plugin_managers: {
        widgets: { config: { invokables: { a: Widget } }, configKey: 'myWidgets', prefix: 'widget.' },
      },
    });
    const widgets = services.get('widgets');
    expect(widgets).to.equal(services.pluginManager('widgets')).and.have.property('name', 'widgets');
    expect(services.get('page').map((each) => each === widgets.get('a'))).to.deep.equal([true, true]);
    expect(services.get('widget.b')).to.not.equal(services.get('widget.b'));
    expect(services.has('widget.c')).to.equal(false);
    widgets.setAllowOverride(true).setService('a', 'new');
    expect(services.get('widget.a')).to.equal('new');
  });

  it('close only their own plugins when disposed alone', async () => {
    const log = [];
    const services = new ServiceManager({ factories: { db: () => resource(log, 'db') } });
    const widgets = new PluginManager(services, { factories: { a: (s) => resource(log, 'a', s.get('db')) } });
    widgets.get('a');
    await widgets.dispose();
    expect(log).to.deep.equal(['a']);
    fails(() => widgets.get('a'), 'DISPOSED');
    await services.dispose();
    expect(log).to.deep.equal(['a', 'db']);
  });
});

describe('a child manager', () => {
  it("falls back to the parent, which does not see the child's overrides", () => {
    const parent = new ServiceManager({
      services: { name: 'parent' },
      factories: { greeting: (s) => ({ from: s.get('name') }), each: () => ({}) },
      shared: { each: false },
    });
    const child = new ServiceManager(
      { services: { name: 'child' }, aliases: { hello: 'greeting' } },
      { parent },
    );
    expect(child.get('hello')).to.equal(parent.get('greeting')).and.deep.equal({ from: 'parent' });
    expect(child.get('each')).to.not.equal(child.get('each'));
    expect([child.get('name'), parent.has('hello')]).to.deep.equal(['child', false]);
  });

  it("may repeat the parent's scoped names, and shadow its shared ones with scoped ones", () => {
    const parent = new ServiceManager({
      services: { locale: 'en' },
      factories: { who: (s) => s.get('user') },
      scoped: ['user', 'who'],
    });
    const child = new ServiceManager({ scoped: ['user', 'locale'] }, { parent });
    const scope = child.createScope({ user: 1, locale: 'nl' });
    expect([scope.get('who'), scope.get('locale'), parent.get('locale')]).to.deep.equal([1, 'nl', 'en']);
    expect(child.validate().problems).to.deep.equal([]);
  });

  it("shares the parent's scopes", async () => {
    const parent = new ServiceManager({ scoped: ['user'] });
    const child = new ServiceManager({ factories: { a: (s) => s.get('user') }, scoped: ['a'] }, { parent });
    expect(await parent.runInScope({ user: 1 }, () => child.get('a'))).to.equal(1);
    expect(child.createScope({ user: 2 }).get('a')).to.equal(2);
  });
});
