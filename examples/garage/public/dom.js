export const byId = (id) => document.getElementById(id);

/** Makes an element. Strings among the children become text, so data is never read as HTML. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}
