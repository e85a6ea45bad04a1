import { api } from './api.js';
import { byId, element } from './dom.js';
import { lists } from './lists.js';

const dialog = byId('editor');
const form = dialog.querySelector('form');

/** Opens the form for an item, or for a new one. `onChange` is called once it is saved or deleted. */
export async function openEditor(name, item, onChange) {
  const list = lists[name];
  const fields = await list.fields(item);
  const path = item ? `${name}/${item.id}` : name;

  async function send(method, body) {
    byId('save').disabled = true;
    try {
      await api(path, method, body);
      dialog.close();
      onChange();
    } catch (error) {
      showErrors(fields, error);
    } finally {
      byId('save').disabled = false;
    }
  }

  byId('editor-title').textContent = item ? list.title(item) : `New ${list.noun}`;
  byId('editor-error').textContent = '';
  byId('fields').replaceChildren(...fields.map(renderField));
  byId('related').replaceChildren(item && list.related ? renderLink(list.related(item)) : '');
  byId('cancel').onclick = () => dialog.close();
  byId('delete').hidden = !item;
  byId('delete').onclick = () => {
    if (confirm(`Delete ${list.title(item)}? ${list.warning ?? ''}`)) send('DELETE');
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    send(item ? 'PATCH' : 'POST', readForm(fields));
  };
  dialog.showModal();
}

function renderLink({ label, ...query }) {
  return element('a', { href: `?${new URLSearchParams(query)}` }, label);
}

function renderField({ name, label, value, options, checkboxes, inputMode }) {
  const error = element('p', { id: `${name}-error`, className: 'error' });
  if (checkboxes) {
    const boxes = checkboxes.map((choice) => {
      const box = element('input', {
        type: 'checkbox',
        name,
        value: choice.value,
        checked: value?.includes(choice.value),
      });
      return element('label', {}, box, ' ', choice.label);
    });
    const group = element('div', { className: 'choices' }, ...boxes);
    return element('fieldset', { className: 'field' }, element('legend', {}, label), group, error);
  }
  const control = options
    ? element(
        'select',
        {},
        new Option('', ''),
        ...options.map((choice) => new Option(choice.label, choice.value)),
      )
    : element('input', { inputMode: inputMode ?? 'text', autocomplete: 'off' });
  Object.assign(control, { id: `${name}-field`, name, value: value ?? '' });
  control.setAttribute('aria-describedby', error.id);
  return element(
    'div',
    { className: 'field' },
    element('label', { htmlFor: control.id }, label),
    control,
    error,
  );
}

/** Values go as the browser has them, as text: converting and checking them is the server's job. */
function readForm(fields) {
  const data = new FormData(form);
  return Object.fromEntries(
    fields.map(({ name, checkboxes }) => [name, checkboxes ? data.getAll(name) : data.get(name)]),
  );
}

function showErrors(fields, { message, errors = {} }) {
  for (const { name } of fields) {
    byId(`${name}-error`).textContent = errors[name]?.join('\n') ?? '';
    byId(`${name}-field`)?.setAttribute('aria-invalid', name in errors);
  }
  byId('editor-error').textContent = fields.some(({ name }) => name in errors) ? '' : message;
  form.querySelector('[aria-invalid=true]')?.focus();
}
