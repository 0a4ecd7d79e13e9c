// The admins' views of unregistered files, locks and what a user may do.

import { adopt } from '../files/adopt.js';
import * as columns from '../files/columns.js';
import { breakLocks } from '../files/locks.js';
import { fileTable } from '../files/table.js';
import { legible, when } from '../format.js';
import { verdicts, verdictsOnMaking } from '../panel/access.js';
import { clean } from '../paths.js';
import { folderURL, go, setTitle, viewURL } from '../router.js';
import * as api from '../server/api.js';
import { hasStatus } from '../server/http.js';
import { button, emptyState, field, line, live, nameInput, problem, sheet } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';

/** @import { View } from '../router.js' */

/** @type {View} */
export async function unregisteredView(_, signal) {
  setTitle('Unregistered files');
  const all = button('Adopt all', () => adopt([{ path: '/', name: 'All files' }]), { icon: 'inbox', class: 'primary' });
  const table = await fileTable({
    label: 'Unregistered files',
    heading: h('h1', { class: 'clip' }, 'Unregistered files'),
    tools: [all],
    columns: [columns.name, columns.place, columns.bytes, columns.modified],
    empty: emptyState('inbox', 'Every file has an owner', 'A file that reaches the disk by another way appears here. Only admins see it until it is adopted.'),
    load: api.unregistered,
    loaded: (files) => { all.hidden = files.length === 0; },
  }, signal);
  return table.element;
}

/** @type {View} */
export async function locksView() {
  setTitle('Locks');
  return sheet('Locks', false, await live(async (redraw) => {
    const locks = await api.locks();
    if (locks.length === 0) return [emptyState('lock', 'Nothing is locked', 'Office programs lock a document while it is open.')];
    return [h('ul', { class: 'lines card' }, locks.map((lock) => {
      const holder = lock.holder_full_name || lock.holder;
      return line(h('a', { href: folderURL(lock.path) }, legible(lock.path)),
        [holder, lock.shared && ' · shared', lock.deep && ' · with all below it', lock.expires && ' · ends ', lock.expires && when(lock.expires)],
        button('Break', async () => {
          if (await breakLocks([lock])) await redraw();
        }, { class: 'small' }));
    }))];
  }));
}

/** @param {string} user @param {string} path */
async function check(user, path) {
  const place = await api.describe(path).catch((/** @type {unknown} */ error) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
  return h('section', { class: 'card stack tight' },
    h('h2', {}, `What ${user} may do with ${legible(path)}`),
    !place && h('p', { class: 'notice' }, 'Nothing is at that path yet.'),
    await (place ? verdicts(place, user) : verdictsOnMaking(path, user)));
}

/** @type {View} */
export async function accessView(query) {
  setTitle('Check access');
  const user = nameInput({ name: 'user', required: true, value: query.get('user') ?? '' });
  const path = nameInput({ name: 'path', required: true, value: query.get('path') ?? '', placeholder: '/Projects/plan.odt' });
  const form = h('form', { class: 'joined wrap' }, field('User name', user), field('File or folder', path), h('button', { class: 'button primary' }, 'Check'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    go(viewURL({ view: 'access', user: user.value.trim(), path: clean(path.value) }));
  });
  return sheet('Check access', false, form, user.value && path.value
    ? await check(user.value, clean(path.value)).catch(problem)
    : emptyState('shield', 'What may someone do?', 'Name a user and a place to see each permission, with the role that gives it or the test that fails.'));
}
