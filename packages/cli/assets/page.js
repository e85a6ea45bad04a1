import { Canvas } from './canvas.js';

const MOST_IN_FOCUS = 30;
const MOST_LISTED = 200;

const $ = (id) => document.getElementById(id);
const { nodes, edges, problems } = JSON.parse($('data').textContent);
const needs = nodes.map(() => []);
const neededBy = nodes.map(() => []);
const plugins = nodes.map(() => []);
for (const { from, to, kind } of edges) {
  if (kind === 'plugin') {
    plugins[from].push(to);
    continue;
  }
  needs[from].push(to);
  neededBy[to].push(from);
}
const groups = Map.groupBy(nodes, (node) => node.group);

// The view lives in the address, so that the Back button works and a link can point at one service.
const go = (view) => (location.hash = new URLSearchParams(view).toString());
const goToNode = (id) => go({ service: nodes[id].name });
const canvas = new Canvas($('canvas'), { onNode: goToNode, onGroup: (group) => go({ module: group }) });

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function link(view, className, ...children) {
  return Object.assign(element('a', className, ...children), { href: `#${new URLSearchParams(view)}` });
}

function section(title, items, render) {
  if (items.length === 0) return '';
  const rows = items.slice(0, MOST_LISTED).map((item) => element('li', '', render(item)));
  if (items.length > MOST_LISTED) rows.push(element('li', 'note', `and ${items.length - MOST_LISTED} more`));
  return element('section', '', element('h3', '', `${title} (${items.length})`), element('ul', '', ...rows));
}

function serviceLink(id) {
  const { name, style, problem } = nodes[id];
  return link({ service: name }, '', element('i', `swatch ${problem ? 'problem' : style}`), name);
}

function problemText({ code, message, service }) {
  const heading = service === undefined ? code : link({ service }, '', code);
  return element('div', 'problem-text', element('b', '', heading), element('pre', '', message));
}

/** The service, all its direct neighbours, and further rings of them while the picture stays small. */
function neighbourhood(id) {
  const shown = new Set([id, ...needs[id], ...neededBy[id], ...plugins[id]]);
  const sides = [needs, neededBy].map((next) => ({ next, ring: next[id] }));
  while (sides.some(({ ring }) => ring.length > 0)) {
    for (const side of sides) {
      const ring = [...new Set(side.ring.flatMap((member) => side.next[member]))].filter(
        (n) => !shown.has(n),
      );
      side.ring = shown.size + ring.length <= MOST_IN_FOCUS ? ring : [];
      for (const member of side.ring) shown.add(member);
    }
  }
  return shown;
}

function serviceView({ id, name, facts }) {
  const list = facts.flatMap(([term, value]) => [element('dt', '', term), element('dd', '', value)]);
  return {
    shown: neighbourhood(id),
    focus: id,
    panel: [
      element('h2', '', name),
      section('Problems', nodes[id].problems, problemText),
      element('dl', '', ...list),
      section('Plugins', plugins[id], serviceLink),
      section('Needs', [...new Set(needs[id])], serviceLink),
      section('Needed by', [...new Set(neededBy[id])], serviceLink),
    ],
  };
}

function groupView(group) {
  const members = groups.get(group).map((node) => node.id);
  return {
    shown: new Set(members.flatMap((id) => [id, ...needs[id]])),
    panel: [element('h2', '', group), section('Services', members, serviceLink)],
  };
}

function overview() {
  const groupLink = ([group, members]) => {
    const className = members.some((node) => node.problem) ? 'troubled' : '';
    return link({ module: group }, className, group, element('span', 'note', ` ${members.length}`));
  };
  return {
    shown: new Set(nodes.keys()),
    panel: [
      problems.length > 0 ? section('Problems', problems, problemText) : element('p', 'fine', 'No problems.'),
      section('Modules', [...groups], groupLink),
      element(
        'p',
        'note',
        'An arrow points to what a service needs. Click a service or a module to focus on it.',
      ),
    ],
  };
}

let view;

function matches() {
  const text = $('search').value.trim().toLowerCase();
  if (text === '') return undefined;
  const found = nodes.filter((node) =>
    [node.name, ...node.aliases].some((name) => name.toLowerCase().includes(text)),
  );
  return found.sort((a, b) => a.name.length - b.name.length).map((node) => node.id);
}

function showPanel() {
  const found = matches();
  canvas.highlight(found && new Set(found));
  const results =
    found && (section('Matches', found, serviceLink) || element('p', 'note', 'Nothing matches.'));
  $('panel').replaceChildren(...(results ? [results] : view.panel));
  $('panel').scrollTop = 0;
}

function show() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  const service = nodes.find((node) => [node.name, ...node.aliases].includes(wanted.get('service')));
  if (service) view = serviceView(service);
  else view = groups.has(wanted.get('module')) ? groupView(wanted.get('module')) : overview();

  const { shown, focus } = view;
  // A plugin's name tells its manager, so those edges are drawn only when the manager is in focus.
  const shownEdges = edges.filter(
    ({ from, to, kind }) => shown.has(from) && shown.has(to) && (kind !== 'plugin' || from === focus),
  );
  canvas.draw(
    nodes.filter((node) => shown.has(node.id)),
    shownEdges,
    focus,
  );
  $('count').textContent = `${shown.size < nodes.length ? `${shown.size} of ` : ''}${nodes.length} services`;
  $('search').value = '';
  showPanel();
}

function showAll() {
  if (location.hash.length > 1) go({});
  else show();
}

window.addEventListener('hashchange', show);
$('search').addEventListener('input', showPanel);
$('search').addEventListener('keydown', (event) => {
  const best = event.key === 'Enter' ? matches()?.[0] : undefined;
  if (best === undefined) return;
  if (best === view.focus) show();
  else goToNode(best);
});
document.addEventListener('keydown', (event) => {
  if (event.key === 'Escape') showAll();
  if (event.key === '/' && event.target !== $('search')) {
    event.preventDefault();
    $('search').focus();
  }
});
$('all').addEventListener('click', showAll);
$('fit').addEventListener('click', () => canvas.fit());
$('in').addEventListener('click', () => canvas.zoom(1.5));
$('out').addEventListener('click', () => canvas.zoom(1 / 1.5));
show();
