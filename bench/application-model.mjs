// An application of 300 classes: 200 shared, and 25 controllers that each head 4 scoped services, themselves
// included, over 6 shared ones and the request's user. Each class and factory is compiled from a source of its own,
// as in a real program, so that V8 cannot treat them as one. A parameter is named for its service, for Awilix.
import { intern } from './model.mjs';

function service(name, needs, scoped) {
  const body = needs.map((need) => `this.${need} = ${need};`).join(' ');
  const Class = new Function(`return class ${name} { constructor(${needs}) { ${body} } }`)();
  const gets = needs.map((need) => `services.get('${need}')`);
  const factory = new Function('Class', `return (services) => new Class(${gets})`)(Class);
  return [intern(name), { Class, factory, deps: needs.map(intern), scoped }];
}

const shared = Array.from({ length: 200 }, (_, index) =>
  service(`shared${index}`, index < 2 ? [] : [`shared${index >> 1}`, `shared${(index >> 1) - 1}`], false),
);

const scoped = Array.from({ length: 25 }, (_, index) => {
  const pair = (first) => [`shared${index * 8 + first}`, `shared${index * 8 + first + 1}`];
  return [
    service(`repository${index}`, pair(0), true),
    service(`policy${index}`, [...pair(2), 'user'], true),
    service(`view${index}`, pair(4), true),
    service(`controller${index}`, [`repository${index}`, `policy${index}`, `view${index}`], true),
  ];
}).flat();

/** Name → `{ Class, factory, deps, scoped }`. The user is not in it, since each scope supplies one. */
export const application = new Map([...shared, ...scoped]);
export const controllers = [...application.keys()].filter((name) => name.startsWith('controller'));
