// A folder: its way from the top, its tools and its entries.

import * as columns from '../files/columns.js';
import { shareable } from '../files/audience.js';
import { download, newFolder } from '../files/operations.js';
import { pickFolder } from '../files/picker.js';
import { fileTable } from '../files/table.js';
import { chooseFiles, upload } from '../files/upload.js';
import { sidebarTree } from '../sidebar.js';
import { openPanel } from '../panel/panel.js';
import { clean, parentOf, trail } from '../paths.js';
import { folderURL, go, setTitle } from '../router.js';
import * as api from '../server/api.js';
import { me, placeName } from '../state.js';
import { button, emptyState, iconButton } from '../widgets/controls.js';
import { h, icon } from '../widgets/dom.js';
import { openMenu } from '../widgets/menu.js';
import { toast } from '../widgets/toast.js';

/** @import { Source } from '../files/upload.js' */
/** @import { View } from '../router.js' */

/** The folder in sight. @type {{path: string, names: Set<string>}} */
let listed = { path: '', names: new Set() };

/** Uploads to a folder. At the top, where only admins keep files, no folder is chosen yet. @param {string} folder @param {Source[]} sources */
export async function uploadTo(folder, sources) {
  if (folder === '/' && !me.admin) {
    folder = me.upload_folder || await pickFolder('Upload to…', 'Upload here', '/');
    if (!folder) return;
    toast(`Uploading to ${folder}`, { action: { label: 'Open', run: () => go(folderURL(folder)) } });
  }
  upload(folder, sources, folder === listed.path ? listed.names : undefined);
}

/** @param {string} path */
function crumbs(path) {
  const above = path === '/' ? [] : ['/', ...trail(parentOf(path))];
  return h('nav', { class: 'crumbs', 'aria-label': 'You are here' },
    above.map((folder) => h('span', {}, h('a', { class: 'clip', href: folderURL(folder), 'data-folder': folder }, placeName(folder)), icon('right'))),
    h('h1', { class: 'clip' }, placeName(path)));
}

/** Someone with one root has no use for a list of it. */
const startingPath = () => (me.usage.length === 1 && !me.admin && !me.upload_folder ? me.usage[0].path : '/');

/** The address of a file shows its folder, with the file's details open. @type {View} */
export async function folderView(query, signal) {
  const asked = await api.describe(clean(query.get('path') ?? startingPath()));
  const folder = asked.folder ? asked : await api.describe(parentOf(asked.path));
  const { path } = folder;
  const cameFrom = listed.path;
  signal.throwIfAborted();
  setTitle(placeName(path));
  sidebarTree.reveal(path);

  const mayAdd = folder.can.includes('file.add');
  /** @param {File[]} files */
  const send = (files) => uploadTo(path, files.map((file) => ({ path: file.webkitRelativePath || file.name, file })));
  const uploadFolder = { label: 'Upload a folder', icon: 'upload', run: () => chooseFiles({ webkitdirectory: true }, send) };
  const more = iconButton('more', 'More for this folder', () => openMenu([
    { label: 'Details', icon: 'info', run: () => openPanel(folder, 'details', { focus: true }) },
    ...(mayAdd && folder.can.includes('folder.add') ? [uploadFolder] : []),
    { label: 'Download as zip', icon: 'download', run: () => download([folder]) },
    { label: 'Why can or can’t I?', icon: 'shield', run: () => openPanel(folder, 'access', { focus: true }) },
  ], more.getBoundingClientRect()));
  more.ariaHasPopup = 'menu';

  /** @type {typeof folder | undefined} */
  let unread = folder;
  const { element, grid, complete } = await fileTable({
    label: placeName(path),
    heading: crumbs(path),
    columns: [columns.name, columns.audience, columns.owner, columns.bytes, columns.modified],
    tools: [
      shareable(folder) && button('Share', () => openPanel(folder, 'sharing', { focus: true }), { icon: 'people' }),
      folder.can.includes('folder.add') && button('New folder', () => newFolder(path), { icon: 'folder-add' }),
      (mayAdd || path === '/' && me.upload_folder) && button('Upload', () => chooseFiles({ multiple: true }, send), { icon: 'upload', class: 'primary' }),
      path !== '/' && more,
    ],
    empty: mayAdd
      ? emptyState('upload', 'Nothing here yet', 'Drop files here, or choose Upload.')
      : emptyState('folder', 'Nothing here for you yet', 'Files appear here once their owners share them.'),
    load: async (progress) => {
      const start = unread ?? await api.describe(path);
      unread = undefined;
      return api.entries(start, progress);
    },
    loaded: (entries) => {
      listed = { path, names: new Set(entries.map((entry) => entry.name)) };
      sidebarTree.learn(path, entries);
    },
  }, signal);

  element.dataset.folder = path;
  grid.element.addEventListener('keydown', (event) => {
    if (event.key === 'Backspace' && path !== '/') go(folderURL(parentOf(path)));
  });
  // By the next frame the table is in the page, and can scroll.
  complete.then(() => requestAnimationFrame(() => {
    if (signal.aborted) return;
    const entry = grid.reveal(asked.folder ? cameFrom : asked.path);
    if (entry && !asked.folder) openPanel(entry, 'details');
  }));
  return element;
}
