// The rows that need only a container. A file in ../libraries exports, sync or async:
//   shared(graph)  a function that registers the graph as singletons and returns `get(name)`
//   unshared()     a function that returns a new tree; decorated() is another way to the same
//   scoped()       `{ open(), root(scope), close(scope) }`
// Every result is checked before the clock starts, and again from the timed code's last output.
import assert from 'node:assert/strict';
import { branches, tree, wideGraph } from '../model.mjs';
import { timePerOperation } from '../timing.mjs';

const load = (library) => import(`../libraries/${library}.mjs`);

function checkGraph(graph, get) {
  for (const [name, { Class, deps }] of graph) {
    const service = get(name);
    assert.ok(service instanceof Class, `${name} is of its class`);
    assert.equal(get(name), service, `${name} is shared`);
    if (deps.length > 0) assert.ok(service.first === get(deps[0]) && service.second === get(deps[1]));
  }
}

/** Checks that both are whole trees, in which exactly the services for which `isNew` holds differ. */
function checkTrees(one, other, isNew, name = 'root') {
  const { Class, deps } = tree.get(name);
  assert.ok(one instanceof Class && other instanceof Class, `${name} is of its class`);
  assert.equal(one !== other, isNew(name), `${name} has its lifetime`);
  for (const dep of deps) checkTrees(one[dep], other[dep], isNew, dep);
}

export async function get(library, settings) {
  const graph = wideGraph(100);
  const get = await (await load(library)).shared(graph)();
  checkGraph(graph, get);

  const names = [...graph.keys()];
  const results = names.map(() => null);
  function batch() {
    for (let turn = 0; turn < 100; turn++) {
      for (let index = 0; index < 100; index++) results[index] = get(names[index]);
    }
  }
  const time = await timePerOperation({ batch, operations: 10_000 }, settings);
  checkGraph(graph, (name) => results[names.indexOf(name)]);
  return time;
}

export async function unshared(library, settings) {
  return timeTrees(await (await load(library)).unshared(), settings);
}

export async function decorated(library, settings) {
  const { decorated, unshared } = await load(library);
  return timeTrees(await (decorated ?? unshared)(), settings);
}

async function timeTrees(create, settings) {
  checkTrees(await create(), await create(), () => true);

  // Keeping the last two trees stops the optimiser from leaving the allocations out.
  const last = [null, null];
  const isAsync = create() instanceof Promise;
  const operations = isAsync ? 100 : 2000;
  function syncBatch() {
    for (let index = 0; index < operations; index++) last[index & 1] = create();
  }
  async function asyncBatch() {
    for (let index = 0; index < operations; index++) last[index & 1] = await create();
  }
  const time = await timePerOperation({ batch: isAsync ? asyncBatch : syncBatch, operations }, settings);
  checkTrees(last[0], last[1], () => true);
  return time;
}

export async function scope(library, settings, { timeClosing = false } = {}) {
  const { open, root, close } = await (await load(library)).scoped();
  const scopes = Array.from({ length: 200 }, () => open());
  const roots = scopes.map((scope) => root(scope));
  const isAsync = roots[0] instanceof Promise;
  await Promise.all(roots);
  assert.equal(await root(scopes[0]), await roots[0], 'a scope keeps its instances');
  checkTrees(await roots[0], await roots[1], (name) => branches.has(name));

  function syncOpen() {
    for (let index = 0; index < scopes.length; index++) roots[index] = root((scopes[index] = open()));
  }
  async function asyncOpen() {
    for (let index = 0; index < scopes.length; index++) roots[index] = await root((scopes[index] = open()));
  }
  async function closeAll() {
    for (const scope of scopes) {
      const closing = close(scope);
      if (closing) await closing;
    }
  }
  await closeAll();

  const openAll = isAsync ? asyncOpen : syncOpen;
  async function openAndClose() {
    await openAll();
    await closeAll();
  }
  const work = timeClosing ? { batch: openAndClose } : { batch: openAll, cleanUp: closeAll };
  const time = await timePerOperation({ ...work, operations: scopes.length }, settings);
  checkTrees(roots[0], roots[1], (name) => branches.has(name));
  return time;
}

export async function register(library, settings, { size }) {
  const graph = wideGraph(size);
  const create = (await load(library)).shared(graph);
  const names = [...graph.keys()];

  let get;
  async function batch() {
    get = await create();
    for (const name of names) get(name);
  }
  await batch();
  checkGraph(graph, get);
  const first = get(names[0]);

  const time = await timePerOperation({ batch, operations: 1 }, settings);
  checkGraph(graph, get);
  assert.notEqual(get(names[0]), first, 'each container creates its own services');
  return time;
}
