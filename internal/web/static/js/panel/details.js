// The Details tab: facts, labels and the descriptive properties.

import { adopt, changeOwner } from '../files/adopt.js';
import { audienceOf } from '../files/audience.js';
import { lockHolders } from '../files/columns.js';
import { previewOf } from '../files/kinds.js';
import { breakLocks } from '../files/locks.js';
import { officeCommands } from '../files/office.js';
import { download } from '../files/operations.js';
import { canPreview, contentURL, preview } from '../files/preview.js';
import { legible, moment, quoted, size } from '../format.js';
import { parentOf } from '../paths.js';
import { folderURL } from '../router.js';
import * as api from '../server/api.js';
import { mountURL } from '../server/dav.js';
import { changed, me, person } from '../state.js';
import { button, copyField, facts, field, select } from '../widgets/controls.js';
import { fill, find, h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';

/** @import { Save } from './panel.js' */

const largestThumbnail = 10_000_000;

/** @param {api.Entry} entry @param {Save} save */
export async function details(entry, save) {
  const small = { class: 'small' };
  const folder = parentOf(entry.path);
  /** @type {HTMLElement | false} */
  const thumbnail = canPreview(entry) && previewOf(entry) === 'image' && entry.size <= largestThumbnail &&
    h('img', { class: 'thumbnail', src: contentURL(entry), alt: '', onerror: () => thumbnail && thumbnail.remove() });
  return [
    thumbnail,
    h('div', { class: 'inline' },
      canPreview(entry) && button('Preview', () => preview(entry, [entry]), { ...small, icon: 'eye' }),
      officeCommands(entry).map((command) => button(command.label, command.run, small)),
      entry.can.includes(entry.folder ? 'folder.read' : 'file.read') &&
        button(entry.folder ? 'Download as zip' : 'Download', () => download([entry]), { ...small, icon: 'download' }),
      me.admin && !entry.id && !entry.folder && button('Adopt', () => adopt([entry]), { ...small, icon: 'inbox' })),
    facts([
      ['Folder', h('a', { href: folderURL(folder) }, legible(folder))],
      ['Size', !entry.folder && size(entry.size)],
      ['Modified', Date.parse(entry.modified) > 0 && moment(entry.modified)],
      ['Owner', entry.id && h('span', { class: 'inline' }, person(entry.owner, entry.owner_full_name) || 'A former account',
        entry.can.includes('file.chown') && h('button', { class: 'link', onclick: () => changeOwner([entry]) }, 'Change'))],
      ['Seen by', audienceOf(entry)?.text],
      ['Locked by', entry.locks.length > 0 && lockedBy(entry)],
    ]),
    entry.folder && copyField('WebDAV address', mountURL(entry.path)),
    Object.keys(entry.labels).length > 0 && await labels(entry, save),
    Boolean(entry.id) && properties(entry, save),
  ];
}

/** @param {api.Entry} entry */
function lockedBy(entry) {
  const breakable = entry.locks.filter((lock) => lock.breakable);
  async function unlock() {
    if (!await breakLocks(breakable)) return;
    toast(`${quoted(entry.name)} unlocked`);
    changed();
  }
  return h('span', { class: 'inline' }, lockHolders(entry), breakable.length > 0 && h('button', { class: 'link', onclick: unlock }, 'Unlock'));
}

/** @param {api.Entry} first @param {Save} save */
async function labels(first, save) {
  const section = h('section', { class: 'stack' });
  /** A change of one label changes where it can go next. @param {api.Entry} entry */
  async function draw(entry) {
    const { choices } = await api.labelChoices(entry.path);
    const controls = Object.entries(entry.labels).map(([name, value]) => {
      const values = [...new Set([value, ...choices[name] ?? []])];
      const control = select(Object.fromEntries(values.map((v) => [v, v])), value, { name: `label-${name}`, disabled: values.length < 2 });
      // A step of a workflow may have no way back, so an arrow key must not take it.
      const apply = button('Apply', async () => {
        const fresh = await save({ labels: { [name]: control.value } });
        await draw(fresh).catch(changed); // the new value may hide the file from this user
        (find(section, 'select:enabled') ?? find(document, '[role=tab][aria-selected=true]'))?.focus();
      });
      apply.hidden = true;
      control.addEventListener('change', () => { apply.hidden = control.value === value; });
      return h('div', { class: 'joined' }, field(name, control), apply);
    });
    fill(section, h('h3', {}, 'Labels'), controls);
  }
  await draw(first);
  return section;
}

/** @type {['title' | 'description' | 'language' | 'publisher', string][]} */
const descriptive = [['title', 'Title'], ['description', 'Description'], ['language', 'Language'], ['publisher', 'Publisher']];

/** @param {api.Entry} entry @param {Save} save */
function properties(entry, save) {
  if (!entry.can.includes('file.properties')) {
    return descriptive.some(([name]) => entry[name]) && h('section', {}, facts(descriptive.map(([name, label]) => [label, entry[name]])));
  }
  return h('section', { class: 'stack' }, descriptive.map(([name, label]) => {
    const control = name === 'description' ? h('textarea', { name, rows: 3 }) : h('input', { name, autocomplete: 'off' });
    control.value = entry[name];
    control.addEventListener('change', () => save({ [name]: control.value }));
    return field(label, control);
  }));
}
