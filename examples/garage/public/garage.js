import { api } from './api.js';
import { byId, element } from './dom.js';
import { openEditor } from './editor.js';
import { lists } from './lists.js';

const PAGE_SIZE = 10;
let latestRender = 0;

/** The address holds all of the page's state, so reloading, bookmarks and Back work. */
function currentView() {
  const query = Object.fromEntries(new URLSearchParams(location.search));
  const list = Object.hasOwn(lists, query.list) ? query.list : 'cars';
  return { sort: lists[list].sort, ...query, list };
}

function go(changes) {
  const entries = Object.entries({ ...currentView(), page: undefined, ...changes });
  history.pushState(null, '', `?${new URLSearchParams(entries.filter(([, value]) => value))}`);
  render();
}

async function render() {
  const turn = ++latestRender;
  const view = currentView();
  const { list, ...query } = view;
  const path = `${list}?${new URLSearchParams({ pageSize: PAGE_SIZE, ...query })}`;
  renderControls(view, path);
  try {
    const [page, summary] = await Promise.all([api(path), api('summary')]);
    // A slow answer must not replace that of a later click.
    if (turn !== latestRender) return;
    renderPage(view, page);
    for (const count of byId('summary').querySelectorAll('dd'))
      count.textContent = summary[count.dataset.count];
    showError();
  } catch (error) {
    if (turn !== latestRender) return;
    renderPage(view, { items: [], total: 0, page: 1, pageCount: 0 });
    showError(error);
  }
}

function renderControls(view, path) {
  const { noun, examples } = lists[view.list];
  for (const link of document.querySelectorAll('nav a')) {
    link.ariaCurrent = link.dataset.list === view.list ? 'page' : null;
  }
  byId('add').textContent = `Add ${noun}`;
  byId('filter').value = view.filter ?? '';
  byId('filter').placeholder = `Filter ${view.list}`;
  byId('examples').replaceChildren(
    'Try',
    ...examples.map((filter) => element('button', { type: 'button', onclick: () => go({ filter }) }, filter)),
  );
  byId('json').href = byId('json').textContent = `/api/${path}`;
}

function renderPage(view, { items, total, page, pageCount }) {
  byId('columns').replaceChildren(...lists[view.list].columns.map((column) => renderHeading(view, column)));
  byId('rows').replaceChildren(...items.map((item) => renderRow(view, item)));
  byId('empty').hidden = total > 0;
  byId('position').textContent = total > 0 ? `Page ${page} of ${pageCount} · ${total} in all` : '';
  Object.assign(byId('previous'), { disabled: page <= 1, onclick: () => go({ page: page - 1 }) });
  Object.assign(byId('next'), { disabled: page >= pageCount, onclick: () => go({ page: page + 1 }) });
}

function renderHeading(view, { label, sort }) {
  if (!sort) return element('th', {}, label);
  const ariaSort = { [sort]: 'ascending', [`-${sort}`]: 'descending' }[view.sort] ?? null;
  const onclick = () => go({ sort: ariaSort === 'ascending' ? `-${sort}` : sort });
  return element('th', { ariaSort }, element('button', { className: 'plain', onclick }, label));
}

function renderRow(view, item) {
  const [first, ...rest] = lists[view.list].columns.map((column) => column.show(item));
  // The button gives the keyboard a way to the row's click.
  const cells = [[element('button', { className: 'plain' }, ...first)], ...rest];
  return element('tr', { onclick: () => edit(item) }, ...cells.map((cell) => element('td', {}, ...cell)));
}

function edit(item) {
  // A new item must be in sight, whatever the filter and the order were.
  const showNewest = () => go({ filter: undefined, sort: '-id' });
  openEditor(currentView().list, item, item ? render : showNewest).catch(showError);
}

function showError(error) {
  byId('list-error').textContent = error?.message ?? '';
  byId('filter').ariaInvalid = error && byId('filter').value ? 'true' : null;
}

byId('add').onclick = () => edit(undefined);
byId('search').onsubmit = (event) => {
  event.preventDefault();
  go({ filter: byId('filter').value.trim() });
};
addEventListener('popstate', render);
render();
