// Making, renaming, moving, copying, deleting, downloading and unzipping, each with its dialog.

import { count, quoted, subject } from '../format.js';
import { join, parentOf, stemOf, within } from '../paths.js';
import * as api from '../server/api.js';
import * as dav from '../server/dav.js';
import { Refusal, hasStatus } from '../server/http.js';
import { changed, placeName } from '../state.js';
import { field, nameInput, select } from '../widgets/controls.js';
import { ask, confirmed } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';
import { forEach } from './batch.js';
import { Clashes, keepBoth } from './clashes.js';
import { pickFolder } from './picker.js';

/** The path of what the user last named, for the table to go to once it shows. */
export const lastNamed = { path: '' };

/**
 * @param {string} title @param {string} verb @param {string} folder @param {api.Entry | undefined} entry
 * @param {(path: string) => Promise<unknown>} act
 */
function askName(title, verb, folder, entry, act) {
  const input = nameInput({ name: 'name', required: true, value: entry?.name });
  if (entry) input.setSelectionRange(0, (entry.folder ? entry.name : stemOf(entry.name)).length);
  return ask({
    title, body: [field('Name', input)], answers: [verb],
    act: async () => {
      const name = input.value.trim().normalize();
      if (name === entry?.name) return;
      if (name.includes('/')) throw new Refusal('A name cannot hold a slash.');
      if (['', '.', '..'].includes(name)) throw new Refusal('That cannot be a name.');
      await act(join(folder, name)).catch((/** @type {unknown} */ error) =>
        Promise.reject(hasStatus(error, 412) || hasStatus(error, 405) ? new Refusal(`${quoted(name)} is already there.`) : error));
      lastNamed.path = join(folder, name);
      changed();
    },
  });
}

/** @param {string} folder */
export const newFolder = (folder) => askName('New folder', 'Create', folder, undefined, dav.makeFolder);

/** @param {api.Entry} entry */
export const rename = (entry) =>
  askName(`Rename ${quoted(entry.name)}`, 'Rename', parentOf(entry.path), entry, (to) => dav.transfer('MOVE', entry.path, to, false));

/** @param {'MOVE' | 'COPY'} method @param {api.Entry[]} entries @param {string} folder */
export function transfer(method, entries, folder) {
  const clashes = new Clashes(entries.length > 1);
  const duplicates = new Clashes(false, keepBoth);
  return forEach(entries, `${method === 'MOVE' ? 'moved' : 'copied'} to ${placeName(folder)}`, async (entry) => {
    const to = join(folder, entry.name);
    const same = to === entry.path;
    if (same && method === 'MOVE') return false;
    if (within(folder, entry.path)) throw new Refusal('A folder cannot go into itself.', 403);
    return (same ? duplicates : clashes).place(to, entry.folder, (path, replace) => dav.transfer(method, entry.path, path, replace), same);
  });
}

/** @param {'MOVE' | 'COPY'} method @param {api.Entry[]} entries */
export async function transferTo(method, entries) {
  const verb = method === 'MOVE' ? 'Move' : 'Copy';
  const folder = await pickFolder(`${verb} ${subject(entries)} to…`, `${verb} here`, parentOf(entries[0].path), async (path) => {
    if (method === 'MOVE' && entries.every((entry) => parentOf(entry.path) === path)) throw new Refusal('Choose another folder.');
  });
  if (folder) await transfer(method, entries, folder);
}

/** @param {api.Entry[]} entries */
export async function remove(entries) {
  const text = entries.some((entry) => entry.folder) ? 'A folder goes to the trash with all that it holds.' : 'Deleted files go to the trash, and their links stop working.';
  if (await confirmed(`Delete ${subject(entries)}?`, text, 'Delete')) await forEach(entries, 'deleted', (entry) => dav.remove(entry.path));
}

/** What a proxy such as nginx takes as a request line, unless told otherwise. */
const longestURL = 8000;

/** Downloads one file as it is, and anything else as a zip. @param {{path: string, name: string, folder: boolean}[]} entries */
export function download(entries) {
  const plain = entries.length === 1 && !entries[0].folder;
  const href = plain ? dav.davURL(entries[0].path) : api.archiveURL(entries.map((entry) => entry.path));
  if (href.length > longestURL) toast('That is too many for one zip. Select fewer, or download the whole folder.', { bad: true });
  else h('a', { href, download: plain ? entries[0].name : '' }).click();
}

/** An old zip does not say in which code page its names are. These are the ones that Windows uses for zips. */
const codePages = {
  '': 'Automatic', cp852: 'Central European', ibm866: 'Cyrillic', cp862: 'Hebrew', shift_jis: 'Japanese', 'euc-kr': 'Korean',
  gbk: 'Chinese, simplified', big5: 'Chinese, traditional', 'windows-874': 'Thai', 'windows-1258': 'Vietnamese', cp850: 'Western European',
};

/** @param {api.Entry} entry */
export function unzip(entry) {
  const encoding = select(codePages, '', { name: 'encoding' });
  return pickFolder(`Unzip ${quoted(entry.name)} into…`, 'Unzip here', parentOf(entry.path), async (folder) => {
    // Even an unzip whose answer is lost may have made files.
    const { files } = await api.unzip(entry.path, folder, encoding.value).finally(changed);
    toast(`${count(files, 'file')} unzipped into ${placeName(folder)}`);
  }, field('Script of the names', encoding, 'Choose one if the names of an old zip come out garbled.'));
}
