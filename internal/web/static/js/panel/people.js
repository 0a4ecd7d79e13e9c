// A field that finds colleagues and roles by a part of their names.

import * as api from '../server/api.js';
import { nameInput } from '../widgets/controls.js';
import { fill, h, icon, uniqueID } from '../widgets/dom.js';

/** @typedef {{user?: string, role?: string}} Recipient */
/** @typedef {{to: Recipient, text: string, label: string, hint: string}} Option */

/** @param {string} path what is to be shared @param {boolean} searches false leaves a plain field for a user name */
export function peoplePicker(path, searches) {
  const list = h('ul', { id: uniqueID(), class: 'options', role: 'listbox', 'aria-label': 'People and roles', hidden: true });
  const said = h('small', { role: 'status' });
  const input = nameInput({
    name: 'user', required: true, placeholder: searches ? 'A name or a role' : 'A user name', 'aria-label': 'Share with',
    ...(searches ? { role: 'combobox', 'aria-autocomplete': 'list', 'aria-expanded': 'false', 'aria-controls': list.id } : {}),
  });
  /** @type {Option[]} */
  let options = [];
  /** @type {Option | undefined} */
  let chosen;
  let active = -1;
  let timer = 0;

  /** @param {Option[]} next @param {number} at */
  function show(next, at = -1) {
    [options, active] = [next, at];
    fill(list, options.map((option, i) => h('li', {
      id: `${list.id}-${i}`, role: 'option', 'aria-selected': String(i === at),
      onpointerdown: (event) => event.preventDefault(), // the field keeps the focus
      onclick: () => choose(option),
    }, icon(option.to.role ? 'people' : 'person'), h('span', { class: 'clip' }, option.label), h('small', { class: 'clip' }, option.hint))));
    list.hidden = options.length === 0;
    if (searches) input.ariaExpanded = String(!list.hidden);
    if (at < 0) input.removeAttribute('aria-activedescendant');
    else input.setAttribute('aria-activedescendant', `${list.id}-${at}`);
    list.children[at]?.scrollIntoView({ block: 'nearest' });
  }

  function close() {
    clearTimeout(timer);
    timer = 0;
    show([]);
  }

  /** @param {Option} option */
  function choose(option) {
    chosen = option;
    input.value = option.text;
    close();
  }

  async function search() {
    const mine = timer;
    const found = await api.people(input.value.trim(), path).catch(() => undefined); // a whole user name still works
    if (mine !== timer || !found) return;
    show([
      ...found.items.map(({ name, full_name: full }) => ({ to: { user: name }, text: full ? `${full} (${name})` : name, label: full || name, hint: name })),
      ...found.roles.map((role) => ({ to: { role }, text: `Role ${role}`, label: role, hint: 'everyone in this role' })),
    ]);
    fill(said, options.length === 0 && 'Nobody of that name can be given this.');
  }

  input.addEventListener('input', () => {
    chosen = undefined;
    fill(said);
    close();
    if (searches && input.value.trim()) timer = setTimeout(search, 200);
  });
  input.addEventListener('blur', close);
  input.addEventListener('keydown', (event) => {
    if (event.key === 'Enter' && active < 0) close();
    if (options.length === 0) return;
    if (event.key === 'ArrowDown') show(options, (active + 1) % options.length);
    else if (event.key === 'ArrowUp') show(options, (Math.max(active, 0) + options.length - 1) % options.length);
    else if (event.key === 'Enter') choose(options[active]);
    else if (event.key === 'Escape') close();
    else return;
    event.preventDefault();
    event.stopPropagation(); // Escape would also close the panel
  });

  return {
    element: h('div', { class: 'people-picker' }, input, list, said),
    /** @returns {Recipient} */
    value: () => (input.value === chosen?.text ? chosen.to : { user: input.value.trim() }),
  };
}
