// One request in a large application: open a scope with a user, get the next controller, close the scope.
// A file in ../libraries exports `requests(wiring)`, which returns `{ open(user), get(scope, name), close(scope) }`.
import assert from 'node:assert/strict';
import { application, controllers } from '../application-model.mjs';
import { timeInTurns } from '../timing.mjs';

/** Checks two requests' instances of a service: whole, with their own user, and different just where scoped. */
function check(name, one, other, users) {
  if (name === 'user') return assert.ok(one === users[0] && other === users[1], 'each has its own user');
  const { Class, deps, scoped } = application.get(name);
  assert.ok(one instanceof Class && other instanceof Class, `${name} is of its class`);
  assert.equal(one !== other, scoped, `${name} has its lifetime`);
  if (scoped) for (const dep of deps) check(dep, one[dep], other[dep], users);
}

async function contestant(library, wiring) {
  const { open, get, close, verify } = (await import(`../libraries/${library}.mjs`)).requests(wiring);
  const operations = controllers.length * 8;
  const [users, served] = [[], []];
  async function batch() {
    for (let index = 0; index < operations; index++) {
      const scope = open((users[index] = { id: index }));
      served[index] = get(scope, controllers[index % controllers.length]);
      await close(scope);
    }
  }
  function checkAll() {
    for (const [index, name] of controllers.entries()) {
      const next = index + controllers.length;
      check(name, served[index], served[next], [users[index], users[next]]);
    }
    verify?.(served[0]);
  }
  await batch();
  checkAll();
  return { batch, operations, checkAll };
}

export async function request(_library, settings, { wiring }) {
  const contestants = {};
  for (const library of ['purvey', 'awilix', 'tsyringe'])
    contestants[library] = await contestant(library, wiring);
  const times = await timeInTurns(contestants, settings);
  for (const { checkAll } of Object.values(contestants)) checkAll();
  return times;
}
