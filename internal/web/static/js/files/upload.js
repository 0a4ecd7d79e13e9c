// Uploading files and folders, and new versions.

import { join, nameOf, parentOf, trail } from '../paths.js';
import * as api from '../server/api.js';
import * as dav from '../server/dav.js';
import { hasStatus } from '../server/http.js';
import * as tus from '../server/tus.js';
import { changed } from '../state.js';
import { byID, h } from '../widgets/dom.js';
import { Tray } from '../widgets/tray.js';
import { Clashes } from './clashes.js';

/** @import { Entry } from '../server/api.js' */
/** @typedef {{path: string, file?: File}} Source a path below the target; without a file, an empty folder */

const tray = new Tray(byID('uploads'), changed);

/** Shows the uploads that a closed tab or a crash has left, so that they can be carried on or discarded. */
export async function showUnfinished() {
  tray.showUnfinished((await api.unfinishedUploads()).map(({ id, path, size, offset, modified }) => ({
    name: path, size, offset, discard: tus.remember(`${api.uploadsURL}/${id}`, path, size, Date.parse(modified ?? '')),
  })));
}

/** @param {string} folder @param {Source[]} sources @param {Set<string>} [taken] names known to be in the folder */
export function upload(folder, sources, taken) {
  const clashes = new Clashes(sources.length > 1);
  /** @type {Map<string, Promise<unknown>>} */
  const made = new Map();
  /** @param {string} below */
  const makeFolders = async (below) => {
    for (const step of trail(below)) {
      if (!made.has(step)) {
        const making = dav.makeFolder(join(folder, step.slice(1)));
        made.set(step, making.catch((/** @type {unknown} */ error) => {
          if (hasStatus(error, 405)) return; // it exists
          made.delete(step); // so that the next try asks again
          throw error;
        }));
      }
      await made.get(step);
    }
  };
  tray.add(sources.map(({ path, file }) => ({
    name: path,
    size: file?.size ?? 0,
    send: async (watcher) => {
      await tus.patiently(() => makeFolders(file ? parentOf(`/${path}`) : path), watcher);
      return !file || clashes.place(join(folder, path), false,
        (to, replace) => tus.upload(api.uploadsURL, to, file, replace, watcher), taken?.has(path.normalize()));
    },
  })));
}

/**
 * Opens the browser's file chooser.
 * @param {{multiple?: boolean, webkitdirectory?: boolean}} kind @param {(files: File[]) => unknown} chosen
 */
export function chooseFiles(kind, chosen) {
  /** @type {HTMLInputElement} */
  const input = h('input', { type: 'file', ...kind, hidden: true, onchange: () => input.files?.length && chosen([...input.files]) });
  // Outside the page, it could be collected as garbage while the chooser is open.
  document.querySelector('body > input[type=file]')?.remove();
  document.body.append(input);
  input.click();
}

/** @param {Entry} entry */
export const uploadVersion = (entry) => chooseFiles({}, ([file]) => tray.add([{
  name: nameOf(entry.path), size: file.size, send: (watcher) => tus.upload(api.uploadsURL, entry.path, file, true, watcher),
}]));
