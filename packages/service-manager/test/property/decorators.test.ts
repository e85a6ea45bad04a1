// Random decorated classes are wired twice: all bound in plain Inversify, and with most moved into a manager.
import { expect } from 'chai';
import * as fc from 'fast-check';
import {
  Container,
  inject,
  injectable,
  LazyServiceIdentifier,
  multiInject,
  named,
  optional,
  tagged,
} from 'inversify';
import { ServiceManager } from '@purvey/service-manager';
import { RUNS } from './blueprint.js';

const SIZE = 6;

/** The decorators of one parameter or property. `earlier` names a class further up the list. */
const INJECTIONS = {
  plain: () => [inject('plain')],
  named: () => [inject('qualified'), named('first')],
  tagged: () => [inject('qualified'), tagged('rank', 2)],
  unmatched: () => [inject('qualified'), optional()],
  missing: () => [inject('missing'), optional()],
  many: () => [multiInject('many')],
  contextual: () => [inject('contextual')],
  class: (earlier) => [inject(earlier)],
  deferredClass: (earlier) => [inject(new LazyServiceIdentifier(() => earlier))],
  optionalClass: (earlier) => [inject(earlier), optional()],
  listedClass: (earlier) => [multiInject(earlier)],
};

const index = fc.nat(SIZE - 1);
const injection = fc.tuple(fc.constantFrom(...Object.keys(INJECTIONS)), index);
const exactly = (count, item) => fc.array(item, { minLength: count, maxLength: count });
const wiring = fc.record({
  leaves: exactly(7, fc.tuple(fc.constantFrom('Transient', 'Singleton', 'Request'), fc.boolean())),
  context: fc.tuple(fc.constantFrom('Parent', 'Ancestor'), index),
  classes: exactly(
    SIZE,
    fc.record({
      parameters: fc.array(injection, { maxLength: 3 }),
      properties: fc.array(injection, { maxLength: 2 }),
      shared: fc.boolean(),
      moved: fc.constantFrom(true, true, false),
    }),
  ),
  requests: exactly(4, fc.tuple(index, fc.constantFrom('services', 'container'))),
  waits: fc.boolean(),
});

function bindLeaves(container, { leaves, context: [relation, at], waits }) {
  let count = 0;
  function bind(name) {
    const leaf = count++;
    const [scope, isAsync] = leaves[leaf];
    const make = () => (waits && isAsync ? Promise.resolve({ leaf }) : { leaf });
    return container.bind(name).toDynamicValue(make)[`in${scope}Scope`]();
  }
  bind('plain');
  bind('qualified').whenNamed('first');
  bind('qualified').whenTagged('rank', 2);
  bind('many');
  bind('many');
  bind('contextual')[relation === 'Parent' ? 'whenParentIs' : 'whenAnyAncestorIs'](`class${at}`);
  bind('contextual')[`whenNo${relation}Is`](`class${at}`);
}

function declareClass({ parameters, properties }, at) {
  class Declared {
    constructor(...args) {
      Object.assign(this, { at, args });
    }
  }
  const decoratorsOf = ([kind, target]) => INJECTIONS[kind](at > 0 ? `class${target % at}` : 'plain');
  for (const [place, each] of parameters.entries())
    for (const decorator of decoratorsOf(each)) decorator(Declared, undefined, place);
  for (const [place, each] of properties.entries())
    for (const decorator of decoratorsOf(each)) decorator(Declared.prototype, `property${place}`);
  injectable()(Declared);
  return Declared;
}

async function answers(plan, withManager) {
  const container = new Container();
  const config = { invokables: {}, shared: {} };
  bindLeaves(container, plan);
  for (const [at, { shared, moved, ...injections }] of plan.classes.entries()) {
    const [name, type] = [`class${at}`, declareClass(injections, at)];
    if (withManager && moved) [config.invokables[name], config.shared[name]] = [type, shared];
    else container.bind(name).to(type)[shared ? 'inSingletonScope' : 'inTransientScope']();
  }
  const sources = {
    container,
    services: withManager ? new ServiceManager(config, { container }) : container,
  };
  const results = [];
  for (const [at, from] of plan.requests)
    results.push(await sources[from][plan.waits ? 'getAsync' : 'get'](`class${at}`));
  return outline(results, new Map());
}

/** The value as plain data, in which an object that comes again is a reference to its first place. */
function outline(value, seen) {
  if (Array.isArray(value)) return value.map((item) => outline(item, seen));
  if (typeof value !== 'object') return value;
  if (seen.has(value)) return `object ${seen.get(value)}`;
  seen.set(value, seen.size);
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, outline(value[key], seen)]));
}

describe('random decorated classes', () => {
  it('get the same objects, shared in the same places, as services and as plain bindings', async () => {
    await fc.assert(
      fc.asyncProperty(wiring, async (plan) => {
        expect(await answers(plan, true)).to.deep.equal(await answers(plan, false));
      }),
      RUNS,
    );
  });
});
