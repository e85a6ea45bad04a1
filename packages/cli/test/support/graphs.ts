/** Names that mean something to HTML, Mermaid, Graphviz or a plain object. */
export const AWKWARD_NAMES = [
  '</script><script>window.ran=1</script>',
  '<img src=x onerror="window.ran=1">',
  '"] --> evil["',
  '"; evil -> x; "',
  'back\\slash\\N\\',
  '&amp; #quot; `**b**` $$x$$',
  "<!-- $& $' %%",
  'end',
  '__proto__',
  'ünï 日本 🚗',
];

/** An application with those names, in a module that has one too, and with one name that nothing provides. */
export const AWKWARD_APPLICATION = `
import { call } from '@purvey/service-manager';
const names = ${JSON.stringify(AWKWARD_NAMES)};
const factories = new Map(names.map((name, index) => [name, call((next) => next, [names[index + 1] ?? 'absent'])]));
export default { modules: [{ name: names[1], config: { serviceManager: { factories } } }] };`;
