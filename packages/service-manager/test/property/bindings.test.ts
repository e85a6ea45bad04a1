// Random graphs of services and Inversify's own bindings, asked for by racing callers.
import { expect } from 'chai';
import * as fc from 'fast-check';
import { Container, decorate, inject } from 'inversify';
import { call, ServiceManager } from '@purvey/service-manager';
import { forbidUnhandledRejections, tick } from '../support.js';
import { RUNS } from './blueprint.js';

const SIZE = 5;
const index = fc.nat(SIZE - 1);
const node = fc.record({
  kind: fc.constantFrom('recipe', 'factory', 'invokable', 'class', 'resolved', 'dynamic', 'dynamic'),
  scope: fc.constantFrom('Singleton', 'Singleton', 'Transient', 'Request'),
  asks: fc.constantFrom('context', 'services', 'container'),
  ticks: fc.nat(2),
  // Most needs lead further down the list, so that about half of the graphs have no cycle.
  needs: fc.uniqueArray(fc.tuple(index, fc.nat(5)), { maxLength: 2, selector: ([target]) => target }),
});
const caller = fc.record({ target: index, from: fc.constantFrom('services', 'container'), ticks: fc.nat(2) });

const wait = async (ticks) => {
  while (ticks-- > 0) await tick();
};

function wire(graph, jitless) {
  const container = new Container({ jitless });
  const config = { factories: {}, invokables: {}, shared: {} };
  const made = graph.map(() => 0);
  const rig = { container, made, services: undefined };
  graph.forEach(({ kind, scope, asks, ticks, names }, at) => {
    const name = `s${at}`;
    const make = (...values) => (made[at]++, { name, values });
    const makeLater = async (context) => {
      await wait(ticks);
      return make(...(await Promise.all(names.map((need) => (rig[asks] ?? context).getAsync(need)))));
    };
    class Made {
      constructor(...values) {
        Object.assign(this, make(...values));
      }
    }
    names.forEach((need, position) => decorate(inject(need), Made, position));
    const bound = {
      class: () => container.bind(name).to(Made),
      resolved: () => container.bind(name).toResolvedValue(make, names),
      dynamic: () => container.bind(name).toDynamicValue(makeLater),
    }[kind];
    if (bound) return void bound()[`in${scope}Scope`]();
    config.shared[name] = scope === 'Singleton';
    if (kind === 'invokable') config.invokables[name] = Made;
    else config.factories[name] = kind === 'recipe' ? call(make, names) : makeLater;
  });
  rig.services = new ServiceManager(config, { container });
  return rig;
}

const needsOf = (graph, name) => graph[Number(name.slice(1))].names;
const reachesCycle = (graph, name, above = []) =>
  above.includes(name) || needsOf(graph, name).some((need) => reachesCycle(graph, need, [...above, name]));
const treeOf = (graph, name) => ({ name, values: needsOf(graph, name).map((need) => treeOf(graph, need)) });

const singleton = (kind, ticks, ...targets) => ({
  kind,
  ticks,
  scope: 'Singleton',
  asks: 'context',
  needs: targets.map((target) => [target, 3]),
});
/** The second caller's path comes back to a step before it reaches the service that fails. */
const CYCLE_BEYOND_A_CYCLE = [
  [
    singleton('recipe', 0, 2),
    singleton('dynamic', 1, 4, 2),
    singleton('recipe', 0, 3),
    singleton('factory', 1, 1),
    singleton('recipe', 0, 4),
  ],
  [
    { target: 1, from: 'services', ticks: 0 },
    { target: 0, from: 'services', ticks: 2 },
  ],
  false,
];

describe("a random graph with Inversify's bindings", () => {
  forbidUnhandledRejections();

  it('fails exactly the callers that reach a cycle, and makes each singleton once', async () => {
    const nodes = fc.array(node, { minLength: SIZE, maxLength: SIZE });
    const callers = fc.array(caller, { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(nodes, callers, fc.boolean(), async (drawn, requests, jit) => {
      const graph = drawn.map((it, at) => ({
        ...it,
        names: it.needs.filter(([target, odds]) => target > at || odds === 3).map(([target]) => `s${target}`),
      }));
      const rig = wire(graph, !jit || process.execArgv.some((flag) => flag.includes('code-generation')));
      await Promise.all(
        requests.map(async ({ target, from, ticks }) => {
          const name = `s${target}`;
          await wait(ticks);
          const outcome = await rig[from].getAsync(name).catch((error) => error);
          if (!reachesCycle(graph, name)) {
            if (outcome instanceof Error) throw outcome;
            return expect(JSON.parse(JSON.stringify(outcome))).to.deep.equal(treeOf(graph, name));
          }
          // Inversify itself finds a cycle that a plan shows.
          if (/Circular dependency found/.test(outcome.message)) return;
          expect(outcome.code, outcome.message).to.equal('CIRCULAR_DEPENDENCY');
          const { path } = outcome;
          expect(path[0]).to.equal(name);
          expect(path.slice(0, -1)).to.include(path.at(-1));
          path.slice(1).forEach((step, at) => expect(needsOf(graph, path[at])).to.include(step));
        }),
      );
      await rig.services.dispose();
      graph.forEach(({ scope }, at) => scope === 'Singleton' && expect(rig.made[at]).to.be.at.most(1));
    });
    await fc.assert(property, { ...RUNS, timeout: 5000, examples: [CYCLE_BEYOND_A_CYCLE] });
  });
});
